"""The study of ways from forecasts to hosts: its jobs, the choice among them, and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from fleetcast.metrics import Estimate
from fleetcast_notebooks.cloudcons.cases import Case
from fleetcast_notebooks.cloudcons.frontiers import Frontier, hosts_ratio
from fleetcast_notebooks.cloudcons.routes import call
from fleetcast_notebooks.harness import Run

RULE, NO_MODEL = "balanced p95", "none"
Plan = tuple[str, str]  # a way, and its model


@dataclass(frozen=True, eq=False)
class Ways:
    """Each plan has its setting, and the best plan its place, from the `design` fleets alone."""

    frontiers: dict[tuple[str, Plan], Frontier]  # by fleet and plan
    settings: pd.Series  # by plan
    seconds: dict[tuple[str, Plan], float]  # of CPU, for one decision
    blocks: dict[str, int]  # by fleet
    design: list[str]
    risk: float
    seed: int

    @classmethod
    def of(cls, run: Run, cases: Mapping[str, Case], design: list[str], jobs: Mapping) -> Self:
        """jobs[fleet, way, model, variant] is a function and its arguments. It gives frontiers."""
        found, risk = run.map(call, jobs, "ways to hosts"), run.parameters["target_vr"]
        every: dict[tuple, Frontier] = {
            (fleet, way, model, f"{variant} {gauge}".strip()): frontier
            for (fleet, way, model, variant), by_gauge in found.items()
            for gauge, frontier in by_gauge.items()
        }
        needed = pd.Series({key: each.needed(risk) for key, each in every.items()}).unstack(0)
        product = needed[design].prod(axis=1)  # ranks them as their geometric mean does
        best = product.groupby(level=[0, 1]).idxmin().map(lambda key: key[2])
        best = best[list(dict.fromkeys(key[1:3] for key in jobs))]
        frontiers = {(f, plan): every[f, *plan, best[plan]] for f in cases for plan in best.index}
        seconds = {}
        forecasting = run.seconds["scenario forecasts"] | run.seconds["forecasts for the ways"]
        for (fleet, way, model, _), spent in run.seconds["ways to hosts"].items():
            spent += 0 if way == "host totals" else forecasting.get((fleet, model), 0)
            seconds[fleet, (way, model)] = spent / len(cases[fleet].origins)
        blocks = {fleet: case.block for fleet, case in cases.items()}
        return cls(frontiers, best, seconds, blocks, design, risk, run.parameters["seed"])

    @property
    def held_out(self) -> list[str]:
        """The fleets that had no part in the choice."""
        return [fleet for fleet in self.blocks if fleet not in self.design]

    @property
    def chosen(self) -> Plan:
        """The plan with a model that takes the fewest hosts on the design fleets."""
        plans = [plan for plan in self.settings.index if plan[1] != NO_MODEL]
        return min(plans, key=lambda plan: self._hosts(plan)[self.design].prod())

    def _hosts(self, plan: Plan) -> pd.Series:
        return pd.Series({f: self.frontiers[f, plan].needed(self.risk) for f in self.blocks})

    def ratio(self, plan: Plan, fleets: list[str], rival: Plan = (RULE, NO_MODEL)) -> Estimate:
        duels = [(self.frontiers[fleet, plan], self.frontiers[fleet, rival]) for fleet in fleets]
        return hosts_ratio(duels, self.risk, [self.blocks[fleet] for fleet in fleets], self.seed)

    def table(self) -> pd.DataFrame:
        """Each plan's hosts over the rule's, by fleet and as geometric means."""
        rule, rows = self._hosts((RULE, NO_MODEL)), {}
        for plan, setting in self.settings.items():
            means = {"design": self.design, "held out": self.held_out}
            rows[plan] = {"setting": setting, **(self._hosts(plan) / rule)}
            rows[plan] |= {
                name: self.ratio(plan, fleets) for name, fleets in means.items() if fleets
            }
        return pd.DataFrame(rows.values(), self.settings.index).rename_axis(["way", "model"])

    def costs(self) -> pd.DataFrame:
        """What the chosen plan saves on each fleet, and its CPU seconds for one decision."""
        plan, rule = self.chosen, self._hosts((RULE, NO_MODEL))
        table = pd.DataFrame({"rule's hosts": rule, "hosts saved": rule - self._hosts(plan)})
        table.insert(0, "held out", ["no" if f in self.design else "yes" for f in table.index])
        table["ratio"] = [self.ratio(plan, [fleet]) for fleet in table.index]
        table["CPU seconds"] = [self.seconds[fleet, plan] for fleet in table.index]
        saved = table["hosts saved"]
        table["seconds a host saved"] = table["CPU seconds"] / saved.where(saved > 0)
        return table.rename_axis("fleet")
