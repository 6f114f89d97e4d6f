"""What a reader meets in a result folder, and in a notebook that is opened afresh."""

import os
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from fleetcast_notebooks.harness import folders, notebooks, pages
from fleetcast_notebooks.harness.index import write_index


def committed(name):
    return nbformat.read(notebooks.path_of(name), as_version=4)


def executed(cells, folder, **environment):
    notebook = new_notebook(cells=cells)
    client = NotebookClient(
        notebook, kernel_name="python3", resources={"metadata": {"path": folder}}
    )
    return client.execute(env=os.environ | environment)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Every notebook's pages, outside the checkout."""
    out = tmp_path_factory.mktemp("pages")
    for name in notebooks.names():
        kept = [
            notebooks.ROOT / "figures" / name / file
            for file in ("manifest.json", "scorecard.csv", "README.md")
        ]
        folders.publish(out / name, {file.name: file.read_bytes() for file in kept})
        folders.add(out / name, pages.export(name, committed(name)))
    write_index(out)
    return {page: BeautifulSoup(page.read_text(), "html.parser") for page in out.rglob("*.html")}


@pytest.mark.slow
def test_every_link_leads_somewhere(site):
    anchors = {page: {each["id"] for each in soup.select("[id]")} for page, soup in site.items()}
    into_the_manual = 0
    for page, soup in site.items():
        for link in soup.select("a[href]:not(.anchor-link)"):
            scheme, _, path, _, anchor = urlsplit(link["href"])
            if not scheme:
                target = page.parent / unquote(path) if path else page
                assert target.is_file(), (page, link)
                assert not anchor or anchor in anchors[target], (page, link)
                into_the_manual += page.name == "notebook.html" and path == "manual.html"
    assert into_the_manual >= 5


@pytest.mark.slow
def test_every_figure_has_its_caption_as_alt_text(site):
    texts = [image["alt"] for soup in site.values() for image in soup.select("img")]
    assert len(texts) > 40
    assert not [text for text in texts if "No description" in text or not text]
    assert texts.count(pages.UNCAPTIONED) < len(texts) / 5


@pytest.mark.slow
def test_every_claim_is_a_page_with_every_claim(site):
    (index,) = (page for page in site if page.name == "index.html")
    links = site[index].find_all("a", string="Every claim")
    assert len(links) == len(notebooks.names())
    for link in links:
        page = index.parent / link["href"]
        rows = len(page.with_suffix(".csv").read_text().splitlines()) - 1
        assert len(site[page].select("tr:has(td)")) == rows > 0


@pytest.mark.slow
def test_formulas_need_no_script_and_no_network(site):
    notebook_pages = [soup for page, soup in site.items() if page.name == "notebook.html"]
    for soup in notebook_pages:
        assert soup.select("math[display=block]") and not soup.select("script, link[href]")
        assert not [each for each in soup.select("math") if "\\" in each.get_text()]
        assert not [each for each in soup.select(".jp-MarkdownCell p") if "$" in each.get_text()]
    assert len(notebook_pages) == len(notebooks.names())


@pytest.mark.slow
def test_a_progress_bar_leaves_nothing_that_a_reopened_notebook_cannot_show(tmp_path):
    code = "from fleetcast_readers.progress import progress_bar\nbar = progress_bar('work', 4, 1)"
    (running,) = executed([new_code_cell(code)], tmp_path, FLEETCAST_PROGRESS="").cells
    assert {output.output_type for output in running.outputs} == {"stream"}
    assert "1/4" in running.outputs[0].text


@pytest.mark.slow
def test_a_name_with_dollar_signs_is_no_formula_on_the_page(tmp_path):
    code = """
import pandas as pd
from fleetcast_notebooks.harness import start
run = start("06_plan_your_fleet", {"profile": "demo"})
table = pd.DataFrame({"vm": [chr(36) + "x^2" + chr(36)]})
run.table(table, "names", "Names", data="Your own data")
table
"""
    files = pages.export("06_plan_your_fleet", executed([new_code_cell(code)], tmp_path))
    ours, pandas = BeautifulSoup(files["notebook.html"], "html.parser").select("tbody td")
    # MathJax pairs delimiters only within one run of text, and skips what has this class.
    assert ours.get_text() == "$x^2$" and list(ours.strings) == ["$", "x^2", "$"]
    assert pandas.find_parent(class_="tex2jax_ignore")
