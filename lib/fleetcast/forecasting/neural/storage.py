"""Saving any of our networks, and loading it into one that is built in the same way."""

import inspect
import json
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import safetensors.torch
from torch import nn

from fleetcast.errors import InputError
from fleetcast.forecasting.neural.curves import LearningCurve
from fleetcast.output import export

FORMAT_VERSION = 1
LIBRARIES = ("fleetcast", "torch", "neuralforecast", "mambapy")
OF_A_RUN = ("training", "curve", "random_seed", "learning_rate")  # these make no other network
Network = TypeVar("Network", bound=nn.Module)


def save(network: nn.Module, path: str | Path, **more: Any) -> Path:
    """One safetensors file: the weights, the learning curve, and how the network is built."""
    curve = getattr(network, "curve", None)
    header = {"format_version": FORMAT_VERSION, "curve": curve and asdict(curve), **more}
    header |= {"parts": _parts(network), "settings": _settings(network)}
    weights = {key: each.cpu().contiguous().clone() for key, each in network.state_dict().items()}
    content = safetensors.torch.save(weights, {"fleetcast network": json.dumps(header)})
    return export(path, content, ".safetensors")


def load(network: Network, path: str | Path) -> Network:
    """`network` with the saved weights, unless a class, method, layer or setting differs."""
    header, parts, settings = read_header(path), _parts(network), _settings(network)
    saved, here = header["settings"] | header["parts"], settings | parts
    # A later release of ours or of torch may have more settings, which the file says nothing of.
    for name in [*header["parts"], *parts, *(key for key in settings if key in saved)]:
        if saved.get(name) != here.get(name):
            raise InputError(
                f"Cannot load {path}: {name} is {saved.get(name, 'absent')} there, and "
                f"{here.get(name, 'absent')} here. Build the network as it was built for training."
            )
    network.load_state_dict(safetensors.torch.load_file(Path(path).expanduser()))
    if curve := header["curve"]:
        losses = tuple(curve["training"]), tuple(curve["validation"])
        vars(network)["curve"] = LearningCurve(*losses, curve["naive"])
    return network.eval()


def read_header(path: str | Path) -> dict[str, Any]:
    try:
        with safetensors.safe_open(Path(path).expanduser(), "pt") as file:
            header = json.loads(file.metadata()["fleetcast network"])
    except FileNotFoundError:
        raise InputError(f"Cannot load {path}: there is no such file.") from None
    except (OSError, safetensors.SafetensorError, KeyError, TypeError, ValueError):
        raise InputError(f"Cannot load {path}: it is damaged, or no network of `save`.") from None
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(f"Cannot load {path}: it is from a later fleetcast, so upgrade.")
    return header


def kind_of(thing: Any) -> str:
    """Its class, and the functions that were assigned to it or patched into our classes."""
    kind = type(thing)
    changed = {name: each for name, each in vars(thing).items() if inspect.isroutine(each)}
    for ours in (each for each in kind.__mro__ if each.__module__.startswith("fleetcast.")):
        methods = inspect.getmembers_static(ours, inspect.isfunction)
        changed |= {n: f for n, f in methods if n in vars(ours) and f.__module__ != ours.__module__}
    owner = "" if kind.__module__.partition(".")[0] in LIBRARIES else "your "
    changes = [f"{name}={function.__name__}" for name, function in sorted(changed.items())]
    return " with ".join([owner + kind.__name__, *changes])


def _parts(network: nn.Module) -> dict[str, str]:
    layers = {name or "the network": kind_of(layer) for name, layer in network.named_modules()}
    return layers | {name: str([*each.shape]) for name, each in network.state_dict().items()}


def _settings(network: nn.Module) -> dict[str, str]:
    """The plain values that its layers hold, by themselves or in a dataclass."""
    found = {}
    for place, layer in network.named_modules():
        held = {name: each for name, each in vars(layer).items() if name not in OF_A_RUN}
        for record in filter(is_dataclass, [*held.values()]):
            held |= vars(record)
        for name, value in held.items():
            if name[0] != "_" and isinstance(value, int | float | str | tuple | None):
                found[f"{place}.{name}".lstrip(".")] = str(value)
    return found
