"""Series that add up: bottom series, and the matrix S that sums them to every level."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Self

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, some
from fleetcast_readers.series.calendars import calendar_of


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Series that add up. Build one with `from_labels` or `from_matrix`."""

    bottom: pd.DataFrame  # [bottom series, time]
    summing: pd.DataFrame  # S [series, bottom series], with the bottom series last
    levels: dict[str, list[str]]  # the series of each level
    season: int
    repairs: dict[str, int] = field(default_factory=dict)
    # [bottom series, time]: false before a series began and after it ended. None is all true.
    present: pd.DataFrame | None = None

    @property
    def values(self) -> np.ndarray:
        """[series, time], for every level"""
        return self.summing.to_numpy() @ self.bottom.to_numpy()

    def until(self, steps: int) -> Self:
        return replace(self, bottom=self.bottom.iloc[:, :steps])

    def last(self, steps: int) -> Self:
        return replace(self, bottom=self.bottom.iloc[:, -steps:])

    def as_now(self) -> Self:
        """The past as if today's series had always been there, and no others: for a model to read.

        A series that has ended is zero throughout. Before a late start, its own first readings
        repeat, rising and falling with the series that were there all along.
        """
        if self.present is None:
            return self
        present = self.present.loc[self.bottom.index, self.bottom.columns].to_numpy()
        values = self.bottom.to_numpy() * present[:, -1:]
        elders = np.abs(values[present.all(axis=1)]).sum(axis=0)
        for row in np.flatnonzero(present[:, -1] & ~present[:, 0]):
            start = present[row].argmax()
            life = values.shape[1] - start
            cycle = life - life % self.season or life
            usual = elders[start:].mean()
            swing = (elders / usual).clip(0.5, 2) if usual else np.ones(len(elders))
            twins = start + (np.arange(start) - start) % cycle
            values[row, :start] = values[row, twins] * swing[:start] / swing[twins]
        bottom = pd.DataFrame(values, self.bottom.index, self.bottom.columns)
        return replace(self, bottom=bottom, present=None)

    @classmethod
    def from_matrix(
        cls, table: pd.DataFrame, summing: pd.DataFrame, fill: str | None = None
    ) -> Self:
        """From a table of unique_id, ds and y, and S. Both are matched by name, in any order.

        The table may hold upper series too, which must then be the sums that S says they are.
        """
        names = list(summing.columns)
        if (
            summing.index.has_duplicates
            or summing.columns.has_duplicates
            or not summing.isin([0, 1]).all(axis=None)
        ):
            raise InputError("S must hold only 0 and 1, and name each row and column once.")
        if empty := list(summing.index[~summing.any(axis=1)]):
            raise InputError(f"The rows {empty[:5]} of S sum no series. Remove them.")
        own = summing.loc[summing.index.intersection(names)]
        if wrong := [name for name, row in own.iterrows() if row.sum() != 1 or not row[name]]:
            raise InputError(f"In S, the bottom series {wrong[:5]} must each sum only themselves.")
        given = set(table.unique_id)
        if odd := sorted(set(names) - given) or sorted(given - {*names, *summing.index}):
            raise InputError(
                f"The series {odd[:5]} are in only one of the data and S. Use the same names in "
                "both."
            )

        bottom, season, repairs, present = _regular(table[table.unique_id.isin(names)], fill)
        upper = summing.drop(index=own.index).astype(float)
        sums = upper @ bottom.loc[names]
        stated = table[table.unique_id.isin(upper.index)].pivot(
            index="unique_id", columns="ds", values="y"
        )
        stated = stated.reindex_like(sums)
        if (off := (stated - sums).abs() > 1e-4 * sums.abs() + 1e-8).any(axis=None):
            name, when = off.stack().idxmax()
            raise InputError(
                f"{name!r} is {stated.loc[name, when]:g} at {when}, but its parts add up to "
                f"{sums.loc[name, when]:g}. Correct it, or leave it out to have it computed."
            )
        identity = pd.DataFrame(np.eye(len(names)), names, names)
        return cls(
            bottom.loc[names],
            pd.concat([upper, identity]),
            _levels(upper) | {"bottom": names},
            season,
            repairs,
            present,
        )

    @classmethod
    def from_labels(
        cls, table: pd.DataFrame, chains: Sequence[Sequence[str]], fill: str | None = None
    ) -> Self:
        """From a table of ds, y and label columns.

        Each chain nests its columns, as [["city", "zone", "pod"]] does. Several chains cross.
        """
        columns = [column for chain in chains for column in chain]
        if (
            not columns
            or len(set(columns)) < len(columns)
            or not {*columns, "ds", "y"} <= set(table)
        ):
            raise InputError(
                f"The table needs ds, y and the distinct labels {columns}; it has {list(table)}."
            )
        if (table[columns].isna() | (table[columns] == "")).any(axis=None):
            raise InputError("Some rows lack a label. Fill it in, or remove rows that are totals.")
        labels = table[columns].astype(str).drop_duplicates().sort_values(columns)

        def named(rows: pd.DataFrame, kept: list[str]) -> pd.Series:
            parts = [
                rows[c].astype(str) if c in kept else pd.Series("*", rows.index) for c in columns
            ]
            return parts[0].str.cat(parts[1:], sep="/") if len(parts) > 1 else parts[0]

        names, rows, levels = named(labels, columns).to_numpy(), [], {}
        for depths in product(*(range(len(chain) + 1) for chain in chains)):
            kept = [column for chain, depth in zip(chains, depths) for column in chain[:depth]]
            block = pd.get_dummies(named(labels, kept).set_axis(names), dtype=float).T
            block = block.loc[names] if kept == columns else block
            rows.append(block if kept else block.set_axis(["total"]))
            title = " by ".join(chain[depth - 1] for chain, depth in zip(chains, depths) if depth)
            levels[title or "total"] = list(rows[-1].index)
        summing = pd.concat(rows)
        if summing.index.has_duplicates:
            raise InputError("Labels with / or * in them give two series one name. Rename them.")
        table = table.assign(unique_id=named(table, columns))
        bottom, season, repairs, present = _regular(table, fill)
        return cls(bottom.loc[names], summing, levels, season, repairs, present)


def _levels(upper: pd.DataFrame) -> dict[str, list[str]]:
    """Runs of rows that cover each bottom series once, or else rows with as many ancestors."""
    rows = upper.to_numpy()
    covered = rows.cumsum(axis=0)
    level = covered.max(axis=1) - 1
    if len(rows) and (np.ptp(covered, axis=1).max() > 1 or np.ptp(covered[-1])):
        size = rows.sum(axis=1)
        level = ((rows @ rows.T == size[:, None]) & (size > size[:, None])).sum(axis=1)
    return {
        f"level {n + 1}": list(upper.index[level == value])
        for n, value in enumerate(np.unique(level))
    }


def _regular(
    table: pd.DataFrame, fill: str | None
) -> tuple[pd.DataFrame, int, dict[str, int], pd.DataFrame | None]:
    """[series, time] on a full calendar, its season, the repairs, and when each series was there.

    A series adds nothing to the sums before its first reading, or once it has ended.
    """
    if fill not in (None, "zero", "interpolate"):
        raise InputError(f"fill must be None, 'zero' or 'interpolate'; got {fill!r}.")
    if (twice := table.duplicated(["unique_id", "ds"])).any():
        name, when = table[twice].iloc[0][["unique_id", "ds"]]
        raise InputError(f"{name!r} has two rows for {when}. Add a label that tells them apart.")
    wide = table.pivot(index="ds", columns="unique_id", values="y").astype(float)
    if len(wide) < 3 or not isinstance(wide.index, pd.DatetimeIndex):
        raise InputError("A hierarchy needs timestamps in ds, and at least three of them.")
    calendar, season = calendar_of(wide.index)
    wide = wide.reindex(calendar)
    started, ended = wide.notna().cummax(), _ended(wide)
    present = started & ~ended
    gaps = present & wide.isna()
    if gaps.any(axis=None) and fill is None:
        when, name = gaps.stack().idxmax()
        raise InputError(
            f"{name!r} has no value at {when}, one of {gaps.sum().sum()} gaps. Set fill to 'zero' "
            "if nothing happened then, or to 'interpolate' if it ran and was not recorded."
        )
    if ended.any(axis=None):
        gone = some(wide.columns[ended.any()])
        remedy = "If one is only late, cut the table where it is complete"
        warnings.warn(f"{gone} ended, and will be forecast as zero. {remedy}.", stacklevel=3)
    wide = (wide.interpolate() if fill == "interpolate" else wide).where(present).fillna(0)
    repairs = {
        "steps before a late start set to zero": (~started).sum().sum(),
        "steps after an end set to zero": ended.sum().sum(),
        "gaps filled": gaps.sum().sum(),
    }
    counts = {what: int(count) for what, count in repairs.items() if count}
    return wide.T, season, counts, None if present.all(axis=None) else present.T


def _ended(wide: pd.DataFrame) -> pd.DataFrame:
    """[time, series]: a last silence of two steps or more, and over twice any earlier gap."""
    ended = np.zeros(wide.shape, bool)
    for column, known in enumerate(wide.notna().to_numpy().T):
        if len(readings := np.flatnonzero(known)):
            silence = len(known) - 1 - readings[-1]
            longest_gap = np.diff(readings).max(initial=1) - 1
            ended[readings[-1] + 1 :, column] = silence > max(1, 2 * longest_gap)
    return pd.DataFrame(ended, wide.index, wide.columns)
