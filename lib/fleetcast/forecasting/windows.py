"""Sliding windows, and long traces that are split in time for the models that read them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from fleetcast.errors import InputError


@dataclass(frozen=True, eq=False)
class Trace:
    """Training ends at `train_end` and validation at `valid_end`. Tests begin at `test_start`."""

    values: np.ndarray  # [step, channel]
    train_end: int
    valid_end: int
    test_start: int

    def channels(self, chosen: list[int]) -> "Trace":
        return replace(self, values=self.values[:, chosen])

    def targets(self, window: int, ahead: int) -> tuple[range, range]:
        """The steps to predict in training, and in validation."""
        first = window + ahead - 1
        if self.train_end <= first or self.valid_end <= self.train_end:
            raise InputError(
                f"A trace has {self.train_end} training steps, too few for a window of {window}. "
                "Supply a longer trace, or shorten the window."
            )
        return range(first, self.train_end), range(self.train_end, self.valid_end)


def windows_before(values: np.ndarray, targets: range, window: int, ahead: int) -> np.ndarray:
    """A view [target, channel, window] of what is known `ahead` steps before each target."""
    first, stop = targets.start - ahead - window + 1, targets.stop - ahead - window + 1
    if first < 0 or targets.stop - ahead > len(values):
        raise InputError(
            f"With {len(values)} steps and a window of {window}, the steps that can be forecast "
            f"are {window + ahead - 1} to {len(values) + ahead - 1}; got {targets}."
        )
    return sliding_window_view(values, window, axis=0)[first:stop]


def windows_from(values: np.ndarray, context: int, horizon: int) -> np.ndarray:
    """A view [series, origin, step] of values[series, step], with NaN beyond their end.

    A window is `context` steps and the `horizon` after them. The origins run from `context` to the
    number of steps.
    """
    padded = np.pad(np.asarray(values, float), ((0, 0), (0, horizon)), constant_values=np.nan)
    return sliding_window_view(padded, context + horizon, axis=1)


def split(wides: Mapping[str, pd.DataFrame], pooled: bool) -> dict[str, Trace]:
    """The last 20% of each [channel, time] table tests, and the last 20% before that validates.

    When traces are pooled, each also stops learning where the test period of any trace from
    the same dates begins, since their loads may move together.
    """
    tests = {name: wide.columns[int(0.8 * wide.shape[1]) :] for name, wide in wides.items()}
    traces = {}
    for name, wide in wides.items():
        others = tests.values() if pooled else [tests[name]]
        cut = min(test[0] for test in others if test[-1] >= wide.columns[0])
        valid_end = int(wide.columns.searchsorted(cut))
        test_start = wide.shape[1] - len(tests[name])
        traces[name] = Trace(wide.to_numpy().T, int(0.8 * valid_end), valid_end, test_start)
    return traces
