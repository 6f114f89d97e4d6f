"""What the planner's commands print."""

from pathlib import Path

from typer import echo

from fleetcast.errors import some
from fleetcast_planner.report.answers import Answer
from fleetcast_planner.report.plan_files import Plan
from fleetcast_planner.report.wording import counted


def announce(plan: Plan, folder: Path) -> None:
    """The answer, and what it changes. Warnings go to standard error."""
    summary = plan.summary
    hosts, vms = counted(plan.hosts, "host"), counted(summary["vms"], "VM")
    resources = summary["resources"]
    fullest = f"; {resources[summary['hot_resource']]['label']} is the fullest"
    echo(f"{hosts} for {vms}{fullest if len(resources) > 1 else ''}. Open {folder / 'report.html'}")
    for change in ("off", "on"):
        if names := summary[f"switch_{change}"]:
            echo(f"Switch {change} {len(names)}: {some(names, 5)}")
    if left_out := list(summary["left_out"]):
        echo(f"Left out {len(left_out)} VMs that have long been silent: {some(left_out, 5)}")
    for name in plan.downloads:
        echo(f"To repeat this plan without the server, give it {folder / name}")
    for problem in filter(None, [summary["warning"], *summary["unmet_constraints"]]):
        echo(f"warning: {problem}", err=True)


def announce_answer(result: Answer, folder: Path) -> None:
    echo(f"{result} Open {folder / 'report.html'}")
    for warning in result.summary["warnings"]:
        echo(f"warning: {warning}", err=True)
