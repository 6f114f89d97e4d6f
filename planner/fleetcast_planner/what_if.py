"""`what_if`: the same cluster, planned under each of some changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, unknown
from fleetcast_planner.inputs.arguments import Arguments, Capacity, Shares
from fleetcast_planner.inputs.changes import Changes, NewVms, load_scenarios
from fleetcast_planner.inputs.cluster_files import Amounts
from fleetcast_planner.inputs.eligibility import clusters_of
from fleetcast_planner.inputs.readings import Source, Usage
from fleetcast_planner.placement.estate import Estate, load_estate
from fleetcast_planner.placement.remedies import DoNotFit
from fleetcast_planner.report import scenarios_page
from fleetcast_planner.report.answers import Answer, saving
from fleetcast_planner.report.plan_files import Plan
from fleetcast_planner.report.scenarios_page import AS_IT_IS
from fleetcast_planner.report.summary import planned
from fleetcast_planner.risk.hosts import fresh_names
from fleetcast_readers.files.units import in_unit

FORMAT_VERSION = 1
MOST_SCENARIOS = 100
MOST_ADDED = {"VMs": 10_000, "kinds of VM": 500, "hosts": 1_000}  # by one scenario


@dataclass(frozen=True, eq=False)
class WhatIf(Answer):
    table: pd.DataFrame  # a row for each scenario, after one for the cluster as it is
    plans: dict[str, Plan]  # of those whose VMs fit within the limits
    summary: dict[str, Any]

    COMMAND = "what-if"
    TABLES: ClassVar = {"scenarios.csv": "table"}

    def page(self) -> str:
        from fleetcast_planner.report.page import answer_page  # loads matplotlib

        return answer_page("What if", self.summary, scenarios_page.sections(self.table))


@saving(WhatIf)
def what_if(
    usage: Usage,
    scenarios: str | Path | Mapping[str, Any],
    capacity: Capacity | None = None,
    risk: Shares = 0.01,
    *,
    horizon: int | str = 24,
    current: Source | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    **cluster: Any,
) -> WhatIf:
    """Plan each of the `scenarios`. The other arguments are those of `plan`.

    scenarios: a YAML file or a mapping, from names to any of add_vms, grow, add_hosts,
               retire_hosts and lose_hosts: see docs/quarter.md.

    >>> found = fleetcast.what_if("examples/usage.csv", {"busier": {"grow": "50%"}}, capacity=32)
    >>> found.table.scenario.tolist()
    ['as it is', 'busier']
    """
    asked, reading = Arguments.split(locals(), cluster)
    changes = {AS_IT_IS: Changes()} | _checked(load_scenarios(scenarios))
    today = load_estate(usage, asked, reading)
    for own in changes.values():  # a wrong name shows before any planning, and none is kept
        _changed(today, own)
    rows, plans = [], {}
    for name, own in changes.items():
        estate = _changed(today, own)
        stock = estate.inventory
        row = {"scenario": name, "vms": len(estate.fleet.vms)}
        row["hosts_available"] = stock and int((~stock.drain).sum())
        try:
            plans[name] = planned(estate, backtested=False)
            rows.append(row | _outcome(plans[name].summary))
        except DoNotFit as error:
            cure = {"hosts_to_add": error.hosts, "remedy": error.remedy}
            rows.append(row | cure | {"fits": False, "problems": str(error)})
    columns = ["scenario", "fits", "vms", "hosts_available", "hosts_on", "hosts_to_add", "moves"]
    table = pd.DataFrame(rows, columns=[*columns, "expected_risk", "highest_risk", "problems"])
    table = table.astype(dict.fromkeys(columns[2:], "Int64")).dropna(axis=1, how="all")
    table = table.reindex(
        columns=table.columns.union(["expected_risk", "highest_risk"], sort=False)
    )

    warning = plans[AS_IT_IS].summary["warning"] if AS_IT_IS in plans else None
    summary = {
        "format_version": FORMAT_VERSION,
        "answer": scenarios_page.answer(rows),
        "warnings": [warning] if warning else [],
        "scenarios": rows,
    }
    return WhatIf(table, plans, summary)


def _outcome(summary: dict[str, Any]) -> dict[str, Any]:
    return {
        "fits": summary["holds"],
        "hosts_on": summary["hosts"],
        "hosts_to_add": summary["hosts_to_add"],
        "remedy": summary["remedy"],
        "fullest": summary["resources"][summary["hot_resource"]]["label"],
        "moves": summary["moves"],
        "expected_risk": summary["expected_risk"],
        "highest_risk": (summary["risk_range"] or [None])[-1],
        "problems": "" if summary["holds"] else " ".join(summary["unmet_constraints"]),
    }


def _checked(scenarios: dict[str, Changes]) -> dict[str, Changes]:
    if len(scenarios) > MOST_SCENARIOS:
        raise InputError(
            f"Give at most {MOST_SCENARIOS} scenarios at a time, not {len(scenarios):,}."
        )
    for name, changes in scenarios.items():
        if name.strip().casefold() == AS_IT_IS:
            raise InputError(
                f"Rename the scenario {name!r}. That name is kept for the cluster without changes."
            )
        added = {
            "VMs": sum(new.count for new in changes.add_vms),
            "kinds of VM": len(changes.add_vms),
            "hosts": sum(new.count for new in changes.add_hosts),
        }
        for what, count in added.items():
            if count > MOST_ADDED[what]:
                raise InputError(
                    f"The scenario {name!r} adds {count:,} {what}, and the limit is "
                    f"{MOST_ADDED[what]:,}. For more load than that, use grow, or fleetcast runway."
                )
    return scenarios


def _changed(today: Estate, changes: Changes) -> Estate:
    return _with_hosts(_with_vms(today, changes), changes)


def _with_vms(estate: Estate, changes: Changes) -> Estate:
    """Today's VMs grow. The new ones do not."""
    fleet, original = estate.fleet, estate
    estate = replace(estate, fleet=replace(fleet, shares=(1 + changes.grow) * fleet.shares))
    for new in changes.add_vms:
        estate = _added(estate, new, original)
    return estate


def _added(estate: Estate, new: NewVms, original: Estate) -> Estate:
    fleet = estate.fleet
    names = pd.Index(fresh_names(set(fleet.vms), new.count, stem="new"), object)
    rules = dict.fromkeys(estate.current, "") | {"pinned": False}
    if new.like is None:
        shares, size = np.full_like(fleet.shares[:, :1], np.nan), _size(estate.sizes, new)
    elif new.like not in original.fleet.vms:
        raise unknown("VM", new.like, original.fleet.vms[:200])
    else:
        model, labels = (
            original.cluster.vms.loc[new.like],
            estate.inventory and estate.inventory.labels,
        )
        shares = original.fleet.shares[:, [original.fleet.vms.get_loc(new.like)]]
        size = {kind: own.values[new.like] for kind, own in estate.sizes.items()}
        home = "" if labels is None else clusters_of(labels).get(model.host, "")
        rules |= {"cluster": model.cluster or home, "allowed": model.allowed}
    rules["cluster"] = new.cluster or rules["cluster"]

    sizes = {
        kind: Amounts(pd.concat([own.values, pd.Series(size[kind], names)]), own.unit)
        for kind, own in estate.sizes.items()
    }
    own_sizes = np.repeat([[size.get(kind, np.nan)] for kind in fleet.kinds], new.count, axis=1)
    fleet = replace(
        fleet,
        vms=fleet.vms.append(names),
        shares=np.concatenate([fleet.shares, shares.repeat(new.count, axis=1)], axis=1),
        sizes=np.hstack([fleet.sizes, own_sizes]),
    )
    current = pd.concat([estate.current, pd.DataFrame(rules, names)])
    return replace(estate, fleet=fleet, sizes=sizes, current=current)


def _size(sizes: Mapping[str, Amounts], new: NewVms) -> dict[str, float]:
    given = {"cpu": new.vcpus and f"{new.vcpus:f}", "memory": new.memory}
    if not sizes or not all(given[kind] for kind in sizes):
        raise InputError(
            "A VM that is added by its size needs --sizes for today's, and the same columns "
            "as those have. Or add it like an existing one."
        )
    return {kind: in_unit(str(given[kind]), own.unit, False) for kind, own in sizes.items()}


def _with_hosts(estate: Estate, changes: Changes) -> Estate:
    """A host that retires is emptied by moves. The VMs of one that is lost restart elsewhere."""
    models = [new.like for new in changes.add_hosts for _ in range(new.count)]
    if not (named := [*models, *changes.retire_hosts, *changes.lose_hosts]):
        return estate
    if not (stock := estate.inventory):
        raise InputError("A scenario that adds, retires or loses hosts needs an --inventory.")
    hosts = stock.drain.index
    for name in named:
        if name not in hosts:
            raise unknown("host", name, hosts)
    names = [*hosts, *fresh_names(set(hosts), len(models))]
    stock = stock.take([*hosts, *models], names)
    gone = stock.drain.index.isin([*changes.retire_hosts, *changes.lose_hosts])
    drain = (stock.drain & stock.drain.index.isin(hosts)) | gone
    if drain.all():
        raise InputError("A scenario leaves no host at all. Keep or add one.")

    current, lost = estate.current.copy(), estate.current.host.isin(changes.lose_hosts)
    home = current.host.map(clusters_of(stock.labels)).fillna("")
    current["cluster"] = current.cluster.mask(lost & (current.cluster == ""), home)
    current.loc[lost, ["host", "pinned"]] = "", False
    stock = replace(stock, drain=drain)
    return replace(estate, inventory=stock, offered=stock.resources, current=current)
