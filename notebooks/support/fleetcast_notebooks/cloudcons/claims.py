"""The rows of notebook 01's scorecard: each claim's words, published figure, measure and rule."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import gmean

from fleetcast.metrics import Estimate, bootstrap
from fleetcast_notebooks.cloudcons.fleet_errors import error_ratio, most_accurate
from fleetcast_notebooks.cloudcons.tables import paper_scores, paper_tuning
from fleetcast_notebooks.cloudcons.ways import NO_MODEL, Ways
from fleetcast_notebooks.harness import Run, above, at_most, below

BY = ["fleet", "scenario"]


def _printed(table: int, metric: str) -> pd.DataFrame:
    """[data set, model] of one of the paper's tables."""
    return paper_scores().xs((table, metric), level=["table", "metric"]).droplevel("packer")


def _printed_gain(metric: str) -> str:
    """The paper's exact solver less its FFD."""
    means = paper_scores().mean(axis=1).groupby(["packer", "metric"]).mean()
    return f"{means['milp', metric] - means['ffd', metric]:.3f} (Tables 7, 13)"


@dataclass(frozen=True)
class Judge:
    """Adds claims to a run. Intervals resample each fleet's scenarios in its `blocks`."""

    run: Run
    target_vr: float
    blocks: Mapping[str, int]
    seed: int

    def _mean(self, values: pd.Series) -> Estimate:
        """Over the fleets, of values by fleet and scenario."""
        means = values.groupby(["fleet", "scenario"]).mean()
        each = {fleet: own.to_numpy() for fleet, own in means.groupby("fleet")}

        def mean(*drawn: np.ndarray) -> float:
            return float(np.mean([own[rows].mean() for own, rows in zip(each.values(), drawn)]))

        blocks = [self.blocks[fleet] for fleet in each]
        return bootstrap(mean, *map(len, each.values()), block=blocks, seed=self.seed)

    def zero_shot_wins(
        self, where: str, errors: pd.DataFrame, ratios: pd.Series, family: Mapping[str, str]
    ) -> None:
        """The paper's winner, or a stand-in, against each fleet's best model not pretrained."""
        zero_shot = [name for name in family if family[name] == "zero-shot"]
        name = "Chronos-2" if "Chronos-2" in zero_shot or not zero_shot else zero_shot[0]
        rest = [each for each in family if each not in zero_shot]
        fleets = list(ratios.index.unique("fleet")) if zero_shot else []
        unseen = [fleet for fleet in fleets if self.run.seen.get(name, {}).get(fleet) == "unseen"]
        groups = {"all fleets": fleets, "the fleets it has not seen": unseen}
        blocks = None if where == "Table 3" else self.blocks
        claim, rows = f"In {where}, {name} beats the best model that is not pretrained", []
        for metric, (which, group) in product(("mase", "crps"), groups.items()):
            rivals = most_accurate(ratios, metric, rest)
            duels = {fleet: (name, rivals[fleet]) for fleet in group}
            found = error_ratio(errors, metric, duels, self.seed, blocks) if duels else None
            paper = _printed(3, metric)
            printed = gmean(paper["Chronos-2"] / paper.loc[:, :"TFT"].min(axis=1))
            self.run.claim(
                f"{claim}, on {which}: {metric.upper()} ratio",
                f"{printed:.3f} (Table 3, all its fleets)"
                if where == "Table 3"
                else "not measured",
                found,
                below(1),
                headline=(where, metric) == ("Table 3", "mase"),
            )
            rows.append((metric, which, ", ".join(f"{f} ({rivals[f]})" for f in group), found))
        table = pd.DataFrame(rows, columns=["metric", "on", "fleets and rivals", "ratio"])
        file = "zero_shot_table3" if where == "Table 3" else "zero_shot_day_ahead"
        self.run.table(table, file, f"{name} over its best rival, in {where}.", show=False)

    def accuracy_does_not_decide(self, rho: pd.Series, limit: float) -> None:
        """`rho` has the rank correlation of each pair of measures."""
        printed = _printed(3, "mase").corrwith(_printed(4, "vr"), axis=1, method="spearman").mean()
        for pair, found in rho.items():
            claim = f"Accuracy does not decide the outcome: the rank correlation of {pair} is below"
            papers = pair == "MASE and VR at the median"
            source = f"{printed:.2f} (Tables 3, 4)" if papers else "not measured"
            self.run.claim(f"{claim} {limit}", source, found, below(limit), ".2f", headline=papers)

    def forecasts_save_hosts(self, saved: pd.DataFrame) -> None:
        claim = f"At a VR of {self.target_vr:.1%}, the forecaster chosen on earlier days"
        for fleet, found in saved.ratio.items():
            text = f"{claim} takes fewer hosts than history's quantile: {fleet}"
            self.run.claim(text, "", found, below(1), headline=fleet == saved.index[-1])

    def a_way_beats_the_rule(self, ways: Ways, goal: float) -> None:
        plan, fleets = ways.chosen, ways.held_out or ways.design
        on = "the held-out fleets" if ways.held_out else "the fleets it was chosen on"
        claim, found = (
            f"On {on}, the chosen way ({', '.join(plan)}) takes",
            ways.ratio(plan, fleets),
        )
        rule = "the balanced p95 rule"
        self.run.claim(
            f"{claim} at most {goal} of the hosts of {rule}",
            "",
            found,
            at_most(goal),
            headline=True,
        )
        self.run.claim(f"{claim} fewer hosts than {rule}", "", found, below(1))
        found = ways.ratio(plan, fleets, ("recent days", NO_MODEL))
        self.run.claim(
            f"{claim} fewer hosts than our spreader without a forecast", "", found, below(1)
        )

    def exact_solver_helps(self, paired: pd.DataFrame, proofs: pd.DataFrame | None) -> None:
        gain = None
        if proofs is not None and proofs["proven after"].any():
            gain = self._mean((paired.util["milp"] - paired.util["ffd"])[proofs["proven after"]])
        claim = "A proven optimum raises Util over FFD"
        self.run.claim(claim, _printed_gain("util"), gain, above(0))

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
        means = swept[~swept.model.isin(["history", "hindsight"])].pivot_table(
            ["util", "vr"], BY, "setting"
        )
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
        """As ratios by fleet, since the fleets' loads are in different units."""
        winkler, found = decisions.pivot_table("winkler", BY, "model"), None
        if name in winkler:
            fleets = dict(list(winkler.groupby("fleet")))
            pairs = [own[[name, own.mean().drop(name).idxmin()]] for own in fleets.values()]

            def ratio(*drawn: np.ndarray) -> float:
                sums = np.array([pair.to_numpy()[rows].sum(0) for pair, rows in zip(pairs, drawn)])
                return float(gmean(sums[:, 0] / sums[:, 1]))

            blocks = [self.blocks[fleet] for fleet in fleets]
            found = bootstrap(ratio, *map(len, pairs), block=blocks, seed=self.seed)
        best = _printed(5, "winkler").idxmin(axis=1)
        printed = f"best on {(best == name).sum()} of {len(best)} fleets (Table 5)"
        claim = (
            "gives the best host-level intervals: its Winkler score over each fleet's best rival's"
        )
        self.run.claim(f"{name} {claim}", printed, found, below(1))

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
            lowers = f"On {' and '.join(duels)}, fine-tuning {name} lowers"
            for metric in ("mase", "crps"):
                claim = f"{lowers} {metric.upper()}: tuned over zero-shot"
                printed = f"{gmean(after[metric] / before[metric]):.3f} {source}"
                found = error_ratio(errors, metric, duels, self.seed, self.blocks)
                self.run.claim(claim, printed, found, below(1))
            vr = placed.pivot_table("vr", BY, "model")
            claim = f"{lowers} VR: tuned less zero-shot"
            printed = f"{(after.vr - before.vr).mean():.3f} {source}"
            found = self._mean(vr[f"{name} tuned"] - vr[name])
            self.run.claim(claim, printed, found, below(0), testable=testable)
        if not tuned:
            self.run.claim("Fine-tuning helps accuracy, but not the decision", "Table 15")
