"""What notebook 03 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding

PICTURE = "crossover"
PAPER = "QuitoBench: A High-Quality Open Time Series Forecasting Benchmark"
LINK = "https://arxiv.org/abs/2603.26017"

MEAN, TYPICAL, UNSEEN = "mean MAE", "typical MAE", "mean MAE, unseen items"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    duels, board = tables["duels"].set_index("comparison"), tables["leaderboard"].set_index("model")
    short, long = duels.loc["families, context 96"], duels.loc["families, context 1024"]
    yield Finding(
        f"Half of the crossover carries over. With 1,024 steps of context the networks have "
        f"{_told(long)} times the mean MAE of the pretrained models, where the paper has 1.22, and "
        f"{long[UNSEEN]:.2f} on the items that those have not seen. With 96 steps the paper "
        f"has them lead, and here they tie, at {_told(short)}.",
        min(long[f"{MEAN} low"], long[f"{UNSEEN} low"]) > 1 and _is_a_tie(short),
    )

    size, longer = duels.loc["size"], tables["longer_training"].set_index("model").test
    gain = 1 - longer["Crossformer, trained longer"] / longer["Crossformer"]
    yield Finding(
        f"Crossformer, the paper's winner, has {_told(size)} times Chronos-2's mean MAE, and "
        f"shares places {board.place['Crossformer']} of {len(board)}. Our networks are small and "
        f"trained briefly. In one setting, four times the training took {gain:.0%} off its error, "
        "so we cannot rule out that it would match.",
        size[f"{MEAN} low"] > 1 > size[MEAN] * (1 - gain) / 1.05,
    )

    best = duels.loc["best model"]
    yield Finding(
        f"{best['first']} ranks first, and has {_told(best)} times the mean MAE of the best simple "
        f"rule, {best['second']}. By the typical MAE it has {_told(best, TYPICAL)}, which is no "
        "clear lead.",
        board["rank"].idxmin() == best["first"]
        and best[f"{MEAN} high"] < 1 < best[f"{TYPICAL} high"],
    )

    growth, count = tables["longer_context"].set_index("model"), tables["calmed"].iloc[0]
    learned = growth[board.family != "baseline"]
    calmed, others = learned[f"{TYPICAL}, calmed items"], learned[f"{TYPICAL}, the others"]
    yield Finding(
        f"The typical MAE worsens with a longer context because of {count.calmed} of the "
        f"{count['items']} items, which have lately calmed down. On those it grows "
        f"{calmed.min():.1f} to {calmed.max():.1f} times from 96 steps to 1,024. On the others it "
        "falls, for every network and pretrained model.",
        (learned[TYPICAL] > 1).all() and (others < 1).all(),
    )

    choice = tables["choice"]
    change = _told(choice.iloc[0], "change in rank")
    yield Finding(
        "Choosing a model by regime is not clearly better than one model for all. On items that "
        f"did not set the choice, it changes the mean rank by {change}.",
        (choice.verdict == "not clearly different").all(),
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    duels = tables["duels"].set_index("comparison")
    short, long = duels.loc["families, context 96"], duels.loc["families, context 1024"]
    size, best = duels.loc["size"], duels.loc["best model"]
    return Finding(
        f"On public cloud series, small trained networks have {long[MEAN] - 1:.0%} more mean error "
        "than pretrained models when both see a long history. With a short one they tie, where the "
        f"paper has them lead. Its winner, Crossformer, has {size[MEAN] - 1:.0%} more than "
        f"Chronos-2 on our short training. Chronos-2 has {1 - best[MEAN]:.0%} less than the best "
        "simple rule, and choosing a model by the kind of series does not clearly help.",
        min(long[f"{MEAN} low"], size[f"{MEAN} low"]) > 1 > best[f"{MEAN} high"]
        and _is_a_tie(short)
        and best["first"] == "Chronos-2"
        and "better" not in set(tables["choice"].verdict),
    )


def _told(row: pd.Series, name: str = MEAN) -> str:
    return f"{row[name]:.2f} [{row[f'{name} low']:.2f}, {row[f'{name} high']:.2f}]"


def _is_a_tie(row: pd.Series) -> bool:
    return 0.95 < row[f"{MEAN} low"] < 1 < row[f"{MEAN} high"] < 1.05
