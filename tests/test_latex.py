import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast.latex import to_latex
from fleetcast_notebooks.harness import notebooks
from fleetcast_readers.errors import InputError

SCORES = pd.DataFrame(
    {
        "fleet": ["a", "a", "b", "b"],
        "model": ["x", "y", "x", "y"],
        "mase": [1.0, 2.0, 4.001, 4.0],
        "mase low": [-0.5, 1.5, np.nan, 3.0],
        "mase high": [1.5, 2.5, np.nan, 5.0],
        "coverage": [0.7, 0.95, 0.82, np.nan],
    }
)
HOSTILE = [r"\input{x}", "50% & $5 #1", "[a]_b^c~", "*<|>", "a--b\n\nc", "}"]


def body(text):
    return text.split("\\midrule\n")[1].split("\\bottomrule")[0].splitlines()


def test_the_lowest_error_of_each_group_is_bold_and_what_prints_alike_ties():
    assert body(to_latex(SCORES, "Scores", digits=2)) == [
        r"a & x & \textbf{1.00} [$-$0.50, 1.50] & 0.70 \\",
        r"a & y & 2.00 [1.50, 2.50] & 0.95 \\",
        r"b & x & \textbf{4.00} & 0.82 \\",
        r"b & y & \textbf{4.00} [3.00, 5.00] &  \\",
    ]


@pytest.mark.parametrize(("goal", "bold"), [("max", [1, 2]), (0.8, [0, 2])])
def test_the_best_may_be_the_highest_or_the_nearest(goal, bold):
    rows = body(to_latex(SCORES, "", ["model", "coverage"], {"coverage": goal}))
    assert [n for n, row in enumerate(rows) if "textbf" in row] == bold


def test_only_errors_are_bold_unasked():
    table = pd.DataFrame({"model": ["x", "y"], "tourism": [0.1, 0.2]})
    assert r"\textbf{0.100}" in to_latex(table, "Mean CRPS.")
    assert "textbf" not in to_latex(table, "The share inside the band.")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["mse"]}, "Did you mean 'mase'"),
        ({"best": {"mase": "lowest"}}, "a target"),
        ({"best": {"model": "min"}}, "columns of numbers"),
        ({"best": "min"}, "columns of numbers"),
    ],
)
def test_a_wrong_choice_is_named(options, message):
    with pytest.raises(InputError, match=message):
        to_latex(SCORES, "", **options)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex and pdftotext")
def test_latex_prints_hostile_names_as_typed_and_takes_every_committed_table(tmp_path):
    tables = [to_latex(pd.DataFrame({"name": HOSTILE}), "100%")]
    for found in map(fleetcast.results, notebooks.names()):
        short = [name for name, rows in found.tables.items() if len(rows) < 50]
        tables += map(found.to_latex, ["scorecard", *short])
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "all.tex").write_text(opening + "\\clearpage".join(tables) + r"\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "all"], cwd=tmp_path, check=True, input=b"")
    page = subprocess.check_output(["pdftotext", "-l", "1", "all.pdf", "-"], cwd=tmp_path).decode()
    assert all(text in page for text in [r"\input{x}", "50% & $5 #1", "[a]", "*<|>", "a--b c"])
