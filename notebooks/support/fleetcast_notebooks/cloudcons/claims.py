"""The rows of notebook 01's scorecard: each claim's words, published figure, measure and rule."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import gmean

from fleetcast.metrics import Estimate, mean_interval
from fleetcast_notebooks.cloudcons.fleet_errors import error_ratio, most_accurate
from fleetcast_notebooks.cloudcons.frontiers import by_plan, hosts_ratio
from fleetcast_notebooks.cloudcons.rankings import groups
from fleetcast_notebooks.cloudcons.tables import paper_scores, paper_tuning
from fleetcast_notebooks.harness import Run, above, at_least, at_most, below


def _printed(table: int, metric: str) -> pd.DataFrame:
    """[data set, model] of one of the paper's tables."""
    return paper_scores().xs((table, metric), level=["table", "metric"]).droplevel("packer")


def _printed_gain(metric: str) -> str:
    """The paper's exact solver less its FFD."""
    means = paper_scores().mean(axis=1).groupby(["packer", "metric"]).mean()
    return f"{means['milp', metric] - means['ffd', metric]:.3f} (Tables 7, 13)"


@dataclass(frozen=True)
class Judge:
    """Adds claims to a run. Intervals over scenarios resample `block` neighbours at a time."""

    run: Run
    target_vr: float
    block: int
    seed: int

    def _mean(self, values: pd.Series) -> Estimate:
        return mean_interval(values.groupby("scenario").mean(), block=self.block, seed=self.seed)

    def history_suffices(self, swept: pd.DataFrame, best: pd.Series, slack: float) -> None:
        """History needs at most `slack` more hosts than the best forecaster. Shows the ratios."""
        frontier, p95 = by_plan(swept), by_plan(swept[swept.setting == 0.95])
        models = [model for model in swept.model.unique() if model != "history"]
        at_own_vr, at_target = {}, {}
        for fleet, name in best.items():
            rule = p95[fleet, "history"]
            rivals = [frontier[fleet, model] for model in models]
            at_own_vr[fleet] = rule, rivals[np.argmin([rival.needed(rule) for rival in rivals])]
            at_target[fleet] = frontier[fleet, "history"], frontier[fleet, name]

        rows, risk, close = [], self.target_vr, at_most(1 + slack)
        needs = f"needs at most {slack:.0%} more hosts than the best forecaster"
        for where, fleets in groups(best.index).items():
            fixed = hosts_ratio([at_own_vr[f] for f in fleets], None, self.block, self.seed)
            tuned = hosts_ratio([at_target[f] for f in fleets], risk, self.block, self.seed)
            claim = partial(self.run.claim, rule=close, data=self.run.kind(*fleets), source="ours")
            claim(f"{where}: at its own VR, the p95 rule {needs}", found=fixed)
            claim(f"{where}: so does history at a VR of {risk:.1%}", found=tuned)
            rows.append((where, np.mean([p95[f, "history"].vr for f in fleets]), fixed, tuned))
        table = pd.DataFrame(rows, columns=["fleet", "p95's VR", "p95", "history at the target"])
        caption = "History's hosts over the best forecaster's, at equal VR."
        self.run.table(table, "history_rule", caption)

    def pooling_saves(self, pooled: pd.DataFrame, swept: pd.DataFrame) -> None:
        added = by_plan(swept)
        duels = [(frontier, added[key]) for key, frontier in by_plan(pooled).items()]
        found = hosts_ratio(duels, self.target_vr, self.block, self.seed)
        claim = "Pooling the best forecaster's margins saves hosts: pooled over added"
        self.run.claim(claim, "", found, below(1))

    def zero_shot_wins(
        self, where: str, errors: pd.DataFrame, ratios: pd.Series, family: Mapping[str, str]
    ) -> None:
        """Each fleet's best zero-shot model against its best other one."""
        zero_shot = [name for name in family if family[name] == "zero-shot"]
        rest = [name for name in family if name not in zero_shot]
        claim = f"In {where}, zero-shot ({', '.join(zero_shot)}) beats the best other model"
        for metric in ("mase", "crps"):
            paper, found = _printed(3, metric), None
            printed = paper.loc[:, "Moirai-2":].min(axis=1) / paper.loc[:, :"TFT"].min(axis=1)
            if zero_shot:
                ours, theirs = (most_accurate(ratios, metric, side) for side in (zero_shot, rest))
                duels = {fleet: (ours[fleet], theirs[fleet]) for fleet in ours.index}
                found = error_ratio(errors, metric, duels, self.seed)
            source = f"{gmean(printed):.3f} (Table 3)"
            self.run.claim(f"{claim}: {metric.upper()} ratio", source, found, below(1))

    def accuracy_does_not_decide(self, rho: pd.Series, limit: float) -> None:
        """`rho` has the rank correlation of each pair of measures."""
        printed = _printed(3, "mase").corrwith(_printed(4, "vr"), axis=1, method="spearman").mean()
        sources = {"MASE and VR at the median": f"{printed:.2f} (Tables 3, 4)"}
        for pair, found in rho.items():
            claim = f"Accuracy does not decide the outcome: the rank correlation of {pair} is below"
            source = sources.get(pair, "not measured")
            self.run.claim(f"{claim} {limit}", source, found, below(limit), ".2f")

    def exact_solver_helps(self, paired: pd.DataFrame, proofs: pd.DataFrame | None) -> None:
        gain = saved = None
        if proofs is not None and proofs["proven after"].any():
            gain = self._mean((paired.util["milp"] - paired.util["ffd"])[proofs["proven after"]])
            saved = self._mean(proofs["solver saved a host"])
        claim = "A proven optimum raises Util over FFD"
        self.run.claim(claim, _printed_gain("util"), gain, above(0))
        claim = "The exact solver saves a host over our search: share of programs"
        self.run.claim(claim, "", saved, above(0))

    def tighter_packing_matters(self, paired: pd.DataFrame) -> None:
        for metric, source, rule, effect in [
            ("par", _printed_gain("par"), below(0), "lowers PAR"),
            ("vr", "it rises (Section 4.2)", above(0), "raises VR, as the paper's text says"),
            ("vr", _printed_gain("vr"), below(0), "lowers VR, as the paper's tables say"),
        ]:
            scores = paired[metric]
            found = self._mean(scores["search"] - scores["ffd"]) if "search" in scores else None
            claim = f"Packing tighter than FFD, by our search, {effect}"
            self.run.claim(claim, source, found, rule, source="paper")

    def high_quantiles_are_needed(self, swept: pd.DataFrame, levels: list[float]) -> None:
        means = swept[swept.model != "history"].pivot_table(["util", "vr"], "scenario", "setting")
        for metric, word in {"util": "Util", "vr": "VR"}.items():
            change = self._mean(means[metric][levels[-1]] - means[metric][levels[0]])
            claim = f"A higher quantile lowers {word}: change from {levels[0]} to {levels[-1]}"
            self.run.claim(claim, "falls (Figure 5)", change, below(0))
        sources = {0.5: "yes (Section 4.3)", 0.8: "over 0.8 is needed (Section 5)", 0.9: ""}
        for level, source in sources.items():
            found = self._mean(means.vr[level]) if level in levels else None
            claim = f"The {level} quantile is not enough for a VR of {self.target_vr:.1%}: mean VR"
            self.run.claim(claim, source, found, above(self.target_vr), ".4f")

    def best_intervals(self, name: str, decisions: pd.DataFrame) -> None:
        winkler, found = decisions.pivot_table("winkler", "scenario", "model"), None
        if name in winkler:
            found = self._mean(winkler[name] - winkler[winkler.mean().drop(name).idxmin()])
        claim = "gives the best host-level intervals: its Winkler score less the best rival's"
        self.run.claim(f"{name} {claim}", "yes (Table 5)", found, below(0))

    def tuning_helps_accuracy_only(
        self, tuned: Collection[str], errors: pd.DataFrame, placed: pd.DataFrame, testable: bool
    ) -> None:
        """A model that Table 15 lacks is set beside the mean of those that it has."""
        for name in tuned:
            paper, source = paper_tuning(), "(Table 15, other models)"
            if name in paper.index.unique("model"):
                paper, source = paper.xs(name, level="model"), "(Table 15)"
            before, after = (paper.xs(w, level="weights") for w in ("zero-shot", "fine-tuned"))
            duels = dict.fromkeys(placed.fleet, (f"{name} tuned", name))
            for metric in ("mase", "crps"):
                claim = f"Fine-tuning {name} lowers {metric.upper()}: tuned over zero-shot"
                printed = f"{gmean(after[metric] / before[metric]):.3f} {source}"
                found = error_ratio(errors, metric, duels, self.seed)
                self.run.claim(claim, printed, found, below(1))
            vr = placed.pivot_table("vr", "scenario", "model")
            claim = f"Fine-tuning {name} does not lower VR: tuned less zero-shot"
            printed = f"{(after.vr - before.vr).mean():.3f} {source}"
            found = self._mean(vr[f"{name} tuned"] - vr[name])
            self.run.claim(claim, printed, found, at_least(0), testable=testable)
        if not tuned:
            self.run.claim("Fine-tuning helps accuracy, but not the decision", "Table 15")
