"""An executed notebook as files for its result folder, whose links work wherever that is."""

import re
from functools import cache
from html import escape, unescape
from typing import Any

import nbformat
from bs4 import BeautifulSoup
from jinja2 import Environment, PackageLoader
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters import markdown2html

from fleetcast_notebooks.harness import notebooks

UNCAPTIONED = "The figure that the cell above draws"
_FORMULA = re.compile(r"(\$\$?)(.+?)\1", re.S)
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
    soup = BeautifulSoup(page, "html.parser")
    _add_alt_text(soup, notebook)
    _set_formulas(soup)
    return {
        "notebook.ipynb": nbformat.writes(notebook),
        "notebook.html": str(soup),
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


def _set_formulas(soup: BeautifulSoup) -> None:
    """As MathML, which browsers draw themselves. So the page needs no script, and no network."""

    def formula(found: re.Match) -> str:
        mathml = convert(unescape(found[2]), display="block" if found[1] == "$$" else "inline")
        return mathml.replace("\\_", "_")  # which it leaves escaped inside \texttt

    for script in soup.select("script"):
        script.decompose()
    for cell in soup.select(".jp-MarkdownCell .jp-RenderedMarkdown"):
        for text in cell.find_all(string=_FORMULA):
            if not text.find_parent(["code", "pre"]):
                html = _FORMULA.sub(formula, escape(text))
                text.replace_with(BeautifulSoup(html, "html.parser"))


def _add_alt_text(soup: BeautifulSoup, notebook: nbformat.NotebookNode) -> None:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output for output in outputs if "image/png" in output.get("data", ())]
    captions = {
        each.data["image/png"].strip(): each.metadata.get("image/png", {}) for each in shown
    }
    for image in soup.select("img"):
        about = captions.get(str(image["src"]).partition(",")[2].strip(), {})
        image["alt"] = about.get("alt", UNCAPTIONED)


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
