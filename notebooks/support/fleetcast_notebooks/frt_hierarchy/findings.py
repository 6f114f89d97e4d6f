"""What notebook 05 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding, told

PICTURE = "case"
PAPER = "FRT: Flow-based Reconcile Transformer for Hierarchical Time Series"
LINK = "https://doi.org/10.1145/3711896.3737224"

Tables = Mapping[str, pd.DataFrame]


def findings(tables: Tables) -> Iterator[Finding]:
    ratios, published = tables["ratios"].set_index("measure"), _published(tables)
    agreement = tables["agreement"]["as the paper scores them"]
    gaps = _gaps(tables)
    yield Finding(
        f"Our FRT, which is smaller and trains for less, does not reach its published CRPS. "
        f"{gaps.text} With our small rival networks, the models' ranking barely agrees with the "
        f"paper's: the rank correlation is {agreement.min():.2f} to {agreement.max():.2f}, by set.",
        gaps.supported and ratios["ratio low"]["published"] > 1.1 and agreement.max() < 0.5,
    )

    leak = tables["memorised"].set_index("model")
    longer, lookup = leak.loc["FRT, longer"], leak["with the copies"]["lookup"]
    yield Finding(
        f"Traffic's test day is a copy of a training day, so looking it up scores {lookup:.3f}. "
        f"That could explain the published {published['traffic']}, but we cannot show it: trained "
        f"for longer, our FRT has {longer['with the copies']:.3f} with the copies and "
        f"{longer['without the copies']:.3f} without.",
        lookup < published["traffic"] < longer["with the copies"],
    )

    frt, flow = ratios.loc["FRT over best classical"], ratios.loc["FRT over FRT-NaiveBU"]
    by_set = _over_best_classical(tables)
    with_flow = by_set.loc["FRT"] / by_set.loc["FRT-NaiveBU"]
    yield Finding(
        f"FRT does not clearly beat ETS and ARIMA once they too are scored as distributions. On "
        f"the paper's sets without the leak it has {told(frt, 'ratio')} times the CRPS of the best "
        f"of them, and on Snowflake's {by_set['shavedice']['FRT']:.1f} times. On those sets of the "
        f"paper its flow helps, at {told(flow, 'ratio')} times the CRPS without one. Most of that "
        f"is from Traffic without its copies ({with_flow['traffic_clean']:.2f}), and Snowflake's "
        "gains nothing.",
        frt["ratio high"] > 1 > flow["ratio high"]
        and with_flow["traffic_clean"] < with_flow["tourism"] * with_flow["tourism_l"]
        and with_flow["shavedice"] >= 1,
    )

    pool = ratios.loc["Pool over best classical"]
    large = tables["table1_distributions"].set_index("model")["tourism_l"]["Pool"]
    yield Finding(
        f"Over all origins, Pool is ahead of the best of ETS and ARIMA on each of the "
        f"{by_set.shape[1]} sets, by {_leads(by_set)}. On those without the leak it has "
        f"{told(pool, 'ratio')} times the CRPS, a lead that is still within chance. At the "
        f"paper's origin on Tourism-L it has {large:.4f}, which misses FRT's published "
        f"{published['tourism_l']}.",
        (by_set.loc["Pool"] < 1).all()
        and pool["ratio high"] > 1
        and large > published["tourism_l"],
    )

    held = tables["coverage"].set_index("model").drop(columns="data")
    sound = held.drop(columns="traffic")
    pooled, alone = sound.loc["Pool"], sound.loc["Blend"]
    yield Finding(
        f"On the sets without the leak, Pool's 90% bands held {pooled.mean():.0%} of what "
        f"happened, as a mean over levels, and {pooled.min():.0%} to {pooled.max():.0%} by set. On "
        f"Traffic they held only {held['traffic']['Pool']:.0%}. Blend's own are too narrow, at "
        f"{alone.mean():.0%}.",
        alone.mean() < 0.87 <= pooled.mean() and held["traffic"]["Pool"] < pooled.min(),
    )


def in_brief(tables: Tables) -> Finding:
    ratios, gaps = tables["ratios"].set_index("measure"), _gaps(tables)
    frt, pool = (ratios.loc[f"{model} over best classical"] for model in ("FRT", "Pool"))
    by_set = _over_best_classical(tables)
    return Finding(
        f"On the paper's data, our smaller FRT misses its published error. {gaps.text} That day is "
        f"a copy of a training day. On the paper's sets without such copies, FRT has "
        f"{frt.ratio - 1:.0%} more error than the best of ETS and ARIMA, which is within chance. "
        "Our own method, Pool, mixes a small network, Blend, with Chronos-2. It leads those "
        f"classical models by {_leads(by_set)} on {by_set.shape[1]} sets, though its mean lead is "
        "within chance too.",
        gaps.supported
        and (by_set.loc["Pool"] < 1).all()
        and frt["ratio low"] < 1 < frt.ratio
        and pool.ratio < 1 < pool["ratio high"],
    )


def _published(tables: Tables) -> pd.Series:
    """FRT's CRPS in the paper's Table 1, by set."""
    return tables["published"].query("table == 1 and model == 'FRT'").set_index("key").value


def _gaps(tables: Tables) -> Finding:
    ours, theirs = tables["table1_distributions"].set_index("model").loc["FRT"], _published(tables)
    large, small = (ours[name] / theirs[name] - 1 for name in ("tourism_l", "tourism"))
    seeds = tables["scores"].query("dataset == 'traffic' and model == 'FRT' and back == 0").crps
    traffic = seeds / theirs["traffic"]
    return Finding(
        f"It is {large:.0%} higher on Tourism-L and {small:.0%} on Tourism. On Traffic's one test "
        f"day it is {traffic.min():.1f} to {traffic.max():.0f} times as high, by seed.",
        min(large, small, traffic.min() - 1) > 0,
    )


def _leads(by_set: pd.DataFrame) -> str:
    return f"{1 - by_set.loc['Pool'].max():.0%} to {1 - by_set.loc['Pool'].min():.0%}"


def _over_best_classical(tables: Tables) -> pd.DataFrame:
    """[model, set]: the mean CRPS over all origins, as a ratio to the set's best classical row."""
    origins = tables["origins"].set_index("model").drop(columns="data")
    return origins / origins[origins.index.str.contains("^ETS|^ARIMA")].min()
