"""Running totals, such as CPU seconds: telling them from gauges, and turning them into rates."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.files.cells import Series


def rates(found: list[Series], counter: bool | None, repairs: Counter) -> tuple[list[Series], bool]:
    """Counters as rates per second if asked to, and whether there were any. It never guesses."""
    if counter is False or says.resource_of(found[0].measure) == "memory":
        return found, False
    up, down, reset = np.array([_moves(series.values) for series in found]).T
    moving = np.count_nonzero(up + down + reset)
    if counter is None:
        # Rises in all, and between restarts. A name such as seconds_total needs little proof.
        in_all, in_a_run = (
            (1, 1) if says.key(found[0].measure).endswith("secondstotal") else (20, 10)
        )
        rising = (up >= in_all) & (up >= in_a_run * (reset + 1))
        rising &= (down <= up / 100) & (reset <= up / 5)
        if rising.sum() > 0.5 * moving:
            raise InputError(
                f"{str(found[rising.argmax()])!r} only ever rises or starts afresh, like a counter "
                "of CPU seconds. Pass --counter to turn it into a rate per second, or --no-counter "
                "if it really is usage."
            )
        return found, False

    gauge = (down + reset > 2) & ((down > 0.1 * up) | (down + reset > 0.5 * up))
    # A series too short or too flat to tell is what most of the others are.
    gauge |= (up < 10) & (gauge.sum() > 0.5 * moving)
    repairs["series that rise and fall kept as they are, despite --counter"] += int(gauge.sum())
    found = [series if kept else _rate(series, repairs) for series, kept in zip(found, gauge)]
    if not any(len(series.times) for series in found):
        raise InputError("There is one reading of each counter. A rate takes two or more.")
    return found, not gauge.all()


def _moves(values: np.ndarray) -> list[Any]:
    """How often they rise, fall a little, and start afresh."""
    now, before = values[1:], values[:-1]
    reset = now < 0.5 * before
    return [np.count_nonzero(moves) for moves in (now > before, (now < before) & ~reset, reset)]


def _rate(series: Series, repairs: Counter) -> Series:
    now, seconds = series.values[1:], np.diff(series.times) / 1e9
    rate, afresh = np.diff(series.values) / seconds, now / seconds
    # After a restart it holds the use since then. A small step back is a glitch, and no restart.
    restarted = (now < 0.5 * series.values[:-1]) | (afresh <= 2 * rate.max(initial=0))
    repairs["counter resets bridged"] += int(((rate < 0) & restarted).sum())
    repairs["steps back of a counter left as gaps"] += int(((rate < 0) & ~restarted).sum())
    rated = replace(series, times=series.times[1:], values=np.where(rate < 0, afresh, rate))
    return rated.where((rate >= 0) | restarted)
