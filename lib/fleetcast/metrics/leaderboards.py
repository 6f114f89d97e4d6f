"""How close forecasts came: MASE and CRPS, and models' scores beside seasonal naive's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast.forecasting.quantiles import DECILES, pinball
from fleetcast.metrics.uncertainty import Estimate, bootstrap

BASELINE = "SeasonalNaive"
# Each score is one column of `window_errors` summed, over another summed.
SCORES = {
    "mase": ("scaled", "has_scale"),
    "crps": ("loss", "size"),
    "coverage": ("inside", "steps"),
}
_SUMMED = [column for pair in SCORES.values() for column in pair]
IDLE = 1e-3  # of its level: a series that stays within this span has nothing to forecast
BLIPS = 0.02  # the share of its history, at either end, that may lie further out
WORST = 10  # times its usual change: no window adds more to MASE


def mase(actual: np.ndarray, median: np.ndarray, history: np.ndarray, season: int) -> np.ndarray:
    """Each series' MAE over its history's mean absolute seasonal difference. Time runs last.

    A history that repeats itself exactly gives no scale, and NaN: the caller must count those.

    >>> mase(np.array([[9.0]]), np.array([[8.0]]), np.array([[2.0, 4.0, 6.0]]), season=1).tolist()
    [0.5]
    """
    if history.shape[-1] <= season:
        raise InputError(f"MASE needs more than one season ({season} steps) of history.")
    if actual.shape != median.shape:
        raise InputError(f"The forecast has the shape {median.shape}, the actuals {actual.shape}.")
    return np.abs(actual - median).mean(axis=-1) / seasonal_scale(history, season)


def seasonal_scale(history: np.ndarray, season: int) -> np.ndarray:
    """The mean absolute change over a season, where both steps are known. NaN in place of 0."""
    changes = np.abs(history[..., season:] - history[..., :-season])
    total = np.nansum(changes, axis=-1)
    rounding = 1e-12 * np.nansum(np.abs(history), axis=-1)  # such as averaging a constant leaves
    return np.where(total > rounding, total, np.nan) / np.isfinite(changes).sum(axis=-1).clip(1)


def crps(actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float] = DECILES) -> float:
    """The mean over levels of twice the summed pinball loss, over the summed |actual|.

    >>> crps(np.array([10.0]), np.array([[8.0]]), levels=[0.5])
    0.2
    """
    if quantiles.shape != (*actual.shape, len(levels)):
        raise InputError(
            f"Expected quantiles of the shape {(*actual.shape, len(levels))}: the actuals' shape "
            f"and one value per level. Got {quantiles.shape}."
        )
    loss = pinball(actual[..., None], quantiles, levels).mean(axis=-1)
    return float(2 * loss.sum() / np.abs(actual).sum())


def window_errors(
    wide: pd.DataFrame,
    origins: Sequence[int],
    deciles: np.ndarray,
    season: int,
    robust: bool = True,
) -> pd.DataFrame:
    """A row for each origin and series of wide[series, step], from [origin, series, step, decile].

    Steps without a reading are not scored. A history that repeats exactly gives MASE no scale.
    Unless `robust` is off, as in published benchmarks, a nearly idle series decides no score: see
    `_telling`. A window's MASE is then at most WORST.
    """
    values, parts = wide.to_numpy(float), []
    for origin, found in zip(origins, deciles):
        actual = values[:, origin : origin + found.shape[1]]
        steps = np.isfinite(actual).sum(axis=1)
        scale = seasonal_scale(values[:, :origin], season)
        with np.errstate(invalid="ignore"):
            scaled = np.nansum(np.abs(actual - found[..., 4]), axis=1) / steps / scale
        moves = np.ones(len(values), bool)
        if robust:
            moves, steady = _telling(values[:, : origin + found.shape[1]], origin, season, scale)
            scaled = np.where(moves & steady, scaled.clip(max=WORST), np.nan)
        inside = (found[..., 0] <= actual) & (actual <= found[..., -1])
        columns = {
            "scaled": np.nan_to_num(scaled),
            "has_scale": np.isfinite(scaled),
            "loss": 2 * np.nansum(pinball(actual[..., None], found, DECILES).mean(axis=2), axis=1),
            "size": np.nansum(np.abs(actual), axis=1),
            "inside": moves * inside.sum(axis=1),
            "steps": moves * steps,
            "moves": moves,
        }
        parts.append(pd.DataFrame({"origin": origin, "unique_id": wide.index} | columns))
    return pd.concat(parts, ignore_index=True)


def _telling(
    values: np.ndarray, origin: int, season: int, scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[series]: whether it is not idle, and whether its history's `scale` suits the window.

    The scale does not if the series wakes, and changes over WORST times as much as before. Neither
    depends on a forecast, so every model is scored on the same windows.
    """
    history = np.sort(values[:, :origin])  # with NaN last
    last = np.isfinite(history).sum(axis=1, keepdims=True) - 1
    blips = (BLIPS * last).astype(int)
    usual = np.take_along_axis(history, np.c_[blips, last - blips], axis=1)
    judged = np.c_[usual, values[:, origin:]]
    span = np.fmax.reduce(judged, axis=1) - np.fmin.reduce(judged, axis=1)
    moves = span > IDLE * np.fmax.reduce(np.abs(judged), axis=1)
    moves |= not moves.any()  # then those small changes are what is asked about
    return moves, ~(seasonal_scale(values[:, max(origin - season, 0) :], season) > WORST * scale)


def pooled(errors: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The scores of each group of `window_errors`' rows."""
    sums = errors.groupby(by, sort=False, observed=True)[_SUMMED].sum()
    return pd.DataFrame(
        {score: sums[a] / sums[b].where(sums[b] > 0) for score, (a, b) in SCORES.items()}
    )


def leaderboard(errors: pd.DataFrame, block: int = 1, seed: int = 0) -> pd.DataFrame:
    """Each model's scores, from `window_errors`' rows with a column `model`. The best CRPS leads.

    The intervals resample both series and origins, the latter in blocks of `block` neighbours.
    """
    grids = {
        model: rows.pivot(index="origin", columns="unique_id", values=_SUMMED).astype(float)
        for model, rows in errors.groupby("model", sort=False)
    }
    losses = pd.DataFrame({model: grid["loss"].sum() for model, grid in grids.items()})
    if "moves" in errors:
        losses = losses[errors.groupby("unique_id", observed=True).moves.any()]
    board = {}
    for model, grid in grids.items():
        row: dict = {}
        for score in ("mase", "crps"):
            own, units = (grid[column] for column in SCORES[score])
            row[score] = _ratio(own, units, block, seed)
            row[f"relative_{score}"] = _ratio(own, grids[BASELINE][SCORES[score][0]], block, seed)
        ties = np.isclose(losses[model], losses[BASELINE], atol=0)
        row["win_rate"] = np.where(ties, 0.5, losses[model] < losses[BASELINE]).mean()
        board[model] = row
    table = pd.DataFrame(board.values(), pd.Index(board, name="model"))
    table["coverage"] = pooled(errors, ["model"]).coverage
    return table.sort_values("crps", key=lambda crps: crps.str[0], kind="stable")


def _ratio(above: pd.DataFrame, below: pd.DataFrame, block: int, seed: int) -> Estimate:
    both = np.stack([above, below])  # [2, origin, series]

    def of(origins: np.ndarray, series: np.ndarray) -> float:
        drawn = [np.bincount(rows, minlength=len(rows)) for rows in (origins, series)]
        first, second = both @ drawn[1] @ drawn[0]
        return first / second if second else np.nan

    return bootstrap(of, *above.shape, block=block, seed=seed)
