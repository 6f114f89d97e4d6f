"""The traces of notebook 02, and each network's settings and training data, as jobs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from fleetcast.data import load_cluster, to_wide
from fleetcast.data.sets.clusters import PAPER_TRACES
from fleetcast.forecasting import forecaster, hbnn
from fleetcast.forecasting.forecasts import resolved
from fleetcast.forecasting.registry import lineup
from fleetcast.forecasting.windows import split
from fleetcast_notebooks.harness import Input, Job, Run, grid, published
from fleetcast_notebooks.hbnn import jobs
from fleetcast_notebooks.hbnn.parameters import SHUFFLED, TRANSFERS

AUTHORS = published("hbnn_settings").fillna("").set_index(["model", "trace", "resource"])


def load(name: str) -> pd.DataFrame:
    """[resource, time]. The paper's traces come scaled to about 0 to 1, and others are made so."""
    wide = to_wide(load_cluster(name))
    if name in PAPER_TRACES:
        return wide
    past = wide.iloc[:, : split({"": wide}, pooled=False)[""].train_end]
    return wide.sub(past.min(axis=1), axis=0).div(past.max(axis=1) - past.min(axis=1), axis=0)


def as_published(model: str, trace: str = "", resource: str = "") -> hbnn.Settings:
    """The authors' settings. A trace that is not theirs gets their layers for pooled traces."""
    head, pooled = model[4:], model.startswith("M")
    key = model, "" if pooled else trace, resource if model[2] == "U" else ""
    chosen = AUTHORS.loc[key if key in AUTHORS.index else (f"M-B-{head}", "", "")].to_dict()
    chosen["dense"] = tuple(map(int, chosen["dense"].split()))
    loader = {"scaling": "none", "shuffled": True} if pooled else {"scaling": "range"}
    return hbnn.Settings(
        head, stride=1, rectified=True, epochs=2000, patience=50, **chosen, **loader
    )


class Study:
    """A run's traces. Its methods list the jobs that score a model on all of them."""

    def __init__(self, run: Run) -> None:
        self.run, self.settings = run, run.settings
        self.traces: dict[str, Input] = {}
        self.family: list[str] = []
        for name in run.settings.traces:
            known: tuple = ("same", ["clusters"]) if name in PAPER_TRACES else ()
            label, trace = run.dataset(name, partial(load, name), *known)
            self.traces[label] = trace
            self.family += [label] * (name in run.settings.family)
        others = [trace.value for name, trace in self.traces.items() if name not in PAPER_TRACES]
        self.resources = ["cpu", "memory"][: min(map(len, others), default=2)]
        pools = "M" if len(self.traces) > 1 else "S"
        self.kind = f"{pools}-{'B' if 'memory' in self.resources else 'U'}"  # M-B, if it can be
        self.flagship = f"{self.kind}-HBNN"

    def networks(self, name: str, seeds: int, label: str = "") -> list[Job]:
        """One of the paper's twelve, such as S-U-LSTMD. None, if the traces do not allow it."""
        model, resources = name.removesuffix(SHUFFLED), self.resources
        changes: dict[str, Any] = {}
        pooled, both = model[0] == "M", model[2] == "B"
        if (pooled and self.kind[0] != "M") or (both and self.kind[2] != "B"):
            return []
        if name != model:
            resources, changes = resources if both else ["cpu"], {"shuffled": True}
        groups = [[*self.traces]] if pooled else [[trace] for trace in self.traces]
        outputs = [resources] if both else [[resource] for resource in resources]
        tuned = pooled and model == self.flagship and not label  # for the tables on transfer
        found = []
        for group, output, seed in product(groups, outputs, self._seeds(seeds)):
            settings = replace(self._settings(model, group[0], output[0]), **changes)
            found.append(self._job(label or name, settings, group, group, output, seed, tuned))
        return found

    def transfer(self) -> list[Job]:
        """The pooled HBNN without the traces that it is tested on, and on the family alone."""
        scenarios, names, family = [], [*self.traces], self.family
        if 1 < len(family) < len(names):
            scenarios.append(("TL-GC19 All", family, names))
        for prefix, group in {"": names, "TL-GC19 ": family if scenarios else []}.items():
            count = min(self.settings.folds or len(group), len(group)) if len(group) > 1 else 0
            for held_out in (group[first::count] for first in range(count)):
                rest = [name for name in group if name not in held_out]
                scenarios.append((f"{prefix}All-but-one", rest, held_out))
        settings = self._settings(self.flagship, "", "cpu")
        return [
            self._job(label, settings, sources, targets, self.resources, seed, True)
            for label, sources, targets in scenarios
            for seed in self._seeds(self.settings.transfer_seeds or self.settings.seeds)
        ]

    def ours(self) -> list[Job]:
        """The network of `fleetcast.reserve`, which learns what ridge gets wrong."""
        given, names = self.settings, [*self.traces]
        settings = hbnn.Settings("LSTMD", given.window, given.ahead, 4, 4, anchored=True)
        settings = replace(settings, **given.pooled)
        return [
            self._job("ours", settings, names, names, self.resources, seed, False)
            for seed in self._seeds(given.repeats)
        ]

    def rules(self) -> list[Job]:
        return [job for name in jobs.RULES for job in self._on_each(name, jobs.rule, model=name)]

    def pretrained(self) -> list[Job]:
        """Those that can run here. Tables say which cannot, and which have seen the traces."""
        if not (asked := self.settings.pretrained):
            return []
        options, found = self.settings.model_options, []
        family, absent = lineup(list(asked), options)
        self.run.models(family, absent)
        for name in family:
            made_from = options.get(name), self.run.weights.get(name)
            model = Input(repr(made_from), partial(forecaster, name, options.get(name)))
            found += self._on_each(name, jobs.forecaster, model=model, **asked[name])
        return found

    def mine(self) -> list[Job]:
        """A subclass of the paper's network trains as the flagship does."""
        found = []
        for label, model in self.settings.my_models.items():
            if isinstance(model, type) and issubclass(model, hbnn.Network):
                for job in self.networks(self.flagship, self.settings.seeds, label):
                    found.append(job._replace(arguments=job.arguments | {"network": model}))
            else:
                built = resolved(model() if isinstance(model, type) else model, self.settings.seed)
                found += self._on_each(label, jobs.forecaster, model=built)
        return found

    def excerpts(self) -> list[Job]:
        window, ahead = self.settings.window, self.settings.ahead
        return grid(jobs.excerpt, trace=self.traces, window=[window], ahead=[ahead])

    def _seeds(self, count: int) -> range:
        return range(self.settings.seed, self.settings.seed + count)

    def _settings(self, model: str, trace: str, resource: str) -> hbnn.Settings:
        cuts = {"window": self.settings.window, "ahead": self.settings.ahead}
        for prefix, more in self.settings.authors.items():
            cuts |= more if model.startswith(prefix) else {}
        return replace(as_published(model, trace, resource), **cuts)

    def _job(
        self,
        label: str,
        settings: hbnn.Settings,
        sources: Sequence[str],
        targets: Sequence[str],
        resources: Sequence[str],
        seed: int,
        tuned: bool,
    ) -> Job:
        arguments = {
            "sources": {name: self.traces[name] for name in sources},
            "targets": {name: self.traces[name] for name in targets},
            "resources": resources,
            "settings": settings,
            "seed": seed,
            "tuning": self.settings.tuning if tuned else None,
        }
        arguments |= {name: getattr(self.settings, name) for name in ("draws", "memory", "trials")}
        return Job(
            {"model": label, "seed": seed},
            jobs.network,
            arguments,
            self.flagship * (label in TRANSFERS),
        )

    def _on_each(self, label: str, function: Any, **arguments: Any) -> list[Job]:
        shared = {name: getattr(self.settings, name) for name in ("window", "ahead", "memory")}
        wanted = arguments.pop("resources", self.resources)
        shared["resources"] = [resource for resource in self.resources if resource in wanted]
        labels = {"model": label, "seed": self.settings.seed}
        return [
            Job(labels | {"trace": name}, function, shared | arguments | {"wide": trace})
            for name, trace in self.traces.items()
        ]
