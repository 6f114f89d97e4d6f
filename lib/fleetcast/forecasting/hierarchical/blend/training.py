"""Training one of Blend's networks on the CRPS of all levels."""

from collections.abc import Callable, Iterator

import torch

from fleetcast.forecasting.hierarchical.blend.examples import (
    Examples,
    recency,
)
from fleetcast.forecasting.hierarchical.blend.network import BlendNetwork
from fleetcast.forecasting.hierarchical.paths import crps_loss
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.neural.trainer import device, seeded, train

MEMBERS = 4  # networks, each of which validates on another stretch of the recent past
CHECKS = 8
CHECK_ORIGINS = 16  # at most
DRAWS = 8  # for the loss
LEARNING_RATE = 0.006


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
