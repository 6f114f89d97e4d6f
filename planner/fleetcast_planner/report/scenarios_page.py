"""What `what_if` says: first what each scenario would take, and then the scenarios side by side."""

from typing import Any

import pandas as pd

from fleetcast_planner.report.wording import counted, percent

AS_IT_IS = "as it is"
HEADINGS = {
    "scenario": "scenario",
    "fits": "fits",
    "vms": "VMs",
    "hosts_available": "hosts you have",
    "hosts_on": "hosts on",
    "hosts_to_add": "hosts to add",
    "moves": "moves",
}
RISKS = {"expected_risk": "expected", "highest_risk": "top of the range"}


def answer(rows: list[dict[str, Any]]) -> str:
    """The scenarios that call for action come first."""
    unfit, fitting = ([row for row in rows if row["fits"] == fits] for fits in (False, True))
    enough = ["You need no more hosts."] if rows[0]["hosts_available"] else []
    opening = [_action(row) for row in unfit] or enough
    on = [f"{_name(row)} fits on {counted(row['hosts_on'], 'host')}." for row in fitting]
    return " ".join(opening + [text[0].upper() + text[1:] for text in on])


def _name(row: dict[str, Any]) -> str:
    return "the cluster as it is" if row["scenario"] == AS_IT_IS else f"“{row['scenario']}”"


def _action(row: dict[str, Any]) -> str:
    remedy = row["remedy"] or "ease a rule or use larger hosts: more of today's would not help"
    fullest = f" Its fullest resource is {row['fullest']}." if "fullest" in row else ""
    return f"For {_name(row)}, {remedy}.{fullest}"


def sections(table: pd.DataFrame) -> list[tuple]:
    found = []
    if len(unfit := table[table.problems != ""]):
        why = pd.DataFrame({"scenario": unfit.scenario, "why": unfit.problems})
        found.append(("What does not fit", "Each remedy was found by planning with it.", why))
    how = (
        "Each is planned afresh. It fits if every rule and the risk can be kept on the hosts that "
        "it has. A VM that restarts after its host is lost does not count as a move."
    )
    found.append(("Side by side", how, table.filter(list(HEADINGS)).rename(columns=HEADINGS)))
    risks = table.set_index("scenario")[list(RISKS)].dropna().map(percent)
    if len(risks):
        text = "The share of host-hours above capacity, without the remedies."
        found.append(("The risk of each", text, risks.rename(columns=RISKS).reset_index()))
    return found
