"""Each notebook's own example of `my_models`, pasted into its Settings cell and run."""

import re

import nbformat
import pytest

import fleetcast
from fleetcast_notebooks.harness import notebooks

SMALL = {
    "02_hbnn": "traces = ['alibaba_total']\nnetworks = ['S-B-HBNN']\nwindow = 48",
    "06_plan_your_fleet": "simulated_vms = 12\nstudy_horizons = [24]\nstudy_runway = None\n"
    f"usage = {str(notebooks.ROOT / 'examples/usage.csv')!r}\ncapacity = 64",
    "07_packing_benchmark": "instance_sets = ['sim_triplets']\npeer_seconds = []",
}


@pytest.mark.parametrize(
    ("name", "tables", "figure"),
    [
        ("02_hbnn", ["table1", "table6_service", "calibrated"], "accuracy"),
        ("06_plan_your_fleet", ["methods", "study"], "study"),
        ("07_packing_benchmark", ["quality", "peers", "fleets"], "quality"),
    ],
)
def test_it_joins_the_tables_and_goes_into_a_paper(command, tmp_path, name, tables, figure):
    notebook = nbformat.read(notebooks.path_of(name), as_version=4)
    text = "\n".join(cell.source for cell in notebook.cells)
    (example,) = re.findall(r"```python\n(.*?)```", text, re.S)
    (settings,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    settings.source += f"\nprofile = 'demo'\n{SMALL[name]}\n{example}"
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    done = command(tmp_path, "papermill", "mine.ipynb", "out.ipynb")
    assert done.returncode == 0, done.stderr[-3000:]

    found = fleetcast.results(name, tmp_path / "runs/demo")
    labels = found.manifest["parameters"]["my_models"]
    assert labels
    for table in tables:
        assert all(label in found.to_latex(table) for label in labels)
    drawing = found.to_pdf(figure, tmp_path / "figure.pdf").read_bytes()
    assert b"/FontFile2" in drawing and b"/Subtype /Image" not in drawing
    if name == "02_hbnn":
        mse = found.tables["table1"].set_index("model")["cpu mse"]
        assert mse["HBNN, absolute error"] != mse["S-B-HBNN"]
