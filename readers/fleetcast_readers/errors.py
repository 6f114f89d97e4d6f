"""The one error that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the cause and the remedy."""

    def _render_traceback_(self) -> list[str]:
        """Jupyter shows this in place of a traceback, which would only bury the message."""
        return [f"{type(self).__name__}: {self}"]


class BadCell(Exception):
    """The first `marked` cell of a column cannot be read. Only the caller knows where it stands."""

    def __init__(self, marked: Iterable[bool], problem: str, remedy: str) -> None:
        self.position = next(position for position, bad in enumerate(marked) if bad)
        self.problem, self.remedy = problem, remedy

    def at(self, place: str, remedy: str = "") -> InputError:
        return InputError(f"{place}: {self.problem}. {remedy or self.remedy}.")


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    names = list(known)
    near = get_close_matches(str(name), names, n=1)
    guess = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"Unknown {kind} {name!r}.{guess} Choose from: {', '.join(names)}.")


def no_file(path: str | Path) -> InputError:
    """The error for a path that leads nowhere. A notebook's current folder can surprise."""
    where = "" if Path(path).expanduser().is_absolute() else f" in {Path.cwd()}"
    return InputError(f"There is no file or folder {path}{where}. Check the path.")


def own_file(kind: str, name: str, known: Iterable[str]) -> Path:
    """The path that `name` is, given that it is none of the `known` data sets."""
    if not (path := Path(name).expanduser()).exists():
        raise InputError(f"{unknown(kind, name, known)} {no_file(name)}")
    return path


def some(names: Any, most: int = 5) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(str(name)[:200] for name in names[:most]) + more
