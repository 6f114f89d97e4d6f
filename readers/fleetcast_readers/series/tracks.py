"""Series as arrays, and the arithmetic on those that do not share their stamps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetcast_readers.files.cells import Series

HANDOVER = 15 * 60 * 10**9  # nanoseconds for which both hosts may report a VM that has moved
BRIDGED = 3  # missing readings in a row, over which a part is taken to have gone on


def _nearest(times: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The position in `among` of the stamp nearest to each of `times`."""
    after = np.searchsorted(among, times).clip(max=len(among) - 1)
    before = (after - 1).clip(0)
    return np.where(abs(among[before] - times) <= abs(among[after] - times), before, after)


def _meeting(first: Series, second: Series) -> tuple[np.ndarray, np.ndarray]:
    """Which readings of `first` have one of `second` within half a step, and the nearest ones."""
    nearest = _nearest(first.times, second.times)
    step = second.step or first.step
    return 2 * abs(second.times[nearest] - first.times) <= step, nearest


def side_by_side(first: Series, second: Series) -> bool:
    """Do they report at once, for longer than a handover?"""
    if not (len(first.times) and len(second.times)):
        return False
    if first.times[-1] < second.times[0] or second.times[-1] < first.times[0]:
        return False
    met = _meeting(first, second)[0]
    edges = np.flatnonzero(np.diff(np.r_[False, met, False]))
    longest = (edges[1::2] - edges[::2]).max(initial=0)
    lasting = longest > 3 and (longest - 1) * first.step > HANDOVER
    return lasting or 2 * met.sum() > max(len(first.times), len(second.times))


def agree(first: Series, second: Series) -> bool:
    """As closely as two readers of one thing would."""
    met, nearest = _meeting(first, second)
    ours, theirs = first.values[met], second.values[nearest[met]]
    apart = abs(ours - theirs).mean()
    return len(ours) > 10 and apart <= min(0.02 * abs(ours).mean(), 0.2 * ours.std())


def continued(tracks: Sequence[Series]) -> Series:
    """One thing's series, end to end. Where two report at once, the newer one counts."""
    newest, *older = sorted(tracks, key=lambda track: -track.times[0] if len(track.times) else 0)
    for track in older:
        if len(track.times):
            own = ~_meeting(track, newest)[0]
            times, values = (
                np.r_[track.times[own], newest.times],
                np.r_[track.values[own], newest.values],
            )
            newest = replace(newest, times=times, values=values).where(times.argsort())
    return newest


def added(tracks: Sequence[Series]) -> Series:
    """The sum of parts at each step of the slowest, though each may report at its own second."""
    present = [track for track in tracks if len(track.times)]
    if len(present) < 2:
        return (present or tracks)[0]
    step = max(track.step for track in present) or 60 * 10**9
    start = min(track.times[0] for track in present)
    slots, means = [], []
    for track in present:
        lead = min(track.step or step, step) // 2  # so that jitter cannot cross a slot's edge
        phase = (track.times[0] - start + lead // 2) % (track.step or step) - lead // 2
        own, places = np.unique((track.times - start - phase + lead) // step, return_inverse=True)
        mean = np.bincount(places, track.values) / np.bincount(places)
        brief = [
            own[:-1][np.diff(own) == gap] + n
            for gap in range(2, BRIDGED + 2)
            for n in range(1, gap)
        ]
        filled = np.concatenate([own, *brief])
        slots.append(filled)
        means.append(np.interp(filled, own, mean))
    every, places = np.unique(np.concatenate(slots), return_inverse=True)
    total = np.bincount(places, np.concatenate(means))
    return replace(present[0], times=start + every * step, values=total)
