"""Forecasting demand from its past and from announced orders, after Liu et al."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn

from fleetcast.errors import InputError
from fleetcast.forecasting.networks import build, forward
from fleetcast.forecasting.quiet import quietly
from fleetcast.forecasting.training import device, seeded, train

CHECKS = 8  # of the validation error, evenly spread over training


@dataclass(frozen=True, eq=False)
class Windows:
    """One row for each product and origin."""

    past: np.ndarray  # [row, history]
    announced: np.ndarray  # [row, horizon]: vCPUs ordered for each day, as known at the origin
    future: np.ndarray  # [row, horizon], NaN beyond the data
    scale: np.ndarray  # [row, 1], from the past alone


def make_windows(
    demand: np.ndarray, orders: pd.DataFrame, origins: Sequence[int], history: int, horizon: int
) -> Windows:
    """From demand[product, day], and orders with the whole numbers product, sent and due, and
    vcpus.
    """
    if not len(origins) or min(origins) < history:
        raise InputError(f"Too little demand history for {history} days in and {horizon} days out.")
    padded = np.pad(demand.astype(float), ((0, 0), (0, horizon)), constant_values=np.nan)
    product, sent, due = (orders[column].to_numpy(int) for column in ("product", "sent", "due"))
    parts = []
    for origin in origins:
        known = (sent < origin) & (origin <= due) & (due < origin + horizon)
        announced = np.zeros((len(demand), horizon))
        np.add.at(
            announced, (product[known], due[known] - origin), orders.vcpus.to_numpy(float)[known]
        )
        past = demand[:, origin - history : origin]
        # The floor keeps a product that is about to be launched from dominating the loss.
        scale = past.max(axis=1, keepdims=True) + 0.1 * past.mean() + 1e-9
        parts.append((past, announced, padded[:, origin : origin + horizon], scale))
    return Windows(*(np.concatenate(part) for part in zip(*parts)))


def gaussian_band(days: int, sigma: float) -> torch.Tensor:
    """[from day, to day]: the normal density of their distance. Equations 1 and 4."""
    distance = torch.arange(days)[:, None] - torch.arange(days)
    return torch.exp(-0.5 * (distance / sigma) ** 2) / (sigma * (2 * torch.pi) ** 0.5)


def _mlp(inputs: int, hidden: int, outputs: int) -> nn.Module:
    return nn.Sequential(
        nn.Linear(inputs, hidden),
        nn.ReLU(),
        nn.Linear(hidden, hidden),
        nn.ReLU(),
        nn.Linear(hidden, outputs),
    )


@dataclass(frozen=True)
class Recipe:
    """A model: "PFD" with its three switches, or another network by name."""

    name: str = "PFD"
    centre: float | None = None  # sigma of the Gaussian-centre initialisation
    fake: float = 0.0  # the share of training windows that get fake orders
    smooth: float | None = None  # sigma of the smoothing of orders
    options: Mapping[str, Any] = field(default_factory=dict)  # for another network


class PfdNetwork(nn.Module):
    """Forecast-backcast blocks for the past, a linear layer for the orders, and an MLP on their
    sum.
    """

    smoothing: torch.Tensor

    def __init__(
        self, history: int, horizon: int, recipe: Recipe, hidden: int = 128, blocks: int = 3
    ) -> None:
        super().__init__()
        self.blocks = nn.ModuleList(_mlp(history, hidden, history + horizon) for _ in range(blocks))
        self.orders = nn.Linear(horizon, horizon, bias=False)
        self.final = _mlp(horizon, hidden, horizon)
        if recipe.centre:
            self.orders.weight.data = gaussian_band(horizon, recipe.centre)
        self.register_buffer(
            "smoothing",
            gaussian_band(horizon, recipe.smooth) if recipe.smooth else torch.eye(horizon),
        )

    def forward(self, past: torch.Tensor, announced: torch.Tensor) -> torch.Tensor:
        total = self.orders(announced @ self.smoothing)
        for block in self.blocks:
            backcast, forecast = block(past).split([past.shape[1], total.shape[1]], dim=1)
            past, total = past - backcast, total + forecast
        return total + self.final(total)


class WithOrders(nn.Module):
    """Any network, plus a three-layer MLP on the orders."""

    def __init__(self, history: int, horizon: int, recipe: Recipe, seed: int) -> None:
        super().__init__()
        options = {"random_seed": seed, **recipe.options}
        self.backbone = build(recipe.name, horizon, history, 1, options)
        self.orders = _mlp(horizon, 128, horizon)

    def forward(self, past: torch.Tensor, announced: torch.Tensor) -> torch.Tensor:
        return forward(self.backbone, past[..., None])[..., 0] + self.orders(announced)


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
    """Past, orders and future. Every model forecasts the change from the last value."""
    last = windows.past[:, -1:]
    parts = (windows.past - last, windows.announced, windows.future - last)
    return [
        torch.tensor(part / windows.scale, dtype=torch.float32, device=device()) for part in parts
    ]


def predict(network: nn.Module, windows: Windows) -> np.ndarray:
    """vCPUs [row, horizon]"""
    past, announced, _ = _scaled(windows)
    network.eval()
    with torch.no_grad(), seeded(0):  # Informer samples even when it predicts
        change = torch.cat(
            [network(*batch) for batch in zip(past.split(128), announced.split(128))]
        )
    return (windows.past[:, -1:] + windows.scale * change.cpu().numpy()).clip(0)


def fit(
    recipe: Recipe,
    training: Windows,
    validation: Windows,
    steps: int,
    batch_size: int,
    learning_rate: float,
    seed: int,
) -> tuple[nn.Module, float]:
    """The network at its best check, and its RMSE on `validation`."""
    past, announced, future = _scaled(training)
    sizes = announced[announced > 0]

    def losses() -> Iterator[torch.Tensor]:
        for _ in range(-(-steps // CHECKS)):
            rows = torch.randint(len(past), (batch_size,))
            orders, target = announced[rows], future[rows]
            if recipe.fake and len(sizes):
                orders, target = add_fake_orders(orders, target, recipe.fake, sizes)
            yield nn.functional.mse_loss(network(past[rows], orders), target)

    def validate() -> float:
        return float(np.sqrt(((predict(network, validation) - validation.future) ** 2).mean()))

    with seeded(seed), quietly():
        shape = past.shape[1], future.shape[1]
        network = (
            PfdNetwork(*shape, recipe) if recipe.name == "PFD" else WithOrders(*shape, recipe, seed)
        )
        scores = train(
            network.to(device()),
            losses,
            validate,
            epochs=CHECKS,
            patience=CHECKS,
            learning_rate=learning_rate,
        )
    return network, min(scores)
