"""Write docs/reference.md from the docstrings of the public names."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parents[1] / "docs/reference.md"
PUBLIC_PACKAGES = [
    "fleetcast",
    "fleetcast.data",
    "fleetcast.data.orders",
    "fleetcast.forecasting",
    "fleetcast.forecasting.hbnn",
    "fleetcast.forecasting.pfd",
    "fleetcast.forecasting.hierarchical",
    "fleetcast.forecasting.hierarchical.frt",
    "fleetcast.packing",
    "fleetcast.metrics",
    "fleetcast.plots",
]
OPENING = """# Reference

Every public function and class, from its docstring. [The library](library.md) is the overview.
`python scripts/reference.py` writes this page, so edit the docstrings and not the page.

The tests run each example from the root of the checkout. To run one yourself, first import
`fleetcast`, `numpy as np`, `pandas as pd`, and the names that it uses from their modules.
Brackets give an array's axes: `demand[vm, step]` has a row for each VM and a column for each step.
"""


def public() -> Iterator[tuple[str, str, Any]]:
    """The module, name and value of each function and class, where it is first listed."""
    seen = []
    for module in PUBLIC_PACKAGES:
        for name in import_module(module).__all__:
            value = getattr(import_module(module), name)
            if callable(value) and value not in seen:
                seen.append(value)
                yield module, name, value


def call(name: str, value: Any) -> str:
    """As one would type it: without annotations, and with only the short defaults."""
    if isinstance(value, type) and issubclass(value, Exception):
        return name
    shown = []
    for parameter in inspect.signature(value).parameters.values():
        default = parameter.default
        is_short = isinstance(default, int | float | str | None) or default is parameter.empty
        plain = parameter.replace(annotation=parameter.empty, default=default if is_short else ...)
        if not parameter.name.startswith("_"):
            shown.append(plain)
    return name + str(inspect.Signature(shown)).replace("Ellipsis", "...")


def as_markdown(docstring: str) -> str:
    """Examples, and lists whose columns are aligned by spaces, become code blocks."""
    parts = []
    for paragraph in inspect.cleandoc(docstring).split("\n\n"):
        if paragraph.startswith(">>>"):
            parts.append(f"```pycon\n{paragraph}\n```")
        elif re.search(r"  |^[\w, ]{1,24}: .*\n[\w, ]{1,24}: ", paragraph, re.M):
            parts.append(f"```text\n{paragraph}\n```")
        else:
            parts.append(paragraph)
    return "\n\n".join(parts)


def page() -> str:
    parts, section = [OPENING.strip()], ""
    for module, name, value in public():
        if module != section:
            parts.append(f"## {module}")
            section = module
        parts += [f"### {name}", f"`{call(name, value)}`", as_markdown(value.__doc__)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
