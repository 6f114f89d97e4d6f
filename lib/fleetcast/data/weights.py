"""From a hub id or a path to a folder of weights on this machine."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fleetcast.errors import InputError
from fleetcast_readers.files.attachments import Attachment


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
    from huggingface_hub import snapshot_download

    for cached in (True, False):
        with suppress(Exception):  # the hub's own command, below, tells the many causes apart
            found = snapshot_download(
                source, revision=revision, allow_patterns=[*files, *also], local_files_only=cached
            )
            has_weights = not also or any(Path(found).glob("*.safetensors"))
            if has_weights and not _absent(Path(found), files):
                return Path(found)
    words = [source, *(() if also else files), *(("--revision", revision) if revision else ())]
    raise InputError(
        f"{source} is not on disk and could not be downloaded: "
        f"with a hub connection, run hf download {' '.join(words)}"
    )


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
