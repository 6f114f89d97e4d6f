"""Training, fine-tuning, predicting with and storing the networks."""

import json
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import safetensors
import safetensors.torch
import torch
from safetensors import SafetensorError

from fleetcast.errors import InputError
from fleetcast.forecasting.classical.ridge import Ridge, fit_ridge
from fleetcast.forecasting.hbnn.examples import Examples, passes_for
from fleetcast.forecasting.hbnn.network import Network, Settings
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.forecasting.neural.storage import kind_of
from fleetcast.forecasting.neural.trainer import device, seeded, tensor, train
from fleetcast.forecasting.windows import Trace
from fleetcast.output import write_atomically

FORMAT_VERSION = 4  # earlier ones lack some settings, whose defaults are what they trained with


@dataclass(frozen=True, eq=False)
class Prediction:
    """Each is [target, channel]. A point model has no spread."""

    mean: np.ndarray
    aleatoric: np.ndarray  # noise in the load: the root mean of the draws' variances
    epistemic: np.ndarray  # doubt about the weights: the spread of the draws' means

    @property
    def spread(self) -> np.ndarray:
        return np.hypot(self.aleatoric, self.epistemic)


@dataclass(eq=False)
class ClusterModel:
    """A trained network, with the scales of the traces that it knows."""

    network: Network
    scales: dict[str, np.ndarray]  # [centre or spread, channel]; "" serves every trace
    anchors: dict[str, Ridge]
    scores: list[float]  # the validation loss by epoch
    curve: LearningCurve | None = None  # of its last training; a saved file keeps only `scores`

    @property
    def settings(self) -> Settings:
        return self.network.settings

    @classmethod
    def fit(
        cls,
        traces: Mapping[str, Trace],
        settings: Settings,
        seed: int = 0,
        network: type[Network] = Network,
    ) -> Self:
        """Train one network on all `traces`, stopping early on their validation steps."""
        scale = _scale(list(traces.values()), settings.scaling)
        with seeded(seed):
            built = network(settings, scale.shape[1]).to(device())
        return cls(built, {"": scale}, {}, [])._learn(traces, seed)

    def fine_tune(self, traces: Mapping[str, Trace], seed: int = 0, **changes: float) -> Self:
        """A copy, trained further on `traces` at a fifth of the rate. `changes` alter settings."""
        tuned = deepcopy(self)
        changes = {"learning_rate": self.settings.learning_rate / 5, **changes}
        tuned.network.settings = replace(self.settings, **changes)  # type: ignore[arg-type]
        return tuned._learn(traces, seed)

    def _learn(self, traces: Mapping[str, Trace], seed: int) -> Self:
        settings, inputs, goals, final = self.settings, [], [], {}
        for name, trace in traces.items():
            train_steps, _ = trace.targets(settings.window, settings.ahead)
            values, steps = trace.values[: trace.valid_end], range(train_steps[0], trace.valid_end)
            if not np.isfinite(values).all():
                raise InputError(f"{name} has gaps. Fill them with fleetcast.data.clean.")
            if settings.anchored:
                self.anchors[name], final[name] = fit_ridge(trace, settings.window, settings.ahead)
                misses = values[train_steps] - self.anchors[name].predict(values, train_steps)
                self.scales[name] = np.stack([values[0], np.maximum(misses.std(axis=0), 1e-9)])
            scaled, base, unit = self._prepare(name, values, steps)
            inputs.append(scaled)
            goals.append((values[steps] - base) / unit)
        with seeded(seed):
            examples = Examples.of(list(traces.values()), inputs, goals, settings)

        def losses() -> Iterator[torch.Tensor]:
            for rows in examples.epoch(settings.batch_size)[: settings.batches]:
                yield self.network.loss(*examples.shifted(rows, settings.shift), examples.count)

        def validate() -> float:
            with seeded(seed):  # the same weight draws each epoch, so that scores compare
                total = sum(
                    self.network.loss(*examples[rows], examples.count).item() * len(rows)
                    for rows in examples.validation.split(256)
                )
            return total / len(examples.validation)

        with seeded(seed):
            curve = train(
                self.network,
                losses,
                validate,
                epochs=settings.epochs,
                patience=settings.patience,
                learning_rate=settings.learning_rate,
                decay=settings.decay,
                rmsprop=settings.rmsprop,
                # Earlier training, or an anchor, is a start worth keeping. Random weights are not.
                keep_initial=bool(self.scores) or settings.anchored,
            )
        self.curve = replace(curve, naive=examples.naive_loss(settings))
        self.scores = list(curve.validation)
        self.anchors |= final
        return self

    def _prepare(self, name: str, values: np.ndarray, targets: range) -> tuple[np.ndarray, ...]:
        """The scaled values, and the base and unit in which the network's outputs are counted."""
        if values.ndim != 2 or values.shape[1] != self.scales[""].shape[1]:
            raise InputError(
                f"The model takes [step, {self.scales[''].shape[1]} channels]; got {values.shape}."
            )
        if not self.settings.anchored:
            centre, unit = self.scales[""]
            return (values - centre) / unit, centre, unit
        if name not in self.anchors:
            raise InputError(f"An anchored model has no anchor for {name!r}. Fine-tune it first.")
        centre, unit = self.scales[name]
        return (values - centre) / unit, self.anchors[name].predict(values, targets), unit

    def predict(
        self, values: np.ndarray, targets: range, name: str = "", draws: int = 50, seed: int = 0
    ) -> Prediction:
        """Forecast each step in `targets` from the window of values[step, channel] before it."""
        settings = self.settings
        scaled, base, unit = self._prepare(name, values, targets)
        windows, wanted = passes_for(scaled, targets, settings)
        self.network.eval()
        with torch.no_grad(), seeded(seed):
            batches = np.split(windows, range(512, len(windows), 512))
            features = torch.cat([self.network.trunk(tensor(batch)) for batch in batches])
            features = features.flatten(0, 1)[wanted]
            drawn = [
                self.network.head(features) for _ in range(draws if settings.head == "HBNN" else 1)
            ]
        means, spreads = (torch.stack(part).cpu().double().numpy() for part in zip(*drawn))
        noise = np.sqrt((spreads**2).mean(axis=0)) * (settings.head != "LSTM")
        return Prediction(base + unit * means.mean(axis=0), unit * noise, unit * means.std(axis=0))

    def save(self, path: str | Path) -> None:
        """One safetensors file. Loading it runs no code."""
        header = {
            "format_version": FORMAT_VERSION,
            "layers": _layers(self.network),
            "settings": asdict(self.settings),
            "scales": {name: scale.tolist() for name, scale in self.scales.items()},
            "anchors": {name: ridge.weights.tolist() for name, ridge in self.anchors.items()},
            "scores": self.scores,
        }
        weights = {key: value.cpu().clone() for key, value in self.network.state_dict().items()}
        write_atomically(
            Path(path), safetensors.torch.save(weights, {"fleetcast": json.dumps(header)})
        )

    @classmethod
    def load(cls, path: str | Path, network: type[Network] = Network) -> Self:
        """A model that was trained with a subclass of `Network` needs that subclass again."""
        try:
            with safetensors.safe_open(path, "pt") as file:
                header = json.loads(file.metadata()["fleetcast"])
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(f"Cannot load {path}: it is from a later fleetcast, so upgrade.")
            settings = Settings(**header["settings"])
            scales = {name: np.array(scale) for name, scale in header["scales"].items()}
            built = network(settings, scales[""].shape[1])
            for saved, here in zip(header.get("layers", ["Network"]), _layers(built)):
                if saved != here:
                    raise InputError(
                        f"{path} holds {saved}, and not {here}. Pass its class as `network`."
                    )
            built.load_state_dict(safetensors.torch.load_file(path))
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError(f"Cannot load {path}: there is no such file.") from None
        except (OSError, SafetensorError, KeyError, TypeError, ValueError, RuntimeError):
            raise InputError(f"Cannot load {path}: it is damaged, or no ClusterModel.") from None
        anchors = {
            name: Ridge(np.array(w), settings.ahead) for name, w in header["anchors"].items()
        }
        return cls(built.to(device()), scales, anchors, header["scores"])


def _layers(network: Network) -> list[str]:
    return [kind_of(layer) for layer in network.modules()]


def _scale(traces: list[Trace], scaling: str) -> np.ndarray:
    """[centre or unit, channel]"""
    if scaling == "z-scores":
        known = np.concatenate([trace.values[: trace.train_end] for trace in traces])
        return np.stack([known.mean(axis=0), np.maximum(known.std(axis=0), 1e-9)])
    known = np.concatenate([trace.values[: trace.valid_end] for trace in traces])
    low, high = known.min(axis=0), known.max(axis=0)
    if scaling == "none":
        return np.stack([np.zeros_like(low), np.ones_like(low)])
    return np.stack([(low + high) / 2, np.maximum((high - low) / 2, 1e-9)])


def search(traces: Mapping[str, Trace], settings: Settings, trials: int, seed: int = 0) -> Settings:
    """`settings` with the sizes and rates that Optuna finds best on the validation steps."""
    import optuna

    def validation_loss(trial: optuna.Trial) -> float:
        tried = replace(
            settings,
            filters=trial.suggest_categorical("filters", [16, 32, 64]),
            hidden=trial.suggest_categorical("hidden", [16, 32, 64]),
            batch_size=trial.suggest_categorical("batch_size", [64, 128, 256]),
            learning_rate=trial.suggest_float("learning_rate", 1e-4, 1e-2, log=True),
        )
        return min(ClusterModel.fit(traces, tried, seed).scores)

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(validation_loss, n_trials=trials)
    return replace(settings, **study.best_params)
