"""What a notebook shows without computing it: a stored picture, and the library's own code."""

import inspect
import textwrap
from typing import Any

from IPython.display import Image, Markdown, display

from fleetcast.errors import InputError
from fleetcast.plots.style import paletted
from fleetcast_notebooks.harness.results import results


def show_picture(notebook: str, figure: str) -> None:
    """One figure of the paper profile. Without it, the run that draws it can still start."""
    try:
        figures = results(notebook).figures
        display(Image(paletted(figures[figure].png), alt=figures.captions[figure]))
    except InputError:
        display(Markdown("The paper profile has not drawn this picture yet."))


def show_source(*parts: Any) -> None:
    """Classes, functions or methods, as they stand in the library."""
    code = "\n".join(textwrap.dedent(inspect.getsource(part)) for part in parts)
    display(Markdown(f"```python\n{code}```"))
