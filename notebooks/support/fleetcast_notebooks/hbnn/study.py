"""The paper's study: its clusters, what each network trains on, and forecasts beside demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fleetcast.errors import InputError
from fleetcast.forecasting.classical.ridge import fit_ridge
from fleetcast.forecasting.conformal import conformal_bounds
from fleetcast.forecasting.hbnn.model import ClusterModel, Prediction
from fleetcast.forecasting.windows import Trace, split

FEWEST_TARGETS = 50  # to train on, in each trace
SIMPLE = ["last value", "ridge"]  # the rivals that the paper lacks


@dataclass(frozen=True, eq=False)
class Forecast(Prediction):
    """One resource of one trace, at every step from the start of validation on."""

    actual: np.ndarray
    ahead: int
    test_start: int

    @property
    def valid(self) -> slice:
        return slice(self.test_start)

    @property
    def test(self) -> slice:
        return slice(self.test_start, None)

    def errors(self) -> dict[str, float]:
        """On the test part, and on the validation part."""
        errors = self.actual - self.mean
        tested = errors[self.test]
        return {
            "mse": np.mean(tested**2),
            "mae": np.mean(np.abs(tested)),
            "validation mse": np.mean(errors[self.valid] ** 2),
        }

    def gaussian(self, levels: Sequence[float]) -> np.ndarray:
        """Bounds [step, level] from the model's own spread."""
        return self.mean[:, None] + self.spread[:, None] * ndtri(levels)

    def own(self, levels: Sequence[float]) -> np.ndarray:
        """Bounds [step, level] as the model itself gives them."""
        return self.gaussian(levels)

    def later(self, steps: int) -> Self:
        """With the test's first steps counted as validation."""
        return replace(self, test_start=self.test_start + steps)

    def calibrated(self, levels: Sequence[float], memory: int, rate: float = 0.01) -> np.ndarray:
        """Bounds [step, level] from the errors known at the time, or else the model's own."""
        known = np.maximum(np.arange(len(self.actual)) - self.ahead + 1, 0)
        bounds = conformal_bounds(self.actual, self.mean, self.spread, levels, known, memory, rate)
        return np.where(np.isnan(bounds), self.gaussian(levels), bounds)


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """What one network trains on, and what it then forecasts."""

    sources: dict[str, Trace]
    targets: dict[str, Trace]
    resources: list[str]  # the channels of both

    def forecasts(
        self, model: ClusterModel, draws: int, seed: int, tuning: Mapping | None = None
    ) -> pd.DataFrame:
        """Rows of trace, resource and forecast. With `tuning`, after fine-tuning on each target."""
        rows = []
        for name, trace in self.targets.items():
            own = model.fine_tune({name: trace}, seed, **tuning) if tuning else model
            steps = range(trace.train_end, len(trace.values))
            found = own.predict(trace.values, steps, name, draws, seed)
            rows += self._rows(name, found, model.settings.ahead)
        return pd.DataFrame(rows)

    def baselines(self, window: int, ahead: int) -> pd.DataFrame:
        """The same rows for the `SIMPLE` rules."""
        rows = []
        for name, trace in self.targets.items():
            early, final = fit_ridge(trace, window, ahead)  # each forecasts only unseen steps
            valid = early.predict(trace.values, range(trace.train_end, trace.test_start))
            test = final.predict(trace.values, range(trace.test_start, len(trace.values)))
            last = trace.values[trace.train_end - ahead : -ahead]
            for model, mean in zip(SIMPLE, [last, np.r_[valid, test]]):
                found = self._rows(name, Prediction(mean, 0 * mean, 0 * mean), ahead)
                rows += [{"model": model} | row for row in found]
        return pd.DataFrame(rows)

    def _rows(self, name: str, found: Prediction, ahead: int) -> list[dict]:
        trace = self.targets[name]
        parts = found.mean, found.aleatoric, found.epistemic, trace.values[trace.train_end :]
        rows, test_start = [], trace.test_start - trace.train_end
        for channel, resource in enumerate(self.resources):
            mean, aleatoric, epistemic, actual = (part[:, channel] for part in parts)
            forecast = Forecast(mean, aleatoric, epistemic, actual, ahead, test_start)
            rows.append({"trace": name, "resource": resource, "forecast": forecast})
        return rows


@dataclass(frozen=True, eq=False)
class Clusters:
    """Each trace as a table [resource, time], and split for training alone or together."""

    wides: dict[str, pd.DataFrame]
    resources: list[str]
    alone: dict[str, Trace]
    together: dict[str, Trace]

    @classmethod
    def of(cls, wides: Mapping[str, pd.DataFrame], window: int) -> Self:
        """Only the resources that every trace has are kept."""
        resources = [r for r in ("cpu", "memory") if all(r in w.index for w in wides.values())]
        wides = {name: wide.loc[resources] for name, wide in wides.items()}
        together = split(wides, pooled=True)
        for name, trace in together.items():
            if trace.train_end < window + FEWEST_TARGETS:
                raise InputError(
                    f"{name} has {trace.train_end} training steps before any trace of its dates is "
                    "tested. Cut the traces to the same dates, supply longer ones, or shorten the "
                    "window."
                )
        return cls(wides, resources, split(wides, pooled=False), together)

    def room(self) -> int:
        """The steps by which every test part could start later, and still be long enough."""
        shortest = min(len(trace.values) - trace.test_start for trace in self.alone.values())
        return max(shortest - FEWEST_TARGETS, 0)

    def later(self, steps: int) -> Self:
        """With the training and the validation part ending so many steps later."""

        def moved(trace: Trace) -> Trace:
            ends = trace.train_end, trace.valid_end, trace.test_start
            return Trace(trace.values, *(end + steps for end in ends))

        alone = {name: moved(trace) for name, trace in self.alone.items()}
        together = {name: moved(trace) for name, trace in self.together.items()}
        return replace(self, alone=alone, together=together)

    def training_set(
        self, sources: Sequence[str], targets: Sequence[str] = (), resources: Sequence[str] = ()
    ) -> TrainingSet:
        """By default, the targets are the sources, and the resources are all."""
        targets, resources = targets or sources, list(resources or self.resources)
        channels = [self.resources.index(resource) for resource in resources]
        splits = self.alone if len({*sources, *targets}) == 1 else self.together
        return TrainingSet(
            {name: splits[name].channels(channels) for name in sources},
            {name: self.alone[name].channels(channels) for name in targets},
            resources,
        )

    def training_sets(self) -> dict[str, dict[str, TrainingSet]]:
        """Those of M-B, M-U, S-B and S-U, as far as the data allows, each under its own name."""
        pools = {"M": {"all": list(self.wides)}} if len(self.wides) > 1 else {}
        pools["S"] = {name: [name] for name in self.wides}
        outputs = {"B": {"both": self.resources}} if len(self.resources) > 1 else {}
        outputs["U"] = {resource: [resource] for resource in self.resources}
        return {
            f"{pool}-{output}": {
                f"{group}, {part}": self.training_set(names, resources=resources)
                for group, names in groups.items()
                for part, resources in parts.items()
            }
            for pool, groups in pools.items()
            for output, parts in outputs.items()
        }

    def held_out(self, names: Sequence[str], folds: int | None) -> dict[str, TrainingSet]:
        """Lessons that each forecast some of `names` from the rest: by default, one at a time."""
        count = min(folds or len(names), len(names))
        groups = [names[first::count] for first in range(count)]
        return {
            " ".join(group): self.training_set([name for name in names if name not in group], group)
            for group in groups
        }


def scaled(wide: pd.DataFrame) -> pd.DataFrame:
    """wide[resource, time] from 0 to 1 over its training part, much as the paper's traces come."""
    past = wide.iloc[:, : split({"": wide}, pooled=False)[""].train_end]
    return wide.sub(past.min(axis=1), axis=0).div(past.max(axis=1) - past.min(axis=1), axis=0)


def shortened(traces: Mapping[str, Trace], share: float, least: int) -> dict[str, Trace]:
    """The first `share` of each trace, a fifth of it to validate, for timing the training."""
    found = {}
    for name, trace in traces.items():
        end = min(max(round(share * len(trace.values)), least), trace.valid_end)
        found[name] = replace(trace, train_end=end - end // 5, valid_end=end)
    return found
