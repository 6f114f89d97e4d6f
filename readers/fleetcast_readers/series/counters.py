"""Running totals, such as CPU seconds: telling them from gauges, and turning them into rates."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fleetcast_readers import vocabulary as says
from fleetcast_readers.errors import InputError
from fleetcast_readers.notes import Notes


def rates(
    table: pd.DataFrame,
    counter: bool | None,
    measure: str,
    notes: Notes,
    name_of: Callable[[Any], str] = str,
) -> tuple[pd.DataFrame, bool]:
    """Counters as rates per second if asked to, and whether there were any. It never guesses.

    `table` is sorted by unique_id and ds, and each unique_id is one series as its tool kept it.
    """
    if counter is False or table.empty or says.resource_of(measure) == "memory":
        return table, False
    ids, y = table.unique_id, table.y.to_numpy()
    starts = np.r_[True, ids.array[1:] != ids.array[:-1]]
    earlier = np.where(starts, np.nan, np.roll(y, 1))
    reset = y < 0.5 * earlier
    marks = {"up": y > earlier, "down": (y < earlier) & ~reset, "reset": reset}
    counts = {
        move: np.add.reduceat(own, starts.nonzero()[0], dtype="i4") for move, own in marks.items()
    }
    moves = pd.DataFrame(counts, ids[starts])
    moving = moves.sum(axis=1) > 0
    if counter is None:
        # Rises in all, and between restarts. A name such as seconds_total needs little proof.
        in_all, in_a_run = (1, 1) if says.key(measure).endswith("secondstotal") else (20, 10)
        rising = (moves.up >= in_all) & (moves.up >= in_a_run * (moves.reset + 1))
        rising &= (moves.down <= moves.up / 100) & (moves.reset <= moves.up / 5)
        if rising.sum() > 0.5 * moving.sum():
            raise InputError(
                f"{name_of(rising.idxmax())!r} only ever rises or starts afresh, like a counter of "
                "CPU seconds. Pass --counter to turn it into a rate per second, or --no-counter if "
                "it really is usage."
            )
        return table, False

    falls = moves.down + moves.reset
    gauge = (falls > 2) & ((moves.down > 0.1 * moves.up) | (falls > 0.5 * moves.up))
    # A series too short or too flat to tell is what most of the others are.
    gauge |= (moves.up < 10) & (gauge.sum() > 0.5 * moving.sum())
    notes.repairs["series that rise and fall kept as they are, despite --counter"] += int(
        gauge.sum()
    )
    counted = ~ids.isin(gauge.index[gauge])

    change, seconds = table.y - earlier, table.ds.diff().dt.total_seconds().mask(starts)
    rate, fell = change / seconds, counted & (change < 0)
    # After a restart it holds the use since then. A small step back is a glitch, and no restart.
    afresh, fastest = table.y / seconds, rate.groupby(ids, observed=True).transform("max")
    bridged = fell & (reset | (afresh <= 2 * fastest))
    notes.repairs["counter resets bridged"] += int(bridged.sum())
    notes.repairs["steps back of a counter left as gaps"] += int((fell & ~bridged).sum())
    rate = rate.mask(fell, afresh.where(bridged))
    return table.assign(y=rate.where(counted, table.y)).dropna(), bool(counted.any())
