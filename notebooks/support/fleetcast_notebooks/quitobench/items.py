"""Items with channels, each cut once for QuitoBench's protocol, and a model's errors on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fleetcast.forecasting.windows import Trace
from fleetcast_notebooks.quitobench.rolling import Predict, score_windows, standardised


@dataclass(frozen=True, eq=False)
class Item:
    frame: pd.DataFrame  # times down, channels across
    cut: int  # the first step of the test part

    @property
    def day(self) -> int:
        """In steps."""
        return max(2, round(pd.Timedelta("1D") / self.frame.index.diff()[-1]))

    @property
    def past(self) -> np.ndarray:
        return self.frame.to_numpy(float)[: self.cut]

    @property
    def trace(self) -> Trace:
        return standardised(self.frame.to_numpy(float), self.cut)

    @classmethod
    def of(cls, frame: pd.DataFrame, test_steps: int, cutoff: str | None) -> Self:
        """Cut at the date `cutoff`, or else `test_steps` before the end."""
        if cutoff:
            return cls(frame, int(frame.index.searchsorted(pd.Timestamp(cutoff))))
        return cls(frame, max(len(frame) - test_steps, 0))

    def fault(self, context: int, horizon: int) -> str | None:
        """Why the item cannot be scored with windows this long."""
        validation = int(0.2 * self.cut)
        training, test = self.cut - validation, len(self.frame) - self.cut
        if training < context + horizon or min(validation, test) < horizon:
            return "too short for the longest window"
        return None if np.ptp(self.past[:training], axis=0).all() else "flat in training"

    def window(self, first: int, stop: int) -> pd.DataFrame:
        """z-scores [channel, time], at steps counted from the cut."""
        steps = slice(self.cut + first, self.cut + stop)
        return pd.DataFrame(self.trace.values[steps].T, columns=self.frame.index[steps])


def with_shared_channels(frames: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each frame's first channels: as many as all of them have."""
    channels = min(frame.shape[1] for frame in frames.values())
    return {name: frame.iloc[:, :channels] for name, frame in frames.items()}


def evaluate(
    predict: Predict,
    traces: Mapping[str, Trace],
    context: int,
    horizons: Sequence[int],
    strides: Mapping[str, int],
) -> pd.DataFrame:
    """`score_windows` on each part in `strides`. Test rows also hold the `first` forecast."""
    parts = []
    for part, stride in strides.items():
        table = score_windows(predict, traces, part, context, horizons, stride, keep=part == "test")
        parts.append(table.assign(part=part))
    return pd.concat(parts, ignore_index=True)
