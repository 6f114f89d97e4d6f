"""A convolution and an LSTM, under one of three heads."""

from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

from fleetcast.errors import InputError, unknown

HEADS = ("LSTM", "LSTMD", "HBNN")
SCALINGS = ("z-scores", "range", "none")


@dataclass(frozen=True)
class Settings:
    """The defaults train in seconds. Notebook 02 sets those that the authors published."""

    head: str = "HBNN"
    window: int = 288
    ahead: int = 3  # the target is this many steps after the window's last
    kernel: int = 24
    stride: int = 24  # the LSTM takes window / stride steps, and time falls about in proportion
    filters: int = 32
    hidden: int = 32  # the LSTM's width
    anchored: bool = False  # ours: learn only what ridge regression gets wrong
    span: int = 48  # of the window's last steps, which an anchored network looks at itself
    epochs: int = 30
    batches: int | None = None  # in an epoch, at most
    patience: int = 8
    batch_size: int = 128
    learning_rate: float = 5e-3
    # Neighbouring targets that share one pass of the LSTM, which costs little more than one target
    # does. The first of them sees `window` steps, and each later one a step more.
    stretch: int = 1
    shift: float = 0.0  # ours: each training pass is moved by a random level, of so many deviations
    scaling: str = "z-scores"  # of the training part; "range" is -1 to 1 over all before the test
    shuffled: bool = False  # validate on random passes from all before the test, not on the last
    convolutions: int = 1
    dense: tuple[int, ...] | None = None  # widths after the LSTM; None is two like the LSTM
    last: int = 8  # the width of the variational layer, or of the dense one in its place
    rectified: bool = False  # whether a ReLU follows that layer
    decay: float | None = None  # of the rate, by batch; None lets it fall along a cosine
    rmsprop: bool = False  # in place of Adam

    def __post_init__(self) -> None:
        if self.dense is not None:  # a file gives a list
            object.__setattr__(self, "dense", tuple(self.dense))
        if self.head not in HEADS:
            raise unknown("head", self.head, HEADS)
        if self.scaling not in SCALINGS:
            raise unknown("scaling", self.scaling, SCALINGS)
        seen = min(self.span, self.window) if self.anchored else self.window
        if not 1 <= self.stride <= self.kernel or seen % self.stride or self.ahead < 1:
            raise InputError(
                "stride must divide window and be at most kernel, and ahead must be 1 or more; "
                f"got stride {self.stride}, window {seen}, kernel {self.kernel}, "
                f"ahead {self.ahead}."
            )
        if self.stretch < 1 or (self.stretch > 1 and (self.stride > 1 or self.anchored)):
            raise InputError(
                f"stretch is {self.stretch}. Set it to 1, or to more with stride 1 and no anchor."
            )


def surprise(errors: torch.Tensor, spread: torch.Tensor) -> torch.Tensor:
    """The mean Gaussian negative log-likelihood of errors[..., channel], less its constant."""
    return (spread.log() + 0.5 * (errors / spread) ** 2).sum(dim=-1).mean()


class Variational(nn.Module):
    """A dense layer whose weights are independent Gaussians, with a standard normal prior."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.mean = nn.Parameter(torch.randn(outputs, inputs + 1) / inputs**0.5)  # last: the bias
        self.raw_spread = nn.Parameter(torch.full_like(self.mean, -4.0))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        # Drawn on the CPU, so that a saved model forecasts the same on any device.
        noise = torch.randn(self.mean.shape).to(self.mean)
        weights = self.mean + functional.softplus(self.raw_spread) * noise
        return functional.linear(x, weights[:, :-1], weights[:, -1])

    def divergence(self) -> torch.Tensor:
        """KL(posterior || prior), in closed form."""
        spread = functional.softplus(self.raw_spread)
        return (0.5 * (spread**2 + self.mean**2 - 1) - spread.log()).sum()


class Network(nn.Module):
    """Subclass it to change a layer or the loss, and pass the subclass to `ClusterModel.fit`."""

    def __init__(self, settings: Settings, channels: int) -> None:
        super().__init__()
        self.settings, filters, hidden = settings, settings.filters, settings.hidden
        inputs = channels * (2 if settings.anchored else 1)
        self.convolution = nn.Conv1d(inputs, filters, settings.kernel, settings.stride)
        self.further = nn.Sequential()
        for _ in range(settings.convolutions - 1):
            causal = nn.ConstantPad1d((settings.kernel - 1, 0), 0)
            self.further += nn.Sequential(
                causal, nn.Conv1d(filters, filters, settings.kernel), nn.ReLU()
            )
        self.lstm = nn.LSTM(filters, hidden, batch_first=True)
        widths = [hidden, *((hidden, hidden) if settings.dense is None else settings.dense)]
        self.dense = nn.Sequential()
        for before, after in pairwise(widths):
            self.dense += nn.Sequential(nn.Linear(before, after), nn.ReLU())
        layer = Variational if settings.head == "HBNN" else nn.Linear
        self.last = layer(widths[-1], settings.last)
        self.output = nn.Linear(settings.last, 2 * channels)
        if settings.anchored:  # start from the anchor's own forecast
            nn.init.zeros_(self.output.weight)
            nn.init.zeros_(self.output.bias)

    def trunk(self, windows: torch.Tensor) -> torch.Tensor:
        """Features [batch, target, hidden] of windows[batch, channel, window + targets - 1]."""
        targets = windows.shape[-1] - self.settings.window + 1
        if self.settings.anchored:  # the shape of the window, and how restless it is
            windows = windows[..., -self.settings.span :]
            changes = windows.diff(dim=-1, prepend=windows[..., :1]).abs()
            windows = torch.cat([windows - windows[..., -1:], changes], dim=1).asinh()
        causal = functional.pad(windows, (self.settings.kernel - self.settings.stride, 0))
        states, _ = self.lstm(self.further(self.convolution(causal).relu()).mT)
        return self.dense(states[:, -targets:])

    def head(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """A mean and a standard deviation for each channel. HBNN draws new weights each call."""
        last = self.last(features)
        mean, raw = self.output(last.relu() if self.settings.rectified else last).chunk(2, dim=-1)
        return mean, functional.softplus(raw) + 1e-3

    def loss(self, windows: torch.Tensor, target: torch.Tensor, examples: int) -> torch.Tensor:
        """MSE for LSTM, the negative log-likelihood for LSTMD, and the negative ELBO for HBNN."""
        mean, spread = self.head(self.trunk(windows))
        if self.settings.head == "LSTM":
            return functional.mse_loss(mean, target)
        likelihood = surprise(target - mean, spread)
        if isinstance(self.last, Variational):
            return likelihood + self.last.divergence() / examples
        return likelihood
