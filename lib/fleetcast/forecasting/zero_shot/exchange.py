"""Forecasts made elsewhere: contexts go out in one file, and quantiles come back in another.

Both are JSON Lines. A context's id is a checksum of what is asked, so an answer can only ever be
matched with its own question, in any order and from any run.
"""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from fleetcast.errors import InputError
from fleetcast.forecasting.backtests import Unusable
from fleetcast.forecasting.interface import Forecaster, Task
from fleetcast.forecasting.quantiles import at_levels
from fleetcast_readers.files.attachments import Attachment
from fleetcast_readers.files.text import decode

FORMAT_VERSION = 1
_PYTHONS_OWN = (json.JSONDecodeError, TypeError, RecursionError)  # whose text would help no user


def _identify(context: np.ndarray, task: Task) -> str:
    rounded = (context + 0.0).astype("<f4").tobytes()  # so that last digits may differ by machine
    return hashlib.sha256(f"{task.horizon} {task.season} ".encode() + rounded).hexdigest()[:24]


@dataclass
class ContextLog(Forecaster):
    """Stands in for a model in `backtest`, and notes what that model would be asked."""

    lines: dict[str, str] = field(default_factory=dict, repr=False)

    def __deepcopy__(self, memo: dict) -> Self:
        return self  # a backtest's copy must write to this log

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        for row in context:
            key = _identify(row, task)
            asked = {"horizon": int(task.horizon), "season": int(task.season)}
            record = {"format_version": FORMAT_VERSION, "id": key, **asked}
            self.lines[key] = json.dumps(record | {"context": row.tolist()}) + "\n"
        return np.zeros((len(context), task.horizon))

    def text(self) -> str:
        """By id, so that a context does not stand next to the one that holds its future."""
        return "".join(self.lines[key] for key in sorted(self.lines))


class FromFile(Forecaster):
    """Looks each forecast up in a file of answers to a `ContextLog`."""

    def __init__(self, path: str | Path, family: str = "external") -> None:
        self.file, self.family = Attachment.of(path), family
        _answers(self.file)

    def __repr__(self) -> str:
        return self.file.path.name

    def predict(self, context: np.ndarray, task: Task) -> np.ndarray:
        answers, forecasts = _answers(self.file), []
        for row in context:
            if (key := _identify(row, task)) not in answers:
                raise Unusable(
                    f"{self} lacks some contexts. Export the contexts again with the present "
                    "data and parameters, and answer them all."
                )
            quantiles, levels = answers[key]
            if len(quantiles) != task.horizon:
                raise Unusable(
                    f"{self} has {len(quantiles)} steps for a horizon of {task.horizon}. "
                    "Give one row of quantiles for each step."
                )
            forecasts.append(at_levels(quantiles, levels, task.levels))
        return np.stack(forecasts)


@lru_cache(maxsize=4)
def _answers(file: Attachment) -> dict[str, tuple[np.ndarray, tuple[float, ...]]]:
    if not file.path.is_file():
        raise InputError(f"{file.path} is a folder. Name the file of quantiles.")
    answers = {}
    text = decode(file.path.name, file.path.read_bytes(), None, Counter())
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
            if record["id"] in answers:
                raise ValueError("its id appears twice")
            answers[record["id"]] = _answer(record)
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else error
            cause = "it has another form" if isinstance(error, _PYTHONS_OWN) else cause
            raise InputError(
                f"{file.path.name}, line {number}: {str(cause).rstrip('.')}. Write one JSON "
                "object a line, with id, levels, and quantiles as [step][level]."
            ) from None
    if not answers:
        raise InputError(f"{file.path.name} is empty. Answer the exported contexts in it.")
    return answers


def _answer(record: dict[str, Any]) -> tuple[np.ndarray, tuple[float, ...]]:
    if record.get("format_version", 1) > FORMAT_VERSION:
        raise ValueError("it is for a later fleetcast, so upgrade")
    levels = tuple(np.array(record["levels"], dtype=float).tolist())
    Task(1, 1, levels=levels)  # which checks them
    quantiles = np.array(record["quantiles"], dtype=float)
    if quantiles.ndim != 2 or quantiles.shape[1] != len(levels):
        raise ValueError(f"quantiles have the shape {quantiles.shape} for {len(levels)} levels")
    quantiles[~np.isfinite(quantiles).all(axis=1)] = np.nan  # a failure, which is counted
    return np.sort(quantiles), levels
