"""Chronos-2 and Chronos-Bolt, through chronos-forecasting."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from fleetcast.data.weights import whole
from fleetcast.errors import InputError
from fleetcast.forecasting.interface import Task
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.zero_shot.pretrained import Pretrained, Quantiles, Tunable, Tuning

CHECKS = 5  # of the validation loss while fine-tuning. Each one saves half a gigabyte


class ChronosBolt(Pretrained):
    """The smallest size, of 9M parameters. `source` names a larger one."""

    PACKAGE = EXTRA = "chronos"
    HUB_ID = "amazon/chronos-bolt-tiny"
    CONTEXT = 2048

    @staticmethod
    def load(folder: Path, device: str) -> Any:
        from chronos.chronos_bolt import ChronosBoltModelForForecasting, ChronosBoltPipeline

        return ChronosBoltPipeline(whole(ChronosBoltModelForForecasting, folder).to(device))

    def quantiles(self, model: Any, context: np.ndarray, task: Task) -> Quantiles:
        import torch

        return model.predict(torch.tensor(context), task.horizon).mT, model.quantiles


@dataclass
class Chronos2(Tunable):
    """With `cross_learning`, all series of a batch inform each other's forecasts.

    Fine-tuning trains all weights, through the package's own trainer.
    """

    cross_learning: bool = field(default=False, kw_only=True)
    channels: int = field(default=1, kw_only=True)
    PACKAGE = EXTRA = "chronos"
    HUB_ID = "amazon/chronos-2"
    MASKS_PADDING = HAS_BFLOAT16 = takes_covariates = True
    LEARNING_RATE = 1e-6

    @staticmethod
    def load(folder: Path, device: str) -> Any:
        from chronos.chronos2 import Chronos2Model, Chronos2Pipeline

        return Chronos2Pipeline(whole(Chronos2Model, folder).to(device))

    @staticmethod
    def speed_up(model: Any, precision: str) -> None:
        import torch

        for weights in model.model.parameters():  # as the package's dtype does: not the buffers
            weights.data = weights.data.to(getattr(torch, precision))

    @property
    def joint(self) -> bool:
        return self.cross_learning

    def predict(
        self, context: np.ndarray, task: Task, covariates: np.ndarray | None = None
    ) -> np.ndarray:
        """covariates[series, covariate, step] span the context and the horizon. NaN is unknown."""
        return self._in_batches(context, task, *([] if covariates is None else [covariates]))

    def quantiles(
        self, model: Any, context: np.ndarray, task: Task, covariates: np.ndarray | None = None
    ) -> Quantiles:
        items: Any = context.reshape(-1, self.channels, context.shape[1])
        if covariates is not None:
            spans = covariates[:: self.channels, :, -context.shape[1] - task.horizon :]
            items = [_with_covariates(target, own) for target, own in zip(items, spans)]
        alone = covariates is None and self.channels == 1 and not self.cross_learning
        with _without_groups(model.model.encoder.block if alone else []):
            # Its own levels, since predict_quantiles flattens any beyond them. One batch has all.
            found = model.predict(items, task.horizon, 2**31, cross_learning=self.cross_learning)
        return np.concatenate(found).swapaxes(1, 2), model.quantiles

    def tune(self, model: Any, history: np.ndarray, task: Task, tuning: Tuning) -> Any:
        """The last horizon of the history picks the checkpoint."""
        from transformers import TrainerCallback

        if history.shape[1] < 3 * task.horizon:
            raise InputError(
                f"Fine-tuning needs {3 * task.horizon} steps of history, and has "
                f"{history.shape[1]}. Supply more, or shorten the horizon."
            )
        log: list[dict] = []

        class Keep(TrainerCallback):
            def on_log(self, *_: Any, **event: Any) -> None:
                log.append(event["logs"])

        every = -(-tuning.steps // CHECKS)
        checks = dict.fromkeys(["eval_steps", "save_steps", "logging_steps"], every)
        with TemporaryDirectory() as checkpoints:
            tuned = model.fit(
                list(history[:, : -task.horizon]),
                task.horizon,
                validation_inputs=list(history),
                context_length=min(task.context, model.model_context_length),
                learning_rate=tuning.learning_rate,
                num_steps=tuning.steps,
                batch_size=tuning.batch_size,
                output_dir=checkpoints,
                callbacks=[Keep()],
                eval_on_start=True,
                disable_tqdm=True,
                seed=self.seed,
                bf16=self.precision == "bfloat16",  # on a GPU the package would turn both on
                tf32=None,
                **checks,
            )
        validation = [entry["eval_loss"] for entry in log if "eval_loss" in entry]
        training = [np.nan, *(entry["loss"] for entry in log if "loss" in entry), np.nan]
        self.curve = LearningCurve(tuple(training[: len(validation)]), tuple(validation))
        tuned.model.eval()
        return tuned


def _with_covariates(target: np.ndarray, covariates: np.ndarray) -> dict[str, Any]:
    past, future = np.split(covariates.astype(np.float32), [target.shape[1]], axis=1)
    return {
        "target": target,
        "past_covariates": {str(number): row for number, row in enumerate(past)},
        "future_covariates": {str(number): row for number, row in enumerate(future)},
    }


@contextmanager
def _without_groups(blocks: Any) -> Iterator[None]:
    """A series that is alone in its group attends only to itself, and needs no queries or keys."""

    from chronos.chronos2.layers import AttentionOutput

    def own_value(attention: Any, hidden: Any, **_: Any) -> Any:
        return AttentionOutput(hidden_states=attention.o(attention.v(hidden)))

    attentions = [block.layer[1].self_attention for block in blocks]
    for attention in attentions:
        attention.forward = partial(own_value, attention)
    try:
        yield
    finally:
        for attention in attentions:
            del attention.forward
