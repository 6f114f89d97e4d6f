"""What `plan`, `runway`, `what_if` and `rightsize` return, and how that is worded and saved."""

import inspect
import json
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ClassVar, ParamSpec, TypeVar

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from fleetcast.escaping import to_csv
from fleetcast.output import Output, paths_in

FORMAT_VERSION = 1
INPUTS = ("usage", "inventory", "current", "sizes", "catalogue", "scenarios")  # may be paths


class Answer:
    """Subclasses are dataclasses with a `summary`."""

    COMMAND: ClassVar[str]
    TABLES: ClassVar[Mapping[str, str]]  # by file: the attribute that holds its table, or None
    summary: dict[str, Any]
    _inputs: Collection[Path] = ()

    @classmethod
    def names(cls, arguments: Mapping[str, Any]) -> list[str]:
        """The files that a call with these `arguments` will write."""
        return [*cls.TABLES, "summary.json", "report.html"]

    def page(self, **values: Any) -> str:
        """The template named like the command, which also gets the summary's keys."""
        loader = PackageLoader(__package__, "")
        pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
        pages.filters["shown"] = _shown
        pages.globals |= {"result": self, "counted": counted, "percent": percent}
        return pages.get_template(f"{self.COMMAND}.html").render(self.summary | values)

    def files(self) -> dict[str, str]:
        tables = {name: getattr(self, attribute) for name, attribute in self.TABLES.items()}
        files = {name: to_csv(table) for name, table in tables.items() if table is not None}
        summary = json.dumps(self.summary, indent=1, ensure_ascii=False, allow_nan=False)
        return files | {"summary.json": summary + "\n", "report.html": self.page()}

    def save(self, folder: str | Path) -> None:
        """Write the tables, summary.json and report.html."""
        self._output(folder).write(self.files())

    def _output(self, folder: str | Path) -> Output:
        return Output(self.COMMAND, Path(folder).expanduser(), self._inputs)

    def __str__(self) -> str:
        return self.summary.get("answer") or repr(self)


Given = ParamSpec("Given")
Found = TypeVar("Found", bound=Answer)


def saving(kind: type[Found]) -> Callable[[Callable[Given, Found]], Callable[Given, Found]]:
    """Makes a function check its folder `out` before the work, and save its result there."""

    def decorate(function: Callable[Given, Found]) -> Callable[Given, Found]:
        @wraps(function)
        def call(*positional: Given.args, **named: Given.kwargs) -> Found:
            arguments = dict(zip(inspect.signature(function).parameters, positional)) | named
            out: Any = arguments.get("out")
            inputs = paths_in([arguments.get(name) for name in INPUTS])
            if out is not None:
                Output(kind.COMMAND, Path(out).expanduser(), inputs).check(kind.names(arguments))
            result = function(*positional, **named)
            object.__setattr__(result, "_inputs", inputs)  # a later `save` spares them too
            if out is not None:
                result.save(out)
            return result

        return call

    return decorate


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """A share that is not zero never reads as zero."""
    return "under 0.01%" if 0 < share < 5e-5 else f"{share:.2%}"


def allowance(risk: float) -> str:
    return f"{100 * risk:g}%" if risk else "none"


def amount(number: float) -> str:
    """Money, or any other amount, in full: 4,950,000, 12.5 or 0.1875."""
    decimals = 4 if abs(number) < 10 else 2
    return f"{number:,.{decimals}f}".rstrip("0").rstrip(".")


def _shown(cell: Any) -> str:
    """A table's cell."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, pd.Timestamp):
        return f"{cell:%Y-%m-%d}"
    return amount(float(cell)) if isinstance(cell, float | np.floating) else str(cell)
