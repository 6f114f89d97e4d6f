"""A hierarchy's past as examples, and training one of Blend's networks on their CRPS."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch

from fleetcast.data.hierarchy import Hierarchy
from fleetcast.forecasting.hierarchical.blend.ingredients import Ingredients, ingredients
from fleetcast.forecasting.hierarchical.blend.network import BlendNetwork
from fleetcast.forecasting.hierarchical.study import crps_loss, periods
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.neural.trainer import device, seeded, tensor, train

MOST_ORIGINS = 160
HALF_LIFE = 0.3  # of an origin's weight, as a share of all the origins
MOST_CYCLES = 100  # of the longest period, that an origin looks back over
MEMBERS = 4  # networks, each of which validates on another stretch of the recent past
CHECKS = 8
CHECK_ORIGINS = 16  # at most
DRAWS = 8  # for the loss
LEARNING_RATE = 0.006


def training_origins(hierarchy: Hierarchy) -> np.ndarray:
    """Those with a season behind them, or a sample that favours the recent ones."""
    end, season = hierarchy.bottom.shape[1], hierarchy.season
    first = max(min(periods(season, end)[-1] + season, end // 2), 2)
    origins = np.arange(first, end)
    if len(origins) <= MOST_ORIGINS:
        return origins
    weights = recency(len(origins))
    chosen = np.random.default_rng(0).choice(origins, MOST_ORIGINS, False, weights / weights.sum())
    return np.sort(chosen)


def recency(count: int) -> np.ndarray:
    return 0.5 ** (np.arange(count)[::-1] / (HALF_LIFE * count))


class Lookback(NamedTuple):
    periods: list[int]  # the longest first
    horizon: int

    def read(self, history: np.ndarray) -> Ingredients:
        reach = MOST_CYCLES * max(self.periods[0], 4)
        made = ingredients(history[:, -reach:], self.periods, self.horizon)
        return Ingredients(*map(tensor, made))


def batch(origins: Sequence[Ingredients]) -> Ingredients:
    """As [series, origin, ...]. The ages alone have no axis for the series."""
    parts = zip(Ingredients._fields, zip(*origins))
    return Ingredients(*(torch.stack(part, dim=int(name != "ages")) for name, part in parts))


class Examples:
    """Everything is in `unit`, the mean size of a bottom series."""

    def __init__(
        self, hierarchy: Hierarchy, horizon: int, origins: np.ndarray, tick: Callable[[], object]
    ) -> None:
        self.unit = np.abs(hierarchy.bottom.to_numpy()).mean() or 1.0
        values = hierarchy.values / self.unit
        self.end = values.shape[1]
        self.lowest = 0.0 if values.min() >= 0 else -torch.inf
        self.times = torch.tensor(origins[:, None] + np.arange(horizon))  # [origin, step]
        self.actual = tensor(values)[:, self.times.clamp(max=self.end - 1)]

        self.lookback = Lookback(periods(hierarchy.season, self.end)[::-1], horizon)
        self._made = []
        for origin in origins:
            self._made.append(self.lookback.read(values[:, :origin]))
            tick()

    def at(self, rows: Sequence[int] | torch.Tensor) -> Ingredients:
        return batch([self._made[row] for row in rows])


def held_out_stretches(examples: Examples) -> Iterator[torch.Tensor]:
    """For each member, the targets [origin, step] that it validates on and never trains on."""
    end, times = examples.end, examples.times
    length = max(end // 12, min(times.shape[1], end // 8), 1)
    for member in range(MEMBERS):
        held_out = (end - (member + 1) * length <= times) & (times < end - member * length)
        if held_out.any() and (~held_out & (times < end)).any():
            yield held_out


def mirrored_noise(series: int, origins: int, horizon: int, draws: int) -> torch.Tensor:
    """Normal noise, half of it the negative of the other half, which steadies every estimate."""
    half = torch.randn(series, origins, horizon, -(-draws // 2), device=device())
    return torch.cat([half, -half], dim=-1)[..., :draws]


def _crps(
    network: BlendNetwork, examples: Examples, rows: torch.Tensor, counted: torch.Tensor
) -> torch.Tensor:
    """Over all levels, relative to their size, for the `counted` targets of some origins."""
    made = examples.at(rows)
    noise = mirrored_noise(network.series, len(rows), counted.shape[1], DRAWS)
    drawn = network(made).draw(noise, network.ancestors).clamp(min=examples.lowest)
    errors = network.totals(drawn) - examples.actual[:, rows, :, None]
    relative = crps_loss(errors, dim=-1).sum(dim=0) / (made.size.sum(dim=0)[:, None] + 1e-3)
    return relative[counted[rows]].mean()


def train_member(
    network: BlendNetwork,
    examples: Examples,
    held_out: torch.Tensor,
    batches: int,
    tick: Callable[[], object],
) -> LearningCurve:
    seen = ~held_out & (examples.times < examples.end)
    weights = torch.tensor(recency(len(seen))) * seen.float().mean(dim=1)
    batch_size = 2 + 6 // seen.shape[1]  # origins; a short horizon says little about each
    checked = held_out.any(dim=1).nonzero()[:, 0]
    checked = checked[:: -(-len(checked) // CHECK_ORIGINS)]

    def losses() -> Iterator[torch.Tensor]:
        for _ in range(batches):
            yield _crps(network, examples, torch.multinomial(weights, batch_size, True), seen)
            tick()

    def validate() -> float:
        with seeded(0):  # the same noise at each check
            return _crps(network, examples, checked, held_out).item()

    return train(
        network,
        losses,
        validate,
        epochs=CHECKS,
        patience=CHECKS + 1,
        learning_rate=LEARNING_RATE,
        weight_decay=0.1,
        keep_initial=True,  # the equal mix, which no random weight affects
        one_cycle=CHECKS * batches,
    )


@torch.no_grad()
def error_persistence(network: BlendNetwork, examples: Examples) -> torch.Tensor:
    """From how often recent errors kept their sign for a step: at the bottom, and above it."""
    rows = torch.arange(len(examples.times))[-2 * CHECK_ORIGINS :]
    signs = (examples.actual[:, rows] - network.totals(network(examples.at(rows)).mean)).sign()
    known = examples.times[rows, 1:] < examples.end
    persistence = signs.new_zeros(network.series)
    for group in (slice(-network.bottoms), slice(-network.bottoms, None)):
        pairs = torch.stack([signs[group, :, :-1][:, known], signs[group, :, 1:][:, known]])
        if pairs[0].numel() > 1:
            agreement = pairs.flatten(1).corrcoef()[0, 1].nan_to_num()
            persistence[group] = (torch.pi / 2 * agreement).sin().clamp(0, 0.99)  # as for a normal
    return persistence
