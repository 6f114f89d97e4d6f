"""What notebook 01 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding

PICTURE = "case_hosts"
PAPER = "CloudCons: A Comprehensive End-to-End Benchmark for Cloud Resource Consolidation"
LINK = "https://arxiv.org/abs/2606.13513"

MEAN = "mean over fleets"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    rule, models = tables["history_rule"].set_index("fleet"), _forecasters(tables)
    mean, each = rule.loc[MEAN], rule.p95.drop(MEAN)
    yield Finding(
        f"A rule without any forecast does about as well as the best of {models} forecasters. At "
        f"equal VR, reserving each VM's own 95th percentile of the last five days takes "
        f"{each.min():.2f} to {each.max():.2f} times the hosts, and {mean.p95:.2f} on average. "
        f"Tuned to 1% VR it takes {mean['history at the target']:.2f}, which is less certain.",
        mean["p95 high"] <= 1.05 < mean["history at the target high"],
    )

    gaps = tables["gaps"].query("plan == 'best forecaster'")
    shares = gaps[["forecast error", "adding quantiles"]].div(gaps["perfect forecast"], axis=0)
    error, adding = shares["forecast error"], shares["adding quantiles"]
    yield Finding(
        f"On most fleets, forecast error is the main cost. At 1% VR, the best model's errors cost "
        f"{error.min():.0%} to {error.max():.0%} more hosts than a perfect forecast needs, and "
        f"adding up quantiles VM by VM another {adding.min():.0%} to {adding.max():.0%}.",
        (error > adding).mean() > 0.5 and adding.min() > 0,
    )

    mase = tables["accuracy_day_ahead"].set_index("model").filter(regex=" mase$")
    leads = (mase.idxmin() == "fracast").sum()
    rho = tables["rank_correlation"].set_index("fleet").loc[MEAN]
    yield Finding(
        f"As in the paper, the pretrained model forecasts the next day best, on {leads} of "
        f"{len(mase.columns)} fleets, and accuracy says little about overloads. The rank "
        f"correlation of error and VR is {rho['MASE and VR at the median']:.2f}.",
        leads > len(mase.columns) / 2 and rho["MASE and VR at the median high"] < 0.7,
    )

    vr = _median_vr(tables)
    yield Finding(
        f"No model can do without a margin. Packing the median forecast overloads "
        f"{vr.min():.0%} to {vr.max():.0%} of host-hours, by fleet, as a mean over the models.",
        vr.min() > 0.1,
    )

    exact = tables["exact_solver"].set_index("fleet").drop(columns="data").mean()
    yield Finding(
        f"An exact solver adds almost nothing. Our quick search is provably optimal in "
        f"{exact['proven before']:.0%} of the packings, and in a second the solver improves on "
        f"{exact['solver saved a host']:.1%}.",
        exact["proven before"] > 0.9 and exact["solver saved a host"] < 0.01,
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    rule, vr = tables["history_rule"].set_index("fleet").loc[MEAN], _median_vr(tables)
    return Finding(
        f"Packing the most likely load leaves hosts overloaded {vr.min():.0%} to {vr.max():.0%} of "
        f"the time. With a safety margin, the best of {_forecasters(tables)} forecasters does no "
        f"better than reserving each VM's own 95th percentile: for as many overloads, that rule "
        f"takes {rule.p95:.2f} times the hosts on average.",
        vr.min() > 0.1 and rule["p95 low"] < 1 and rule["p95 high"] <= 1.05,
    )


def _forecasters(tables: Mapping[str, pd.DataFrame]) -> int:
    return int((tables["models"].status == "measured").sum())


def _median_vr(tables: Mapping[str, pd.DataFrame]) -> pd.Series:
    """By fleet, as a mean over the models."""
    return tables["tables4and5_decisions"].groupby("fleet").vr.mean()
