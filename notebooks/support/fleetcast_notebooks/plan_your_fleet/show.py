"""One plan in notebook 06: its figures, tables and sentences, shown and kept with the results."""

import numpy as np
import pandas as pd

from fleetcast import plots
from fleetcast_notebooks.harness import Run, notebooks
from fleetcast_planner.report import page
from fleetcast_planner.report.plan_files import Plan
from fleetcast_planner.runway import Runway
from fleetcast_planner.runway.page import runway_figure

EXAMPLES, MADE_UP = notebooks.ROOT / "examples", "Made-up example"


def hidden_day(run: Run, hidden: np.ndarray, host_of: np.ndarray, capacity: float) -> None:
    title = "The hidden day on the planned hosts, with one band for each VM"
    figure, (ax,) = plots.panels(1, title)
    plots.placement(ax, hidden, host_of, capacity).set_xlabel("each host over 24 hours")
    plots.legend(figure)
    run.figure(figure, "case", "A plan, against what happened.", data="SIMULATED data")


def as_your_own(run: Run, plan: Plan) -> str:
    """Record the usage by the plan's checksum of it. Returns the name to show for it."""
    name = "Prometheus" if run.parameters["prometheus"] else run.parameters["usage"]
    name = next(iter(name.values())) if isinstance(name, dict) else name
    return run.data(name, pd.DataFrame({"usage": [plan.summary["usage_sha256"]]}), "own")


def answer(run: Run, plan: Plan) -> None:
    summary = plan.summary
    run.say("answer", f"{page.answer(plan)} {page.savings(summary)}".strip())
    problems = filter(None, [summary["warning"], *summary["unmet_constraints"]])
    for number, text in enumerate(problems):
        run.say(f"warning {number}", text)


def evidence(run: Run, plan: Plan, stamp: str) -> None:
    if scores := plan.summary["backtest"]:
        backtest = pd.DataFrame(scores).T.rename_axis("method")
        caption = f"The backtest, over {plan.summary['backtest_origins']} past plans."
        run.table(backtest, "backtest", caption, digits=4, data=stamp)
        frontier = page.frontier_figure(plan)
        run.figure(frontier, "frontier", "What a host more or fewer means.", stamp)
    run.figure(page.load_figure(plan), "loads", "Each host's load.", stamp)


def notes(run: Run, plan: Plan, stamp: str) -> None:
    summary = plan.summary
    rows = [("sized by rule", vm, why) for vm, why in summary["fallbacks"].items()]
    rows += [("left out", vm, f"last reading: {last}") for vm, last in summary["left_out"].items()]
    rows += [("repair", str(count), what) for what, count in summary["repairs"].items()]
    table = pd.DataFrame(rows, columns=["kind", "VM or count", "detail"])
    caption = "VMs sized by rule or left out, and repairs."
    run.table(table, "notes", caption, data=stamp, show=0 < len(rows) <= 20)
    print(f"{len(rows)} notes on VMs that were sized by rule or left out, and on repairs")


def runway(run: Run, found: Runway) -> None:
    run.say("runway", str(found))
    figure = runway_figure(found.needed, found.history, found.owned)
    run.figure(figure, "runway", "When the example's hosts run out.", data=MADE_UP)
