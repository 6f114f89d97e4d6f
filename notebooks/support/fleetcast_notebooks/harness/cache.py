"""Finished units of work, kept on disk so that a stopped run resumes."""

import hashlib
import os
import pickle
import warnings
from pathlib import Path
from typing import Any

import pooch

from fleetcast.output import write_atomically


def _path(key: str) -> Path:
    home = os.environ.get("FLEETCAST_CACHE") or pooch.os_cache("fleetcast") / "results"
    return Path(home).expanduser() / key[:2] / key


def load(key: str) -> Any:
    """The stored value. Raises KeyError if there is none, or if it is damaged."""
    try:
        content = _path(key).read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return pickle.loads(content[32:])
    except (OSError, pickle.UnpicklingError, AttributeError, ImportError):
        pass
    raise KeyError(key)


def store(key: str, value: Any) -> None:
    content = pickle.dumps(value)
    try:
        write_atomically(_path(key), hashlib.sha256(content).digest() + content)
    except OSError as error:  # the result in hand is still good
        warnings.warn(
            f"Results are not being cached ({error.strerror}), so a stopped run will start over. "
            "Point FLEETCAST_CACHE at a writable folder.",
            stacklevel=1,
        )
