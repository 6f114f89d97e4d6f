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
from fleetcast.errors import InputError, unknown
from fleetcast.forecasting.backtests import Unusable
from fleetcast.forecasting.gaps import lengths
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.quantiles import at_levels
from fleetcast.forecasting.quiet import quietly
from fleetcast.forecasting.zero_shot.precision import PRECISIONS, fastest
from fleetcast_readers.files.attachments import Attachment

Quantiles = tuple[Any, Sequence[float]]  # [series, horizon, level], and those levels
STEPS_IN_A_BATCH = 16_384  # over all its series, so that memory does not grow with the context


@dataclass
class Pretrained(Forecaster):
    """`source` is a hub id or a folder. `device` is torch's name, or None for a GPU if any.

    `precision` is float32 or bfloat16, or None for the faster one on this processor.
    """

    batch_size: int = 32
    source: str | None = None
    device: str | None = None
    seed: int = 0  # for models that sample, and for fine-tuning
    revision: str | None = field(default=None, kw_only=True)  # a hub's branch, tag or commit
    precision: str | None = field(default=None, kw_only=True)
    weights: Attachment | None = field(default=None, init=False, repr=False)
    family, takes_gaps = "zero-shot", True
    channels = 1  # so many rows in a row are one item's, and are forecast together

    PACKAGE: ClassVar[str]  # as it is imported
    EXTRA: ClassVar[str]
    HUB_ID: ClassVar[str | None]  # None if the weights come with the package
    FILES: ClassVar[tuple[str, ...]] = ("config.json", "model.safetensors")
    CONTEXT: ClassVar[int] = 8192  # steps, beyond which it sees nothing
    MASKS_PADDING: ClassVar[bool] = False  # NaN before a series leaves its forecast as it is
    HAS_BFLOAT16: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for name in ("batch_size", "channels", "samples"):
            if not isinstance(count := getattr(self, name, 1), int) or count < 1:
                raise InputError(f"{name} must be 1 or more; got {count!r}.")
        offered = PRECISIONS if self.HAS_BFLOAT16 else PRECISIONS[:1]
        if self.precision not in (None, *offered):
            raise unknown(f"precision of {type(self).__name__}:", self.precision, offered)
        self.precision = self.precision or (fastest(self.device) if offered[1:] else "float32")
        if source := self.source or self.HUB_ID:
            self._require()  # before a download that would be of no use
            self.weights = locate(str(source), self.FILES, revision=self.revision)
        elif self.revision:
            raise InputError(
                "these weights come with their package: remove revision, or set source"
            )

    def origin(self) -> dict[str, str]:
        """Where its weights came from, and the precision that it runs in."""
        found = {"source": f"the package {self.PACKAGE}"}
        if self.weights:
            found = origin(str(self.source or self.HUB_ID), self.weights)
        return found | {"precision": str(self.precision)}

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

    @staticmethod
    def speed_up(model: Any, precision: str) -> None:
        """Prepare the package's model for forecasting, in place."""

    @abstractmethod
    def quantiles(self, model: Any, context: np.ndarray, task: Task) -> Quantiles:
        """The package's forecast from one batch: standardised float32, with NaN for gaps."""

    def model(self) -> Any:
        self._require()
        return _shared(type(self), self.weights, self.device, self.precision)

    def fit(self, history: np.ndarray, task: Task) -> None:
        """Learns nothing. Loads the weights, so that bad ones fail once and not for each series."""
        with self.running():
            self.model()

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        """Gaps may be NaN, as may the steps before a series began. No reading at all gives NaN."""
        return self._in_batches(context, task)

    def _in_batches(self, context: np.ndarray, task: Task, *by_series: np.ndarray) -> np.ndarray:
        """`quantiles` also gets a batch's rows of each array in `by_series`."""
        import torch

        context = context[:, -self.CONTEXT :]
        lowest, highest = np.fmin.reduce(context, axis=1), np.fmax.reduce(context, axis=1)
        forecast = np.empty((len(context), task.horizon, len(task.levels)))
        forecast[:] = lowest[:, None, None]  # the answer for an idle or constant series
        with self.running(), torch.no_grad():
            for rows, length in self._batches(lengths(context) * (lowest < highest)):
                scaled, centre, spread = standardised(context[rows, -length:])
                others = (array[rows] for array in by_series)
                found, levels = self.quantiles(self.model(), scaled, task, *others)
                ordered = np.sort(torch.as_tensor(found).cpu().double().numpy())  # they can cross
                wanted = at_levels(ordered, levels, task.levels)
                forecast[rows] = wanted * spread[..., None] + centre[..., None]
        return forecast

    def _batches(self, steps: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
        """The rows and length of each batch, longest first. Items of no `steps` are left out."""
        if len(steps) % self.channels:
            raise Unusable(
                f"{len(steps)} series do not make items of {self.channels} channels. "
                "Give every item all its channels, or change the option channels."
            )
        steps = steps.reshape(-1, self.channels).max(axis=1)
        waiting = np.argsort(-steps, kind="stable")[: np.count_nonzero(steps)]
        while len(waiting):
            longest = int(steps[waiting[0]])
            items = waiting[: max(1, self.batch_size // self.channels)]
            if not self.joint:  # or the batch is part of the model, and must stay whole
                shortest = 0.75 * longest if self.MASKS_PADDING else longest
                room = max(1, STEPS_IN_A_BATCH // (longest * self.channels))
                items = items[steps[items] >= shortest][:room]
            yield (self.channels * items[:, None] + np.arange(self.channels)).ravel(), longest
            waiting = waiting[len(items) :]

    @property
    def joint(self) -> bool:
        """Whether the items of a batch inform each other's forecasts."""
        return False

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
        """The package's model, trained. `history` is standardised."""

    def model(self) -> Any:
        return self._tuned or super().model()

    def fit(self, history: np.ndarray, task: Task) -> None:
        with self.running():
            if not self._tuning:
                super().model()
                return
            fresh = _loaded(type(self), self.weights, self.device)  # in float32, as it was saved
            self._tuned = self.tune(fresh, standardised(history)[0], task, self._tuning)


def round_up(steps: int, patch: int) -> int:
    return -(-steps // patch) * patch


def standardised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """z-scores, with each series' centre and spread.

    The packages work in float32 and put floors under their own scales, which would swamp the
    load of a quiet VM.
    """
    values = np.where(np.isfinite(values), values, np.nan).astype(float)
    centre = np.nanmean(values, axis=1, keepdims=True)
    spread = np.nanstd(values, axis=1, keepdims=True)
    return ((values - centre) / np.where(spread, spread, 1)).astype(np.float32), centre, spread


@lru_cache(maxsize=2)  # all copies of a forecaster share their weights, and a mix has two models
def _shared(
    kind: type[Pretrained], weights: Attachment | None, device: str | None, precision: str
) -> Any:
    model = _loaded(kind, weights, device)
    kind.speed_up(model, precision)
    return model


def _loaded(kind: type[Pretrained], weights: Attachment | None, device: str | None) -> Any:
    from fleetcast.forecasting.neural import trainer

    device = device or str(trainer.device())
    try:
        with trainer.seeded(0):  # or the first forecast would draw other numbers than later ones
            return kind.load(weights and weights.path, device)
    except Exception as error:  # each package has errors of its own
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise Unusable(
            f"Cannot load {kind.__name__} on the device {device!r}: {cause}. "
            "Check the device, and that source holds this model's weights."
        ) from error
