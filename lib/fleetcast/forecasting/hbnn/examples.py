"""Traces cut into passes: a window and what follows it, for `stretch` neighbouring targets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view

from fleetcast.forecasting.hbnn.network import Settings, surprise
from fleetcast.forecasting.neural.trainer import tensor
from fleetcast.forecasting.windows import Trace, windows_before

VALIDATION_PASSES = 4096  # at most, evenly spaced
FEWEST_BATCHES = 10  # in an epoch, or a short trace would get a handful of updates in all


def _rows(train: int, valid: int, stretch: int, shuffled: bool) -> tuple[torch.Tensor, ...]:
    """Where the training and the validation passes begin, in a trace with so many targets."""
    if not shuffled:
        return torch.arange(train - stretch + 1), train + torch.arange(valid // stretch) * stretch
    held_out = torch.randperm((train + valid) // stretch)[: valid // stretch] * stretch
    starts = torch.arange(train + valid - stretch + 1)
    return starts[((starts[:, None] - held_out).abs() >= stretch).all(dim=1)], held_out


@dataclass(frozen=True, eq=False)
class Examples:
    """Row r of the joined traces begins a pass. No pass has targets in two parts of a trace."""

    inputs: torch.Tensor  # [row, channel, window + stretch - 1], a view
    goals: torch.Tensor  # [row, stretch, channel], a view
    training: torch.Tensor  # rows
    validation: torch.Tensor
    count: int  # of training targets

    @classmethod
    def of(
        cls,
        traces: Sequence[Trace],
        inputs: Sequence[np.ndarray],
        goals: Sequence[np.ndarray],
        settings: Settings,
    ) -> Self:
        """Each trace has inputs[step, channel] and goals[target, channel] up to its `valid_end`."""
        parts = [trace.targets(settings.window, settings.ahead) for trace in traces]
        stretch = min(settings.stretch, *(len(part) for both in parts for part in both))
        training, validation, first = [], [], 0
        for (train, valid), scaled in zip(parts, inputs):
            rows = _rows(len(train), len(valid), stretch, settings.shuffled)
            training.append(first + rows[0])
            validation.append(first + rows[1])
            first += len(scaled)
        padded = [np.pad(y, ((0, len(x) - len(y)), (0, 0))) for x, y in zip(inputs, goals)]
        checked = torch.cat(validation)
        return cls(
            tensor(np.concatenate(inputs)).unfold(0, settings.window + stretch - 1, 1),
            tensor(np.concatenate(padded)).unfold(0, stretch, 1).mT,
            torch.cat(training),
            checked[:: math.ceil(len(checked) / VALIDATION_PASSES)],
            sum(len(train) for train, _ in parts),
        )

    def __getitem__(self, rows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.inputs[rows], self.goals[rows]

    def shifted(self, rows: torch.Tensor, spread: float) -> tuple[torch.Tensor, torch.Tensor]:
        """As if each pass had come at another level, so that no level is new to the network."""
        inputs, goals = self[rows]
        if not spread:
            return inputs, goals
        level = spread * torch.randn_like(inputs[..., :1])
        return inputs + level, goals + level.mT

    def epoch(self, batch_size: int) -> tuple[torch.Tensor, ...]:
        """Random batches of about `batch_size` targets, as many in all as training has."""
        stretch = self.goals.shape[1]
        in_batch = math.ceil(batch_size / stretch)
        passes = max(math.ceil(self.count / stretch), FEWEST_BATCHES * in_batch)
        return self.training[torch.randperm(len(self.training))][:passes].split(in_batch)

    def naive_loss(self, settings: Settings) -> float:
        """The validation loss of the last value, or of the anchor, with a constant spread."""
        if settings.head == "HBNN":  # whose loss includes its prior
            return math.nan
        windows, goals = self[self.validation]
        errors = goals if settings.anchored else goals - windows[..., settings.window - 1 :].mT
        spread = errors.square().mean(dim=(0, 1)).sqrt().clamp(min=1e-3)
        return float(
            errors.square().mean() if settings.head == "LSTM" else surprise(errors, spread)
        )


def passes_for(scaled: np.ndarray, targets: range, settings: Settings) -> tuple[np.ndarray, slice]:
    """Inputs [pass, channel, step] that cover `targets`, and those among the passes' outputs.

    Passes begin at fixed steps, so a step's forecast is the same whatever else is asked for.
    """
    window, stretch = settings.window, settings.stretch
    windows_before(scaled, targets, window, settings.ahead)  # refuses steps that it cannot forecast
    first = targets.start - settings.ahead - window + 1
    skipped = first % stretch
    padded = np.pad(scaled, ((0, stretch - 1), (0, 0)))  # no wanted output looks this far
    passes = sliding_window_view(padded, window + stretch - 1, axis=0)
    rows = slice(first - skipped, first + len(targets), stretch)
    return passes[rows], slice(skipped, skipped + len(targets))
