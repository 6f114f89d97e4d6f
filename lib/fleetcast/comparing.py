"""`fleetcast.compare`: models on the same rolling windows, beside seasonal naive."""

import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fleetcast import escaping, latex
from fleetcast.arguments import check, check_size
from fleetcast.data.sets.named import load_panel
from fleetcast.data.tables import as_pandas
from fleetcast.errors import InputError, some
from fleetcast.forecasting import forecasts
from fleetcast.forecasting.backtests import Backtest, is_fatal
from fleetcast.forecasting.gaps import filled, lengths
from fleetcast.forecasting.nixtla import read_quantiles
from fleetcast.forecasting.quantiles import DECILES
from fleetcast.forecasting.registry import name_of, pretraining
from fleetcast.metrics.leaderboards import BASELINE, leaderboard, pooled, window_errors
from fleetcast.metrics.replay import consolidation
from fleetcast.metrics.uncertainty import Estimate
from fleetcast.output import export
from fleetcast.packing.placement import pack
from fleetcast_readers.formats.cross_validation import matched, split
from fleetcast_readers.series.panel import Panel

INTERVALS = ["mase", "crps", "relative_mase", "relative_crps"]


@dataclass(frozen=True, eq=False)
class Comparison:
    leaderboard: pd.DataFrame  # a row for each model, the best CRPS first
    errors: pd.DataFrame  # model, unique_id, mase, crps, coverage
    forecasts: pd.DataFrame  # model, unique_id, ds, cutoff, y, and a column for each level
    notes: list[str]  # on the windows, the repairs and the failures

    def _estimates(self, score: str) -> dict[str, Estimate]:
        rows = self.leaderboard[["model", score, f"{score}_low", f"{score}_high"]]
        return {model: Estimate(*numbers) for model, *numbers in rows.to_numpy()}

    def _shown(self) -> pd.DataFrame:
        table = self.leaderboard.filter(regex="^(?!.*_(low|high)$)").copy()
        for score in INTERVALS:
            table[score] = [str(each) for each in self._estimates(score).values()]
        return table.rename(columns=lambda name: name.replace("_", " "))

    def __repr__(self) -> str:
        table = self._shown().to_string(index=False, float_format="{:.3f}".format, na_rep="")
        return "\n".join([table, "", *self.notes])

    def _repr_markdown_(self) -> str:
        return "\n\n".join(
            [escaping.to_markdown(self._shown()), *map(escaping.markdown, self.notes)]
        )

    def plot(self) -> Any:
        """A figure of each model's MASE and CRPS over seasonal naive's, with 95% intervals."""
        import matplotlib.pyplot as plt

        from fleetcast import plots

        title, height = "Error against seasonal naive: lower is better", len(self.leaderboard)
        with plt.rc_context({"text.parse_math": False, "figure.constrained_layout.use": True}):
            figure, axes = plots.panels(2, title, height=0.3 * height + 1, sharey=True)
            for ax, score in zip(axes, ("mase", "crps")):
                plots.intervals(ax, self._estimates(f"relative_{score}"), reference=1)
                ax.set_xlabel(f"{score.upper()} over seasonal naive's, with its 95% interval")
        plt.close(figure)  # or a notebook would show it twice
        return figure

    def to_latex(
        self,
        path: str | Path | None = None,
        *,
        columns: Sequence[str] = ("model", "mase", "crps", "win_rate", "coverage"),
        digits: int = 3,
    ) -> str:
        """The leaderboard as a booktabs table with the best in bold. `path` also saves it."""
        best: Any = dict.fromkeys(INTERVALS, "min") | {"win_rate": "max", "coverage": 0.8}
        caption = f"{self.notes[0]} Brackets hold 95% intervals."
        text = latex.to_latex(self.leaderboard, caption, columns, best, digits)
        if path is not None:
            export(path, text, ".tex")
        return text

    def to_pdf(self, path: str | Path) -> Path:
        """Save `plot()` as a vector PDF."""
        from fleetcast.plots.style import pdf

        return export(path, pdf(self.plot()), ".pdf")


def compare(
    data: Any,
    models: Any,
    horizon: int,
    windows: int = 5,
    *,
    stride: int | None = None,
    capacity: float | None = None,
    quantile: float = 0.5,
    step: str | None = None,
    season: int | None = None,
    context: int | None = None,
    covariates: pd.DataFrame | None = None,
    clip: bool = False,
    seed: int = 0,
    **reading: Any,
) -> Comparison:
    """Backtest models on each series' last `windows` windows, which begin `stride` steps apart.

    models:   a list of what `forecast` takes as its model, and of tables in the layout of Nixtla's
              cross-validation; or a mapping from labels to those.
    stride:   by default the horizon.
    capacity: of a host. The leaderboard then has the `hosts` on which first fit packs each model's
              `quantile`, and the share of host-steps that were `overloads`.

    The other arguments are `forecast`'s. Forecasts are scored as they come, unless `clip` is set.

    >>> result = fleetcast.compare("examples/usage.csv", ["Median"], horizon=24, windows=3)
    >>> sorted(result.leaderboard.model)
    ['Median', 'SeasonalNaive']
    """
    check(horizon=horizon, windows=windows, stride=stride, capacity=capacity, quantile=quantile)
    check(season=season, context=context, seed=seed)
    levels = sorted({*DECILES, float(quantile)})
    panel = load_panel(data, step, **reading)
    task = forecasts.task_for(panel, horizon, season, context, levels)
    stride = horizon if stride is None else stride
    origins = _origins(panel, horizon, windows, stride)
    panel = _long_enough(panel, origins)
    known = (
        None
        if covariates is None
        else panel.aligned(as_pandas(covariates), 0, panel.values.shape[1] - origins[0])
    )
    entries, shape = _entries(models, seed), (windows, len(panel.ends), horizon, len(levels))
    check_size(models=len(entries), **dict(zip(["windows", "series", "steps", "levels"], shape)))
    wanted = _windows(panel, origins, horizon)
    tables = {  # first, so that a wrong one is refused before any work
        label: read_quantiles(*matched(label, entry, wanted), task.levels).reshape(shape)
        for label, entry in entries.items()
        if isinstance(entry, pd.DataFrame)
    }
    about = f"{len(panel.ends):,} series, in {windows} windows of {horizon} steps."
    notes = [f"{about} The season is {task.season} steps.", *panel.notes, *panel.gaps()]
    facts: dict[str, dict[str, Any]] = {}
    results: dict[str, Backtest] = {}
    for label, model in entries.items():
        began = time.perf_counter()
        try:
            if label in tables:
                results[label] = _given(tables[label], results[BASELINE], wanted)
                if results[label].points:
                    notes.append(
                        f"{label} gives points, so it has no band, and its CRPS is its error."
                    )
            else:
                results[label] = forecasts.run(
                    model, panel.values, origins, task, context, known, False
                )
                notes += _remarks(label, model, known)
        except Exception as error:  # the other models' results are still good
            if is_fatal(error) or label == BASELINE:
                raise
            notes.append(f"{label} has no score: {error}")
            warnings.warn(notes[-1], stacklevel=2)
            facts[label] = {"failures": len(origins) * len(panel.ends)}
            continue
        facts[label] = {
            "seconds": np.nan if label in tables else time.perf_counter() - began,
            "failures": int(results[label].fell_back.sum()),
            "seen": "" if label in tables else pretraining(model, panel.name),
        }
        notes += forecasts.failures(label, results[label], panel.ends.index)
        results[label] = forecasts.clipped(results[label], panel.values) if clip else results[label]
        if capacity is not None and (quantile == 0.5 or not results[label].points):
            facts[label] |= _placed(panel, results[label], capacity, quantile)
    if capacity is not None and (ended := panel.ends.index[panel.ends < _lately(panel)]).size:
        notes.append(f"Not placed, since they ended early: {some(ended)}.")
    return _scored(panel, wanted, results, facts, notes, task.season, -(-horizon // stride), seed)


def _origins(panel: Panel, horizon: int, windows: int, stride: int) -> range:
    steps, tested = panel.values.shape[1], horizon + (windows - 1) * stride
    if steps < tested + 2:
        raise InputError(
            f"{windows} windows of {horizon} steps need {tested + 2} steps, and the longest series "
            f"has {steps}. Lower windows or horizon, or supply more history."
        )
    return range(steps - tested, steps - horizon + 1, stride)


def _long_enough(panel: Panel, origins: range) -> Panel:
    kept = lengths(panel.values[:, : origins[0]]) >= 2
    if kept.all():
        return panel
    short = some(panel.ends.index[~kept])
    notes = [*panel.notes, f"Left out, as too short for these windows: {short}."]
    return replace(panel, values=panel.values[kept], ends=panel.ends[kept], notes=notes)


def _windows(panel: Panel, origins: range, horizon: int) -> pd.DataFrame:
    """unique_id, ds, cutoff and y, by origin, series and step."""
    parts = []
    for origin in origins:
        rows = panel.table(np.arange(origin, origin + horizon))
        rows["cutoff"] = panel.table(np.full(horizon, origin - 1)).ds
        parts.append(rows.assign(y=panel.values[:, origin : origin + horizon].ravel()))
    return pd.concat(parts, ignore_index=True)


def _entries(models: Any, seed: int) -> dict[str, Any]:
    """Forecasters and tables by label, with seasonal naive first."""
    listed = models if isinstance(models, list | tuple) else [models]
    pairs = models.items() if isinstance(models, Mapping) else [(None, each) for each in listed]
    entries: dict[str, Any] = {BASELINE: forecasts.resolved(BASELINE, seed)}
    for given, model in pairs:
        if isinstance(model, str) and model == BASELINE and given in (None, BASELINE):
            continue
        for label, entry in _labelled(given, model, seed).items():
            label = f"{label} (yours)" if label == BASELINE else label
            if label in entries:
                raise InputError(f"Two models are called {label}. Give a mapping of labels.")
            entries[label] = entry
    return entries


def _labelled(label: Any, model: Any, seed: int) -> dict[str, Any]:
    """A forecaster, or each model of a table. Without a `label` they go by their own names."""
    if (table := as_pandas(model)) is None:
        found = forecasts.resolved(model, seed)
        own = {model if isinstance(model, str) else name_of(found): found}
    elif len(own := split(table)) > 1 and label not in (None, *own):
        raise InputError(
            f"The table for {label} holds {some(list(own))}. Label it with one of those, or put "
            "it in a list to score them all."
        )
    return own if label is None else {str(label): own.get(label, next(iter(own.values())))}


def _given(quantiles: np.ndarray, naive: Backtest, wanted: pd.DataFrame) -> Backtest:
    """As for any model, seasonal naive stands in for a window that has no finite forecast."""
    scored = wanted.y.notna().to_numpy().reshape(quantiles.shape[:3])
    absent = ~np.isfinite(quantiles).all(axis=3)
    failed = (absent & scored).any(axis=2)
    if failed.all():
        raise InputError("its table has a missing value in every window.")
    mended = np.where((absent | failed[..., None])[..., None], naive.quantiles, quantiles)
    reasons = {"the forecast was not finite": int(failed.sum())}
    points = not (np.ptp(quantiles, axis=3) > 0).any()
    return replace(
        naive, quantiles=np.sort(mended), fell_back=failed, failures=reasons, points=points
    )


def _remarks(label: str, model: Any, covariates: np.ndarray | None) -> list[str]:
    remarks = [f"auto is {name_of(model)}."] if label == "auto" else []
    if covariates is not None and not model.takes_covariates:
        remarks.append(f"{label} takes no covariates.")
    return remarks


def _lately(panel: Panel) -> Any:
    """Series that end after this are in step with the latest, to within their clocks' phase."""
    return panel.ends.max() - panel.clock.step * 0.99


def _placed(panel: Panel, result: Backtest, capacity: float, quantile: float) -> dict[str, float]:
    """CloudCons' measures, as means over the windows."""
    running, rows = (panel.ends >= _lately(panel)).to_numpy(), []
    values = filled(panel.values[running]).clip(0)
    for origin, plan in zip(result.origins, result.at(quantile)[:, running].clip(0)):
        packing = pack(plan, capacity)
        scores = consolidation(
            packing.host_of, values[:, origin : origin + plan.shape[1]], capacity
        )
        rows.append({"hosts": packing.hosts, "util": scores["util"], "overloads": scores["vr"]})
    return pd.DataFrame(rows).mean().to_dict()


def _scored(
    panel: Panel,
    wanted: pd.DataFrame,
    results: dict[str, Backtest],
    facts: dict[str, dict],
    notes: list[str],
    season: int,
    block: int,
    seed: int,
) -> Comparison:
    wide, errors, tables = pd.DataFrame(panel.values, panel.ends.index), [], []
    for label, result in results.items():
        deciles = result.at(DECILES)
        errors.append(window_errors(wide, result.origins, deciles, season).assign(model=label))
        columns = dict(zip(map(str, result.levels), result.quantiles.reshape(len(wanted), -1).T))
        if result.points:  # a user's table, which has no past errors to make a band from
            errors[-1]["steps"] = 0
        tables.append(wanted.assign(**columns))
    rows = pd.concat(errors)
    if idle := (~errors[0].groupby("unique_id", observed=True).moves.any()).sum():
        notes.append(f"{idle:,} series are idle throughout, and count only in CRPS.")
    if unscaled := (~errors[0].has_scale).sum():
        why = "which are idle, wake from idleness, have no reading, or have too short a history"
        notes.append(
            f"MASE leaves out {unscaled:,} of {len(errors[0]):,} windows of a series, {why}."
        )
    board = leaderboard(rows, block, seed)
    ends = {
        f"{score}_{end}": board[score].map(attrgetter(end))
        for score in INTERVALS
        for end in ("low", "high")
    }
    board[INTERVALS] = board[INTERVALS].map(attrgetter("value"))
    board = board.reindex([*board.index, *(label for label in facts if label not in results)])
    board = board.join(pd.DataFrame.from_dict(facts, orient="index")).assign(**ends)
    every = pd.concat(tables, keys=list(results), names=["model"]).reset_index("model")
    by_series = pooled(rows, ["model", "unique_id"]).reset_index()
    return Comparison(board.reset_index(), by_series, every.reset_index(drop=True), notes)
