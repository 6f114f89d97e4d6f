"""An executed notebook as files for its result folder, whose links work wherever that is."""

import re
from functools import cache
from typing import Any

import nbformat
from bs4 import BeautifulSoup
from jinja2 import Environment, PackageLoader
from nbconvert import HTMLExporter
from nbconvert.filters import markdown2html

from fleetcast_notebooks.harness import notebooks

UNCAPTIONED = "The figure that the cell above draws"
_RELATIVE_LINK = re.compile(r"\[([^][]+)\]\((#[\w-]+|[\w./-]+\.\w+(?:#[\w-]+)?|\.\./[\w./-]+)\)")


def render(template: str, **values: Any) -> str:
    templates = Environment(loader=PackageLoader("fleetcast_notebooks.harness"), autoescape=True)
    return templates.get_template(template).render(values)


def export(name: str, notebook: nbformat.NotebookNode) -> dict[str, str]:
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _relinked(cell.source, "../docs/", name)
        elif cell.cell_type == "code":  # progress bars have been shown already
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    exporter = HTMLExporter()
    exporter.log.setLevel("ERROR")  # it warns of the alt text that it drops
    page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": notebooks.title(name)}})
    return {
        "notebook.ipynb": nbformat.writes(notebook),
        "notebook.html": _with_alt_text(page, notebook),
        "manual.html": _manual(),
    }


def _relinked(markdown: str, docs: str, here: str) -> str:
    """Links to `docs` lead to the manual beside the page. Others into the checkout become text."""

    def link(found: re.Match) -> str:
        text, (file, _, section) = found[1], found[2].partition("#")
        if file == f"../figures/{here}/README.md":
            return f"[{text}](README.md)"
        if page := re.fullmatch(rf"{re.escape(docs)}([\w-]+)\.md", file or f"{here}.md"):
            return f"[{text}](manual.html#{page[1]}{'-' * bool(section)}{section})"
        return text if file else found[0]

    return _RELATIVE_LINK.sub(link, markdown)


def _with_alt_text(page: str, notebook: nbformat.NotebookNode) -> str:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output for output in outputs if "image/png" in output.get("data", ())]
    captions = {
        each.data["image/png"].strip(): each.metadata.get("image/png", {}) for each in shown
    }
    soup = BeautifulSoup(page, "html.parser")
    for image in soup.select("img"):
        about = captions.get(str(image["src"]).partition(",")[2].strip(), {})
        image["alt"] = about.get("alt", UNCAPTIONED)
    return str(soup)


@cache
def _manual() -> str:
    """Every page of docs/ as one. A heading's anchor is the page's name, then its own."""
    sections = {}
    for file in sorted((notebooks.ROOT / "docs").glob("*.md")):
        html = markdown2html(_relinked(file.read_text("utf-8"), "", file.stem))
        soup = BeautifulSoup(html, "html.parser")
        for mark in soup.select("a.anchor-link"):
            mark.decompose()
        for heading in soup.select("h1, h2, h3, h4"):
            words = re.sub(r"[^\w\s-]", "", heading.get_text().lower()).split()
            heading["id"] = "-".join([file.stem, *words])
        sections[file.stem] = str(soup)
    return render("manual.html", sections=sections)
