"""What a notebook shows of the committed results before it has computed anything.

Neither function fails without them, so that the run which makes those results can start.
"""

from IPython.display import Image, Markdown, display

from fleetcast.errors import InputError
from fleetcast.plots.style import paletted
from fleetcast_notebooks.harness.results import results


def show_picture(notebook: str, figure: str) -> None:
    """One figure of the paper profile."""
    try:
        figures = results(notebook).figures
        display(Image(paletted(figures[figure].png), alt=figures.captions[figure]))
    except InputError:
        display(Markdown("The paper profile has not drawn this picture yet."))


def show_findings(notebook: str) -> None:
    """The paper profile's findings."""
    try:
        display(Markdown(results(notebook).findings._repr_markdown_()))
    except InputError:
        display(Markdown("The paper profile has no results yet."))
