"""Networks from neuralforecast, trained on all series at once, with an optional Optuna search."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from fleetcast.errors import InputError
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.quiet import quietly

# Table 6 of CloudCons, under neuralforecast's names. A list is a choice, a pair a log range.
SEARCH: dict[str, dict[str, Any]] = {
    "DLinear": {"moving_avg_window": [7, 13, 25], "learning_rate": (1e-5, 1e-2)},
    "PatchTST": {
        "hidden_size": [128, 256, 512],
        "encoder_layers": [2, 3, 4],
        "patch_len": [8, 16],
        "learning_rate": (1e-5, 1e-2),
    },
    "DeepAR": {
        "lstm_hidden_size": list(range(20, 85, 5)),
        "lstm_n_layers": [1, 2, 3, 4],
        "learning_rate": (1e-5, 1e-1),
    },
    "TFT": {"n_head": [2, 4, 8], "hidden_size": [16, 32, 64], "learning_rate": (1e-5, 1e-2)},
}
WEIGHT_DECAY = (1e-8, 1e-5)
# Without a search: small networks from those ranges, with rates that suit short training.
DEFAULTS: dict[str, dict[str, Any]] = {
    "DLinear": {"moving_avg_window": 25, "learning_rate": 1e-2},
    "PatchTST": {"hidden_size": 128, "encoder_layers": 2, "patch_len": 16, "learning_rate": 1e-3},
    "DeepAR": {"lstm_hidden_size": 40, "lstm_n_layers": 2, "learning_rate": 1e-2},
    "TFT": {"n_head": 2, "hidden_size": 16, "learning_rate": 1e-2},
}


@dataclass
class Neural(Forecaster):
    """`steps` batches of `batch_size` windows. `trials` > 0 searches on the end of the history."""

    model: str
    steps: int = 500
    trials: int = 0
    batch_size: int = 64
    seed: int = 0
    settings: dict[str, Any] = field(default_factory=dict)  # the network's own, and learning_rate
    family = "neural"

    def fit(self, history: np.ndarray, task: Task) -> None:
        needed = task.context + task.horizon
        if history.shape[1] < needed:
            raise InputError(
                f"{self.model} needs {needed} steps to train on, and has {history.shape[1]}. "
                "Supply more history, or shorten the context or the horizon."
            )
        with quietly():
            self.chosen = self._search(history, task) if self.trials else DEFAULTS[self.model]
            self._fitted = self._train(history, task, self.chosen)
        self.curve = self._fitted.curve

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        from fleetcast.forecasting.neural.trainer import seeded

        with quietly(), seeded(self.seed):
            return self._fitted.predict(np.asarray(context, float))[:, : task.horizon]

    def save(self, path: str | Path) -> Path:
        """The fitted network, as a safetensors file."""
        from fleetcast.forecasting.neural import storage

        if not hasattr(self, "_fitted"):
            raise InputError("Call fit before save. A backtest fits only a copy of the model.")
        self._fitted.forecaster = storage.kind_of(self)
        task = vars(self._fitted.task)
        return storage.save(self._fitted, path, model=self.model, task=task, chosen=self.chosen)

    def load(self, path: str | Path) -> Self:
        """In place of `fit`. The class, the model and its `settings` must be the saved ones."""
        from fleetcast.forecasting.neural import fleetwide, storage, trainer

        header = storage.read_header(path)
        if header.get("model") != self.model:
            raise InputError(f"Cannot load {path}: it holds no forecaster {self.model}.")
        options = {"random_seed": self.seed} | header["chosen"] | self.settings
        with quietly(), trainer.seeded(self.seed):
            network: Any = fleetwide.FleetNetwork(self.model, Task(**header["task"]), options)
        network.forecaster = storage.kind_of(self)
        self._fitted = storage.load(network, path)
        self.chosen, self.curve = header["chosen"], network.curve
        return self

    def _train(self, history: np.ndarray, task: Task, chosen: dict) -> Any:
        from fleetcast.forecasting.neural.fleetwide import fit_fleet  # loads torch

        options, history = chosen | self.settings, np.asarray(history, float)
        return fit_fleet(self.model, history, task, options, self.steps, self.batch_size, self.seed)

    def _search(self, history: np.ndarray, task: Task) -> dict[str, Any]:
        import optuna

        from fleetcast.forecasting.neural.architectures.by_name import check_options

        check_options(self.model, self.settings.keys() - {"weight_decay"})  # a trial would hide it

        def validation_loss(trial: optuna.Trial) -> float:
            chosen = {
                name: trial.suggest_categorical(name, space)
                if isinstance(space, list)
                else trial.suggest_float(name, *space, log=True)
                for name, space in {**SEARCH[self.model], "weight_decay": WEIGHT_DECAY}.items()
            }
            return min(self._train(history, task, chosen).curve.validation)

        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=self.seed))
        study.optimize(validation_loss, n_trials=self.trials, catch=Exception)  # some diverge
        return study.best_params
