"""`what_if`: the same cluster, planned under each of some changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from fleetcast.errors import InputError, unknown
from fleetcast_planner.inputs.arguments import Arguments, Capacity, Growth, Shares
from fleetcast_planner.inputs.cluster_files import Amounts, Source, clusters_of
from fleetcast_planner.inputs.complaints import explain
from fleetcast_planner.inputs.fleet import Fleet
from fleetcast_planner.inputs.measured import Usage
from fleetcast_planner.placement.estate import Estate, load_estate
from fleetcast_planner.placement.remedies import DoNotFit
from fleetcast_planner.report.answers import FORMAT_VERSION, Answer, counted, saving
from fleetcast_planner.report.plan_files import Plan
from fleetcast_planner.report.summary import planned
from fleetcast_planner.risk.hosts import fresh_names
from fleetcast_readers.files.units import in_unit
from fleetcast_readers.files.yaml_files import read_yaml

AS_IT_IS = "as it is"  # the name of the cluster without changes
MOST_SCENARIOS = 100
MOST_ADDED = {"VMs": 10_000, "kinds of VM": 500, "hosts": 1_000}  # by one scenario
Count = Annotated[int, Field(ge=1, le=100_000)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)


class NewVms(_Strict):
    count: Count = 1
    like: str | None = None
    vcpus: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    memory: str | None = None  # in the sizes' unit, unless it has its own
    cluster: str | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.like is None) == (self.vcpus is None and self.memory is None):
            raise ValueError("give either like, or vcpus and memory")
        return self


class NewHosts(_Strict):
    like: str
    count: Count = 1


class Changes(_Strict):
    add_vms: list[NewVms] = []
    grow: Growth = 0
    add_hosts: list[NewHosts] = []
    retire_hosts: list[str] = []
    lose_hosts: list[str] = []

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        vms, hosts = (sum(new.count for new in own) for own in (self.add_vms, self.add_hosts))
        for (what, most), count in zip(MOST_ADDED.items(), (vms, len(self.add_vms), hosts)):
            if count > most:
                advice = "For more load than that, use grow, or fleetcast runway"
                raise ValueError(f"it adds {count:,} {what}, and the limit is {most:,}. {advice}")
        return self


def load_scenarios(source: str | Path | Mapping[str, Any]) -> dict[str, Changes]:
    """By name, from a YAML file or the same as a mapping."""
    given = read_yaml(source, as_text=True) if isinstance(source, str | Path) else source
    advice = f"Give each a name, and under it any of {', '.join(Changes.model_fields)}."
    try:
        found = TypeAdapter(dict[str, Changes]).validate_python(given or {})
    except ValidationError as error:
        raise InputError(f"Cannot read the scenarios ({explain(error, given)}). {advice}") from None
    if not 0 < len(found) <= MOST_SCENARIOS:
        raise InputError(f"Give 1 to {MOST_SCENARIOS} scenarios, not {len(found):,}. {advice}")
    for name in found:
        if name.strip().casefold() == AS_IT_IS:
            raise InputError(f"Rename the scenario {name!r}: that is the cluster without changes.")
    return found


@dataclass(frozen=True, eq=False)
class WhatIf(Answer):
    table: pd.DataFrame  # a row for each scenario, after one for the cluster as it is
    plans: dict[str, Plan]  # of those whose VMs fit within the limits
    summary: dict[str, Any]

    COMMAND = "what-if"
    TABLES: ClassVar = {"scenarios.csv": "table"}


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
    changes = {AS_IT_IS: Changes()} | load_scenarios(scenarios)
    today = load_estate(usage, asked, reading)
    # A wrong name shows before any planning. The usage is large, and is changed only when needed.
    estates = [_with_hosts(_with_vms(today, own), own) for own in changes.values()]
    rows, plans = [], {}
    for (name, own), estate in zip(changes.items(), estates):
        estate = replace(estate, fleet=replace(estate.fleet, shares=_shares(today.fleet, own)))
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
    unknown_counts = [name for name in columns if table[name].isna().all()]
    table = table.astype(dict.fromkeys(columns[2:], "Int64")).drop(columns=unknown_counts)

    warning = plans[AS_IT_IS].summary["warning"] if AS_IT_IS in plans else None
    summary = {
        "format_version": FORMAT_VERSION,
        "answer": _answer(rows),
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


def _answer(rows: list[dict[str, Any]]) -> str:
    """The scenarios that call for action come first."""
    actions, fitting = [], []
    for row in rows:
        name = "the cluster as it is" if row["scenario"] == AS_IT_IS else f"“{row['scenario']}”"
        if row["fits"]:
            fitting += [f"{name[0].upper()}{name[1:]} fits on {counted(row['hosts_on'], 'host')}."]
            continue
        remedy = row["remedy"] or "ease a rule or use larger hosts: more of today's would not help"
        fullest = f" Its fullest resource is {row['fullest']}." if "fullest" in row else ""
        actions.append(f"For {name}, {remedy}.{fullest}")
    enough = ["You need no more hosts."] if rows[0]["hosts_available"] else []
    return " ".join((actions or enough) + fitting)


def _shares(fleet: Fleet, changes: Changes) -> np.ndarray:
    """Today's VMs grow. The new ones do not, and those that are like none have no readings."""
    models = fleet.vms.get_indexer([new.like for new in changes.add_vms for _ in range(new.count)])
    added = np.where(models[:, None] < 0, np.nan, fleet.shares[:, models])
    return np.concatenate([(1 + changes.grow) * fleet.shares, added], axis=1)


def _with_vms(estate: Estate, changes: Changes) -> Estate:
    """With the names, rules and sizes of the new VMs, but not yet their usage."""
    if not (counts := [new.count for new in changes.add_vms]):
        return estate
    vms, kinds = estate.fleet.vms, [_described(estate, new) for new in changes.add_vms]
    names = pd.Index(fresh_names(set(vms), sum(counts), stem="new"), object)
    added = pd.DataFrame(kinds).iloc[np.repeat(range(len(kinds)), counts)].set_axis(names)
    rules = added.reindex(columns=estate.current.columns, fill_value="").assign(pinned=False)
    sizes = {
        kind: Amounts(pd.concat([own.values, added[kind]]), own.unit)
        for kind, own in estate.sizes.items()
    }
    fleet = replace(estate.fleet, vms=vms.append(names))
    return replace(estate, fleet=fleet, sizes=sizes, current=pd.concat([estate.current, rules]))


def _described(estate: Estate, new: NewVms) -> dict[str, Any]:
    """Its size in each resource, and where it may run."""
    if new.like is None:
        return {**_size(estate.sizes, new), "cluster": new.cluster or "", "allowed": ""}
    if new.like not in estate.fleet.vms:
        raise unknown("VM", new.like, estate.fleet.vms[:200])
    model, stock = estate.cluster.vms.loc[new.like], estate.inventory
    home = clusters_of(stock.labels).get(model.host, "") if stock else ""
    size = {kind: own.values[new.like] for kind, own in estate.sizes.items()}
    return {**size, "cluster": new.cluster or model.cluster or home, "allowed": model.allowed}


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
