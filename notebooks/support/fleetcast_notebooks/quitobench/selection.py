"""The items that notebook 03 loads, those that it can use, and the one that it shows."""

import pandas as pd

from fleetcast.data.sets import ett, multichannel
from fleetcast.errors import InputError
from fleetcast.forecasting.windows import Trace
from fleetcast_notebooks.harness import Run
from fleetcast_notebooks.quitobench.items import Item, with_shared_channels
from fleetcast_notebooks.quitobench.rolling import standardised


def cut(frames: dict[str, pd.DataFrame], test_steps: int, cutoff: str | None) -> dict[str, Item]:
    shared = with_shared_channels(frames)
    return {name: Item.of(frame, test_steps, cutoff) for name, frame in shared.items()}


def adopt_published_regimes(run: Run, labels: pd.DataFrame) -> None:
    """In `labels`, give Quito's own items the regimes that its authors gave them."""
    if theirs := [
        name for name in labels.index if name.split(":")[0] in multichannel.SOURCES_OF_QUITO
    ]:
        numbers = [int(name.split(": ")[1]) for name in theirs]
        regimes = multichannel.published_regimes().regime[numbers].to_numpy()
        same = (labels.regime[theirs] == regimes).mean()
        run.say("quito", f"Quito's items take their published regimes. Ours agree on {same:.0%}.")
        labels.loc[theirs, "regime"] = regimes


def unused(
    run: Run, items: dict[str, Item], labels: pd.DataFrame, rejected: dict[str, str]
) -> pd.Series:
    """By item, why it has no label, was rejected in cleaning, or cannot be scored."""
    longest = max(run.parameters["contexts"]), max(run.parameters["horizons"])
    faults = pd.Series({name: item.fault(*longest) for name, item in items.items()})
    reasons = pd.Series({**labels.reason.dropna(), **rejected, **faults.dropna()}, dtype=str)
    if labels.index.isin(reasons.index).all():
        why = ", ".join(reasons.unique())
        raise InputError(f"No item can be used: {why}. Shorten contexts, horizons or test_steps.")
    table = reasons.rename_axis("item").to_frame("reason")
    run.table(table, "unused", "Items not used.", show=False)
    return reasons


def clearest(run: Run, items: dict[str, Item], among: pd.Index) -> str:
    """The item with the smoothest daily wave in its last week. A real one, if there is any."""

    def rhythm(name: str) -> float:
        day = items[name].day
        week = pd.Series(items[name].past[-7 * day :, 0])
        return week.autocorr(day) * week.autocorr(1) ** 4 if week.nunique() > 20 else -1

    real = [name for name in among if run.kind(name.split(": ")[0]) != "simulated"]
    return max(real or among, key=rhythm)


def etth1(run: Run) -> dict[str, Trace]:
    """ETTh1 in z-scores, split as in Crossformer's paper."""
    table, test_start = ett.load_etth1(), ett.TRAINING + ett.VALIDATION
    run.data("ETTh1", table, "same", aside=True)
    return {"ETTh1": standardised(table.to_numpy(), test_start, ett.VALIDATION)}
