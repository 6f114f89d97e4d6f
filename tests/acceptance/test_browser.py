"""JupyterLab and the HTML pages, in headless Chromium. Screenshots go to pytest's tmp_path."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect, sync_playwright

import fleetcast
from fleetcast.data.tables import long_table
from fleetcast_notebooks.harness.notebooks import ROOT

NOTEBOOK = "06_plan_your_fleet"
# No name resolves, so neither the browser nor a page can reach beyond this machine.
OFFLINE = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
EXAMPLES = Path(__file__).parents[2] / "examples"
# The cells that reach beyond the screen or their own box, or that break a number over two lines.
CUT_OFF = r"""[...document.querySelectorAll("th, td")].filter(cell => {
    const numbers = [...(cell.firstChild?.data ?? "").matchAll(/(?<!\S)[\d,.%]+(?!\S)/g)]
    const hidden = cell.getBoundingClientRect().right > innerWidth
    return hidden || cell.scrollWidth > cell.clientWidth + 1 || numbers.some(number => {
        const range = new Range()
        range.setStart(cell.firstChild, number.index)
        range.setEnd(cell.firstChild, number.index + number[0].length)
        return range.getClientRects().length > 1
    })
}).map(cell => cell.innerText)"""


@pytest.fixture
def page():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        yield browser.new_page(viewport={"width": 1200, "height": 1500})
        browser.close()


@pytest.fixture
def lab(tmp_path):
    """The address of a copy of notebooks/, which is served as `make lab` serves it."""
    for folder in ("notebooks", "examples"):
        unwanted = shutil.ignore_patterns("support", "runs")
        shutil.copytree(ROOT / folder, tmp_path / folder, symlinks=True, ignore=unwanted)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    env = os.environ | {"JUPYTER_TOKEN": token}
    env |= {"JUPYTER_CONFIG_DIR": str(tmp_path / "config")}
    del env["FLEETCAST_PROGRESS"]
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    options += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    program = Path(sys.executable).with_name("jupyter-lab")
    with subprocess.Popen([program, *options], cwd=tmp_path, env=env) as server:
        while server.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/notebooks/{{}}.ipynb?token={token}"
        server.terminate()


@pytest.fixture
def choose(page):
    def click(menu, command):
        page.get_by_role("menuitem", name=menu, exact=True).click()
        page.locator(f'.lm-Menu [data-command="{command}"]').click()

    return click


def opened(page, choose, address):
    page.goto(address)
    page.get_by_text("| Idle").wait_for(timeout=90_000)
    choose("Edit", "editmenu:clear-all")
    expect(page.locator(".jp-OutputArea-output")).to_have_count(0)
    page.set_viewport_size({"width": 1200, "height": 16_000})  # cells off screen are hidden


def set_line(page, old, new):
    """Types over a line of the Settings cell, and saves the notebook."""
    page.locator(".cm-line", has_text=re.compile(f"^{old}")).first.click()
    for key in ("End", "Shift+Home"):
        page.keyboard.press(key)
    page.keyboard.insert_text(new)
    page.keyboard.press("Control+s")


@pytest.mark.data("vbp", "borg2011", "azure2017", "bitbrains")
def test_a_reader_corrects_a_setting_and_adds_a_packer_to_the_real_results(
    page, choose, lab, tmp_path
):
    name, outputs = "07_packing_benchmark", page.locator(".jp-OutputArea-output")
    opened(page, choose, lab.format(name))
    set_line(page, "scenarios =", "scenarios: 25")
    choose("Run", "runmenu:run-all")
    expect(outputs.filter(has_text="followed by a colon")).to_be_attached(timeout=120_000)

    set_line(page, "scenarios:", "five = 5\nscenarios = five * five")
    alone = "def alone(demand, capacity):\n    return list(range(len(demand)))\n"
    set_line(page, "my_models =", alone + "my_models = {'one each': alone}")
    choose("Run", "runmenu:run-all")
    expect(outputs.locator("th", has_text="verdict").first).to_be_attached(timeout=600_000)
    expect(outputs.filter(has_text="fleets: 12 of 15 rows taken")).to_be_attached()
    page.screenshot(path=tmp_path / "lab.png")
    found = fleetcast.results(name, tmp_path / "notebooks/runs/paper")
    assert "one each" in found.to_latex("quality")


def test_the_readmes_examples_run_in_a_new_notebook(page, choose, lab, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    notebook = new_notebook(cells=list(map(new_code_cell, examples)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "notebooks/new.ipynb")
    opened(page, choose, lab.format("new"))
    choose("Run", "runmenu:run-all")
    last = page.locator(".jp-OutputArea-output", has_text="hosts. Open plan/report.html")
    expect(last).to_be_attached(timeout=300_000)


def test_run_all_shows_figures_and_progress_and_reopens_cleanly(page, choose, lab, tmp_path):
    opened(page, choose, lab.format(NOTEBOOK))
    set_line(page, "profile =", "profile = 'demo'")
    # Bars vanish when done.
    page.evaluate("""new MutationObserver(() => {
        window.sawBar ||= /\\d+%\\|/.test(document.body.innerText)
    }).observe(document.body, {childList: true, characterData: true, subtree: true})""")
    choose("Run", "runmenu:run-all")
    expect(page.locator(".jp-OutputArea-output th", has_text="verdict").first).to_be_attached(
        timeout=600_000
    )
    page.screenshot(path=tmp_path / "lab.png")

    assert page.evaluate("window.sawBar")
    figures = len(list(tmp_path.glob(f"notebooks/runs/demo/{NOTEBOOK}/*.png")))
    assert page.locator(".jp-RenderedImage img").count() == figures + 1 > 1  # and the opening one
    assert page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').all_inner_texts() == []

    choose("File", "docmanager:save")
    page.get_by_text("Saving completed").wait_for()
    choose("Kernel", "kernelmenu:shutdown")
    page.reload()
    expect(page.locator(".jp-OutputArea-output th", has_text="verdict").first).to_be_attached(
        timeout=90_000
    )
    assert "widget" not in (tmp_path / f"notebooks/{NOTEBOOK}.ipynb").read_text()
    expect(page.get_by_text("Error displaying")).to_have_count(0)


def test_the_index_leads_to_a_notebook_and_the_report_stands_alone(page, tmp_path, command):
    def broken_images():
        assert page.locator("img").count()
        return page.evaluate("[...document.images].filter(image => !image.naturalWidth).length")

    assert command(tmp_path, "fleetcast", "run", NOTEBOOK).returncode == 0
    page.goto((tmp_path / "runs/demo/index.html").as_uri())
    page.screenshot(path=tmp_path / "index.png")
    page.get_by_role("link", name="06 ·").click()
    page.wait_for_load_state()
    assert not broken_images()
    assert page.locator("math[display=block]").first.bounding_box()["height"] > 20
    page.screenshot(path=tmp_path / "notebook.png", full_page=True)

    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(report := (tmp_path / "runs/demo" / NOTEBOOK / "report.html").as_uri())
    assert not broken_images() and requested == [report]
    page.screenshot(path=tmp_path / "report.png", full_page=True)


@pytest.fixture
def report(page, tmp_path):
    """A plan with long names, many moves and a spare, open in the browser."""
    hosts, today = (pd.read_csv(EXAMPLES / f"{name}.csv") for name in ("hosts", "today"))
    for table in (hosts, today):
        table["host"] = "esx-frankfurt-production-" + table.host + ".infra.example.com"
    given = {"inventory": hosts, "current": today, "sizes": EXAMPLES / "sizes.csv", "spare": 1}
    usage = {"cpu": EXAMPLES / "usage.csv", "memory": EXAMPLES / "usage.csv"}
    plan = fleetcast.plan(usage, horizon="7d", out=tmp_path, **given)
    page.goto((tmp_path / "report.html").as_uri())
    return plan


def test_the_printed_report_has_every_move_host_and_restart(page, report, tmp_path):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    page.pdf(path=tmp_path / "report.pdf")

    def rows(section):
        found = page.locator(f"#{section} ~ table, #{section} ~ div table").first.locator(
            "tbody tr"
        )
        return [row.inner_text() for row in found.all() if row.is_visible()]

    assert len(rows("steps")) == len(report.moves) > 12 and len(rows("loads")) == report.hosts
    assert page.evaluate("document.documentElement.scrollWidth") <= 700
    for vm, host in report.placement.to_numpy():
        for section in ("placement", "failover"):
            assert any(row.startswith(host) and vm in row for row in rows(section))


def test_the_report_fits_a_phone(page, report, tmp_path):
    page.set_viewport_size({"width": 390, "height": 800})
    page.screenshot(path=tmp_path / "phone.png", full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.evaluate(CUT_OFF) == []


def oversized(out):
    """300 VMs with long names, of which the last is the largest."""
    names = [f"frankfurt-production-{number:03}.infra.example.com" for number in range(300)]
    usage = {
        resource: long_table(dict.fromkeys(names, np.full(14 * 24, use)), "2025-01-01", "1h")
        for resource, use in {"cpu": 0.01, "memory": 1500.0}.items()
    }
    sizes = pd.DataFrame({"vm": names, "vcpus": 8, "memory": [32768] * 299 + [1048576]})
    fleetcast.rightsize(usage, sizes, out=out)
    return f"Shrink 300 VMs, starting with {names[-1]}"


def too_small(out):
    more = {"add_vms": [{"like": "web-01", "count": 300}]}
    scenarios = {"the new shop in the second half of the year": more, "busier": {"grow": "10%"}}
    tables = {"inventory": "hosts", "current": "today", "sizes": "sizes"}
    given = {argument: EXAMPLES / f"{name}.csv" for argument, name in tables.items()}
    found = fleetcast.what_if(EXAMPLES / "usage.csv", scenarios, out=out, **given)
    return f"For “{found.table.scenario[1]}”, add {found.table.hosts_to_add[1]} hosts like new-1."


@pytest.mark.parametrize("write", [oversized, too_small])
def test_an_answer_opens_with_the_action_and_fits_any_screen(page, write, tmp_path):
    action = write(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    opening = page.locator("p").first.inner_text()
    assert opening.startswith(action) and len(opening) < 600
    assert not re.search(r"\de\+\d|[a-z]_[a-z]", page.inner_text("body"))
    for width in (390, 1200):
        page.set_viewport_size({"width": width, "height": 800})
        page.screenshot(path=tmp_path / f"{width}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CUT_OFF) == []
