"""From a hub id or a path to a folder of weights on this machine."""

import re
from collections.abc import Sequence
from functools import partialmethod
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fleetcast.errors import InputError
from fleetcast_readers.files.attachments import Attachment
from fleetcast_readers.progress import bar_style


def locate(
    source: str, files: Sequence[str], also: Sequence[str] = (), revision: str | None = None
) -> Attachment:
    """The folder with `files`. Only those and the patterns in `also` are downloaded, and once.

    `revision` is a hub's branch, tag or commit. "owner/name@revision" names one too.
    """
    folder = Path(source).expanduser()
    hub_id = not folder.exists() and re.fullmatch(r"(\w[\w.-]*/\w[\w.-]*)(?:@(\S+))?", source)
    if hub_id:
        folder = _from_hub(hub_id[1], files, also, revision or hub_id[2])
    elif revision:
        raise InputError(f"only a hub id has revisions, and {folder.name} is a folder: remove it")
    if absent := _absent(folder, files):
        raise InputError(
            f"the folder {folder.name} has no {absent}: "
            "set source to a folder of saved weights, or to a hub id"
        )
    return Attachment.of(folder)


def origin(source: str, weights: Attachment) -> dict[str, str]:
    """What a manifest needs to find the same weights again: for a hub's, their commit."""
    from_hub = weights.path.parent.name == "snapshots"  # the hub's cache names them by commit
    found = {"source": source.partition("@")[0], "revision": weights.path.name} if from_hub else {}
    return {"source": weights.path.name} | found | {"sha256": weights.digest}


def _absent(folder: Path, files: Sequence[str]) -> str:
    return " or ".join(name for name in files if not (folder / name).is_file())


def _from_hub(source: str, files: Sequence[str], also: Sequence[str], revision: str | None) -> Path:
    """The hub's client gives a file its name only once it is whole."""
    from huggingface_hub import snapshot_download

    class Bar(tqdm):
        __init__ = partialmethod(tqdm.__init__, postfix=source, **bar_style())

    wanted: Any = {"revision": revision, "allow_patterns": [*files, *also], "tqdm_class": Bar}
    for cached in (True, False):
        try:
            found = Path(snapshot_download(source, **wanted, local_files_only=cached))
        except Exception as error:  # the client's own, the network's and the disk's
            cause = _cause(error)
            continue
        if not _absent(found, files) and (not also or any(found.glob("*.safetensors"))):
            return found
        cause = "it was cut off, or lacks the files of this model"
    words = [source, *(() if also else files), *(("--revision", revision) if revision else ())]
    raise InputError(
        f"{source} is not on disk and could not be downloaded ({cause}): try again with a hub "
        f"connection, or run hf download {' '.join(words)}, or set source to a folder of weights"
    )


def _cause(error: BaseException) -> str:
    error = error.__cause__ or error
    if status := getattr(getattr(error, "response", None), "status_code", None):
        return f"the hub answered {status}"
    return getattr(error, "strerror", None) or type(error).__name__


def whole(kind: Any, folder: Path) -> Any:
    """A transformers model. That library leaves missing weights random, and only logs it."""
    from transformers.utils.logging import disable_progress_bar

    disable_progress_bar()
    model, report = kind.from_pretrained(
        str(folder), output_loading_info=True, trust_remote_code=False
    )
    if missing := sorted(report["missing_keys"]):
        raise InputError(f"{len(missing)} weights are missing, such as {missing[0]}")
    return model.eval()
