"""What every adapter shares: weights, device, batches, scale, gaps and quantile levels."""

import io
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import find_spec
from typing import Any, ClassVar, Self

import numpy as np

from fleetcast.data.weights import locate, origin
from fleetcast.errors import InputError
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.quantiles import at_levels
from fleetcast.forecasting.quiet import quietly
from fleetcast_readers.files.attachments import Attachment

Quantiles = tuple[Any, Sequence[float]]  # [series, horizon, level], and those levels


@dataclass
class Pretrained(Forecaster):
    """`source` is a hub id or a folder. `device` is torch's name, or None for a GPU if any."""

    batch_size: int = 32
    source: str | None = None
    device: str | None = None
    seed: int = 0  # for models that sample, and for fine-tuning
    revision: str | None = field(default=None, kw_only=True)  # a hub's branch, tag or commit
    weights: Attachment | None = field(default=None, init=False, repr=False)
    family = "zero-shot"

    PACKAGE: ClassVar[str]  # as it is imported
    EXTRA: ClassVar[str]
    HUB_ID: ClassVar[str | None]  # None if the weights come with the package
    FILES: ClassVar[tuple[str, ...]] = ("config.json", "model.safetensors")

    def __post_init__(self) -> None:
        if not isinstance(self.batch_size, int) or self.batch_size < 1:
            raise InputError(f"batch_size must be 1 or more; got {self.batch_size!r}.")
        if source := self.source or self.HUB_ID:
            self._require()  # before a download that would be of no use
            self.weights = locate(str(source), self.FILES, revision=self.revision)
        elif self.revision:
            raise InputError(
                "these weights come with their package: remove revision, or set source"
            )

    def origin(self) -> dict[str, str]:
        """Where its weights came from."""
        if self.weights is None:
            return {"source": f"the package {self.PACKAGE}"}
        return origin(str(self.source or self.HUB_ID), self.weights)

    @classmethod
    def uninstalled(cls) -> str | None:
        """The command that installs the package, if it is missing."""
        if find_spec(cls.PACKAGE):
            return None
        command = f'pip install ".[{cls.EXTRA}]"'
        return f"{cls.PACKAGE} is not installed: in the checkout, run {command}"

    def _require(self) -> None:
        if why := self.uninstalled():
            raise InputError(why)

    @staticmethod
    @abstractmethod
    def load(folder: Any, device: str) -> Any:
        """The package's model, from a folder of weights."""

    @abstractmethod
    def quantiles(self, model: Any, context: np.ndarray, task: Task) -> Quantiles:
        """The package's forecast from one batch: standardised float32, with NaN for gaps."""

    def model(self) -> Any:
        from fleetcast.forecasting.neural.trainer import device

        self._require()
        return _loaded(type(self), self.weights, self.device or str(device()))

    def fit(self, history: np.ndarray, task: Task) -> None:
        """Learns nothing. Loads the weights, so that bad ones fail once and not for each series."""
        with self.running():
            self.model()

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        """Gaps may be NaN. A series with nothing else gets a forecast of NaN."""
        import torch

        forecast = np.full((len(context), task.horizon, len(task.levels)), np.nan)
        known = np.flatnonzero(np.isfinite(context).any(axis=1))
        with self.running():
            model = self.model()
            for first in range(0, len(known), self.batch_size):
                rows = known[first : first + self.batch_size]
                scaled, centre, spread = standardised(context[rows])
                with torch.no_grad():
                    found, levels = self.quantiles(model, scaled, task)
                ordered = np.sort(torch.as_tensor(found).cpu().double().numpy())  # they can cross
                wanted = at_levels(ordered, levels, task.levels)
                forecast[rows] = wanted * spread[..., None] + centre[..., None]
        return forecast

    @contextmanager
    def running(self) -> Iterator[None]:
        from fleetcast.forecasting.neural.trainer import seeded

        with quietly(), redirect_stdout(io.StringIO()), seeded(self.seed):
            yield


@dataclass(frozen=True)
class Tuning:
    steps: int
    batch_size: int
    learning_rate: float


class Tunable(Pretrained):
    """A pretrained model that can be trained further."""

    LEARNING_RATE: ClassVar[float]
    _tuning: Tuning | None = None
    _tuned: Any = None

    def fine_tuned(
        self, steps: int, batch_size: int = 32, learning_rate: float | None = None
    ) -> Self:
        """A copy whose `fit` trains on `steps` batches of `batch_size` windows of the history."""
        rate = self.LEARNING_RATE if learning_rate is None else learning_rate
        if min(steps, batch_size) < 1 or not rate > 0:
            raise InputError("Fine-tuning needs positive steps, batch_size and learning_rate.")
        tuned = copy(self)
        tuned._tuning = Tuning(steps, batch_size, rate)
        tuned._tuned, tuned.family = None, "fine-tuned"
        return tuned

    @abstractmethod
    def tune(self, model: Any, history: np.ndarray, task: Task, tuning: Tuning) -> Any:
        """A trained copy of the package's model. `history` is standardised."""

    def model(self) -> Any:
        return self._tuned or super().model()

    def fit(self, history: np.ndarray, task: Task) -> None:
        with self.running():
            model = super().model()
            if self._tuning:
                self._tuned = self.tune(model, standardised(history)[0], task, self._tuning)


def standardised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """z-scores, with each series' centre and spread.

    The packages work in float32 and put floors under their own scales, which would swamp the
    load of a quiet VM.
    """
    values = np.where(np.isfinite(values), values, np.nan).astype(float)
    centre = np.nanmean(values, axis=1, keepdims=True)
    spread = np.nanstd(values, axis=1, keepdims=True)
    return ((values - centre) / np.where(spread, spread, 1)).astype(np.float32), centre, spread


@lru_cache(maxsize=1)  # a worker holds one large model at a time
def _loaded(kind: type[Pretrained], weights: Attachment | None, device: str) -> Any:
    from fleetcast.forecasting.neural.trainer import seeded

    try:
        with seeded(0):  # or the first forecast would draw other numbers than later ones
            return kind.load(weights and weights.path, device)
    except Exception as error:  # each package has errors of its own
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise InputError(
            f"Cannot load {kind.__name__} on the device {device!r}: {cause}. "
            "Check the device, and that source holds this model's weights."
        ) from error
