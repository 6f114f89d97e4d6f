"""What notebook 03 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding

PICTURE = "regime_heatmap"
PAPER = "QuitoBench: A High-Quality Open Time Series Forecasting Benchmark"
LINK = "https://arxiv.org/abs/2603.26017"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    board, best = tables["leaderboard"].set_index("model"), tables["best"].network[0]
    rank, duels = board["rank"], tables["duels"].set_index("rival")
    shares = tables["loss_shares"].set_index("loss").share
    published = f"{best}, authors' recipe"
    yield Finding(
        f"The authors' loss fails on cloud series, since 1% of the windows hold "
        f"{shares['AUTHORS']:.0%} of it. Trained on it, {best} ranks below ES. With the absolute "
        f"error on each item's own scale, it ranks above, and its mean MAE is "
        f"{duels['mean MAE']['ES']:.2f} of ES's.",
        rank[best] < rank["ES"] < rank[published] and shares["AUTHORS"] > 0.9,
    )

    rule, moving = tables["best"].rule[0], duels["typical MAE, items that move"]
    yield Finding(
        f"With every item counted alike, the lead shrinks: {duels['typical MAE']['ES']:.2f} of "
        f"ES's MAE, or {moving['ES']:.2f} without the few that stand still. Even then it does not "
        f"clearly beat {rule}, a rule of one line: it has {moving[rule]:.2f} of that one's MAE.",
        duels["typical MAE, items that move high"][rule] > 1 > moving["ES"],
    )

    by_context = tables["by_context"].set_index("model").drop(columns="data")
    yield Finding(
        f"fracast, which was not trained here, leads with a mean rank of {rank['fracast']:.1f} "
        f"among {len(rank)} models. It leads at both contexts, so the paper's crossover is not "
        "seen.",
        rank.idxmin() == "fracast" and (by_context.idxmin() == "fracast").all(),
    )

    place = list(rank.sort_values().index).index("Crossformer") + 1
    etth1 = tables["etth1"].query("model == 'Crossformer'").mse.mean()
    yield Finding(
        f"Crossformer, the paper's winner, is in place {place}. Our code for it passes a check: "
        f"on its own paper's data it has an MSE of {etth1:.3f}, against the published 0.305.",
        place > 1 and etth1 < 1.1 * 0.305,
    )

    choice = tables["choice"].iloc[0]
    yield Finding(
        f"Choosing a model by regime is not clearly better than always using {choice.always}: the "
        f"mean rank changes by {choice['change in rank']:.2f}.",
        choice["change in rank low"] < 0 < choice["change in rank high"],
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    rank = tables["leaderboard"].set_index("model")["rank"].sort_values()
    place = list(rank.index).index("Crossformer") + 1
    best, duels = tables["best"].iloc[0], tables["duels"].set_index("rival")
    return Finding(
        f"On public cloud series, the tiny pretrained fracast ranks first of {len(rank)} models, "
        f"and the paper's winner, Crossformer, is in place {place}. Once its training is mended, "
        f"the best network has {1 - duels['mean MAE']['ES']:.0%} less error than exponential "
        "smoothing, but does not clearly beat the median of the same time on earlier days.",
        rank.index[0] == "fracast"
        and best.rule == "SeasonalMedian"
        and duels["typical MAE, items that move high"][best.rule] > 1 > duels["mean MAE"]["ES"],
    )
