"""PFD's network and any other with a branch for orders: training one, and forecasting with it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from torch import nn

from fleetcast.errors import InputError
from fleetcast.forecasting.neural.architectures.by_name import build, forward
from fleetcast.forecasting.neural.trainer import device, seeded, train
from fleetcast.forecasting.pfd.examples import Windows
from fleetcast.forecasting.pfd.rules import last_week
from fleetcast.forecasting.quiet import quietly

CHECKS = 8  # of the validation error, evenly spread over training


def gaussian_band(days: int, sigma: float) -> torch.Tensor:
    """[from day, to day]: the normal density of their distance. Equations 1 and 4."""
    distance = torch.arange(days)[:, None] - torch.arange(days)
    return torch.exp(-0.5 * (distance / sigma) ** 2) / (sigma * (2 * torch.pi) ** 0.5)


def _silent(layer: nn.Linear) -> nn.Linear:
    """Starts at zero, so that training begins from the last week and not from noise."""
    for weights in layer.parameters():
        nn.init.zeros_(weights)
    return layer


def _mlp(inputs: int, hidden: int, outputs: int) -> nn.Module:
    inner = [nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU()]
    return nn.Sequential(*inner, _silent(nn.Linear(hidden, outputs)))


@dataclass(frozen=True)
class Recipe:
    """A model: "PFD" with its three switches, or another network by name."""

    name: str = "PFD"
    centre: float | None = None  # sigma of the Gaussian-centre initialisation
    fake: float = 0.0  # the share of training windows that get fake orders
    smooth: float | None = None  # sigma of the smoothing of orders
    options: Mapping[str, Any] = field(default_factory=dict)  # for another network
    squared: bool = False  # train on the squared error, and not the absolute
    in_vcpus: bool = False  # and not as a share of the product. With `squared`, the paper's loss


class OrderLayer(nn.Module):
    """`weight[t, i]` is what an order for day i adds to day t.

    Orders are too rare to teach each weight by itself. So a weight is its own part plus one that
    all days the same distance apart share, and the shared parts learn faster.
    """

    PACE = 15.0

    def __init__(self, start: torch.Tensor) -> None:
        super().__init__()
        days = torch.arange(len(start))
        self.own, self.shared = nn.Parameter(start), nn.Parameter(torch.zeros(2 * len(days) - 1))
        self.distance = nn.Buffer(days[:, None] - days + len(days) - 1)

    @property
    def weight(self) -> torch.Tensor:
        return self.own + self.PACE * self.shared[self.distance]

    def forward(self, announced: torch.Tensor) -> torch.Tensor:
        return announced @ self.weight.T


class DemandNetwork(nn.Module):
    def __init__(self, recipe: Recipe) -> None:
        super().__init__()
        self.recipe = recipe

    def loss(self, errors: torch.Tensor) -> torch.Tensor:
        """Of a batch's forecasts less its known targets."""
        return (errors**2 if self.recipe.squared else errors.abs()).mean()


class PfdNetwork(DemandNetwork):
    """N-BEATS' blocks for the past, a linear layer for the orders, and an MLP on their sum."""

    def __init__(
        self, history: int, horizon: int, recipe: Recipe, hidden: int = 128, blocks: int = 3
    ) -> None:
        super().__init__(recipe)
        self.blocks = nn.ModuleList(_mlp(history, hidden, history + horizon) for _ in range(blocks))
        blank = torch.zeros(horizon, horizon)
        self.orders = OrderLayer(gaussian_band(horizon, recipe.centre) if recipe.centre else blank)
        self.final = _mlp(horizon, hidden, horizon)
        spread = gaussian_band(horizon, recipe.smooth) if recipe.smooth else torch.eye(horizon)
        self.smoothing = nn.Buffer(spread)

    def forward(self, past: torch.Tensor, announced: torch.Tensor) -> torch.Tensor:
        total = self.orders(announced @ self.smoothing)
        for block in self.blocks:
            backcast, forecast = block(past).split([past.shape[1], total.shape[1]], dim=1)
            past, total = past - backcast, total + forecast
        return total + self.final(total)


class WithOrders(DemandNetwork):
    """Any network, plus a three-layer MLP on the orders."""

    def __init__(self, history: int, horizon: int, recipe: Recipe, seed: int = 0) -> None:
        super().__init__(recipe)
        options = {"random_seed": seed, **recipe.options}
        self.backbone = build(recipe.name, horizon, history, 1, options)
        self.gate = nn.Parameter(torch.zeros(horizon))  # a start at zero, for any backbone
        self.orders = _mlp(horizon, 128, horizon)

    def forward(self, past: torch.Tensor, announced: torch.Tensor) -> torch.Tensor:
        own = forward(self.backbone, past[..., None])[..., 0]
        return self.gate * own + self.orders(announced)


def add_fake_orders(
    announced: torch.Tensor, future: torch.Tensor, share: float, sizes: torch.Tensor
) -> tuple[torch.Tensor, torch.Tensor]:
    """Give `share` of the rows up to three orders of `sizes`, and add most of each to demand."""
    rows, device = len(future), future.device
    present = (torch.rand(rows, 1) < share) & (torch.arange(3) < torch.randint(1, 4, (rows, 1)))
    amounts = sizes[torch.randint(len(sizes), (rows, 3))] * present.to(device)
    days = torch.randint(future.shape[1], (rows, 3)).to(device)
    bought = amounts * (0.5 + 0.5 * torch.rand(rows, 3)).to(device)
    return announced.scatter_add(1, days, amounts), future.scatter_add(1, days, bought)


def _scaled(windows: Windows) -> list[torch.Tensor]:
    """Past, orders and future. Every network sees, and forecasts, the change from the last week."""
    history = windows.past.shape[1]
    week = windows.past[:, -7:]
    repeated = week[:, np.arange(-history, windows.horizon) % week.shape[1]]
    past, future = windows.past - repeated[:, :history], windows.future - repeated[:, history:]
    # A retired product's past, or an order for a new one, is many times its scale.
    parts = (
        np.tanh(past / windows.scale),
        (windows.announced / windows.scale).clip(max=5),
        future / windows.scale,
    )
    return [torch.tensor(part).float().to(device()) for part in parts]


def predict(network: nn.Module, windows: Windows) -> np.ndarray:
    """vCPUs [row, horizon]"""
    past, announced, _ = _scaled(windows)
    network.eval()
    with torch.no_grad(), seeded(0):  # Informer samples even when it predicts
        batches = zip(past.split(128), announced.split(128))
        change = torch.cat([network(*batch) for batch in batches]).cpu().numpy()
    week = windows.past[:, -7:]
    return (week[:, np.arange(windows.horizon) % week.shape[1]] + windows.scale * change).clip(0)


def fit(
    recipe: Recipe,
    training: Windows,
    validation: Windows,
    steps: int,
    batch_size: int,
    learning_rate: float,
    seed: int,
    network: type[PfdNetwork] = PfdNetwork,
) -> tuple[nn.Module, float]:
    """The network at its best check, and its RMSE on `validation`. The curve is left in `curve`.

    Checks are of the relative error, or of the RMSE if the recipe's loss is in vCPUs.
    `network` may be a subclass with another `loss` or other layers.
    """
    if network is not PfdNetwork and recipe.name != "PFD":
        raise InputError(f"The recipe names {recipe.name}. With your own network, name PFD.")
    past, announced, future = _scaled(training)
    sizes, batches = announced[announced > 0], -(-steps // CHECKS)
    scale = training.scale / training.scale.mean() if recipe.in_vcpus else np.ones((len(past), 1))
    weights = torch.tensor(scale).to(past)

    def rmse(forecast: np.ndarray) -> float:
        return float(np.sqrt(np.nanmean((forecast - validation.future) ** 2)))

    def score(forecast: np.ndarray) -> float:
        return rmse(forecast) if recipe.in_vcpus else validation.relative_errors(forecast).mean()

    def losses() -> Iterator[torch.Tensor]:
        for _ in range(batches):
            rows = torch.randint(len(past), (batch_size,))
            orders, target = announced[rows], future[rows]
            if recipe.fake and len(sizes):
                orders, target = add_fake_orders(orders, target, recipe.fake, sizes)
            known = target.isfinite()
            errors = (weights[rows] * (built(past[rows], orders) - target.nan_to_num()))[known]
            yield built.loss(errors)

    with seeded(seed), quietly():
        shape = past.shape[1], future.shape[1]
        built: Any = (
            network(*shape, recipe) if recipe.name == "PFD" else WithOrders(*shape, recipe, seed)
        )
        curve = train(
            built.to(device()),
            losses,
            lambda: score(predict(built, validation)),
            epochs=CHECKS,
            patience=CHECKS,
            learning_rate=learning_rate,
            one_cycle=CHECKS * batches,
        )
    built.curve = replace(curve, naive=score(last_week(validation.past, validation.horizon)))
    return built, rmse(predict(built, validation))
