"""What notebook 02 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding, told

PICTURE = "case"
PAPER = (
    "Forecasting workload in cloud computing: towards uncertainty-aware predictions and "
    "transfer learning"
)
LINK = "https://doi.org/10.1007/s10586-024-04933-2"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    gap, table1 = tables["gap"].set_index("model"), tables["table1"].set_index("model")
    printed, theirs = table1["cpu (published)"]["S-U-LSTMD"], gap.loc["their recipe"]
    pooled = _gaps(tables["table1"]).filter(like="M-")
    yield Finding(
        f"By the authors' recipe, S-U-LSTMD has an MSE of {theirs.mse:.4f}, against the published "
        f"{printed:.4f}. The gap is one trace, gc11, whose load rises to a new height in the "
        "validation part, on which the network never trains. With validation drawn at random, as "
        f"their code does for pooled traces, it has {gap.mse['random validation']:.4f}. The pooled "
        f"networks lie {pooled.min():+.0%} to {pooled.max():+.0%} from their published errors.",
        theirs.mse > 1.1 * printed > gap.mse["random validation"]
        and theirs["on the others"] < printed,
    )

    ours = _gaps(tables["table1_ours"]).drop("S-B-HBNN")
    best = tables["table1_ours"].set_index("model").cpu[ours.index].min()
    yield Finding(
        "Trained as the authors do, every single-trace network has a higher MSE than the last "
        f"value. Trained our way, the networks lie {ours.min():+.0%} to {ours.max():+.0%} from "
        "their published MSE, leaving out one that did not converge for the authors. Either way, "
        f"none beats ridge's {table1.cpu['ridge']:.4f}. Chronos-2 has "
        f"{table1.cpu['Chronos-2']:.4f}.",
        min(best, table1.cpu.filter(regex="^[SM]-").min()) > table1.cpu["ridge"]
        and table1.cpu.filter(regex="^S-").min() > table1.cpu["last value"],
    )

    loss = _loss_in_transfer(tables)
    service = tables["table6_service"].query("resource == 'cpu' and level == 0.95")
    tpr = service.set_index("model").tpr
    abroad = tables["table5_other_providers"].query("model == 'HBNN'")
    yield Finding(
        f"As in the paper, M-B-HBNN trained on eleven traces serves the twelfth, with an MSE "
        f"{loss:.0%} higher. Trained on Google's 2019 traces alone, it has at most "
        f"{abroad['mse cpu'].max():.3f} on the others, where the paper's fails with "
        f"{abroad['mse cpu (published)'].min():.3f} or more. Its uncertainty shows no saving: "
        "its TPR is "
        f"{tpr['M-B-HBNN']:.1f}, and that of the plain LSTM, given the same SR in hindsight as in "
        f"the paper, is {tpr['M-B-LSTM as HBNN']:.1f}.",
        0 < loss < 0.1
        and tpr["M-B-HBNN"] > tpr["M-B-LSTM as HBNN"]
        and 2 * abroad["mse cpu"].max() < abroad["mse cpu (published)"].min(),
    )

    usual, high = _on_cpu(tables, 0.95), _on_cpu(tables, 0.99)
    networks = [rows.filter(regex="^[SM]-", axis=0) for rows in (usual, high)]
    yield Finding(
        f"Trained our way and calibrated, none of the paper's {len(networks[0])} networks clearly "
        "reserves less than ridge, at 95% or at 99%. Our network on top of ridge, trained on all "
        f"twelve traces, saves {_saving(high, 'ours')} points at 99%. At 95% it saves "
        f"{_saving(usual, 'ours')}, which is on the edge of chance. Trained on one trace, it ties "
        "with ridge at 95%.",
        all((rows["saving low"] < 0).all() for rows in networks)
        and high["saving low"]["ours"] > 0
        and _is_marginal(usual.loc["ours"])
        and usual["saving low"]["ours, one trace"] < 0 < usual["saving high"]["ours, one trace"],
    )

    rates = tables["service_by_trace"].query("model == 'Chronos-2'")
    off = (rates.sr - 100 * rates.level).abs().groupby(rates.trace).max()
    yield Finding(
        "Chronos-2, which we had picked on validation, misses our goal. Calibrated, it saves "
        f"{_saving(usual, 'Chronos-2')} points on ridge at 95%, and {_saving(high, 'Chronos-2')} "
        f"at 99%. It holds both levels within half a point on {(off <= 0.5).sum()} of {len(off)} "
        f"traces, and is up to {off.max():.1f} points off.",
        off.max() > 0.5 and usual["saving low"]["Chronos-2"] < 0,
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    mse, usual = tables["gap"].set_index("model").mse, _on_cpu(tables, 0.95)
    printed = tables["table1"].set_index("model")["cpu (published)"]["S-U-LSTMD"]
    above, mended = (mse[way] / printed - 1 for way in ("their recipe", "random validation"))
    extra = usual.tpr - 100
    return Finding(
        f"On the authors' data and by their recipe, their best network has {above:.0%} more "
        "squared error than published, because of one cluster. With validation drawn at "
        f"random, it has {mended:.0%} more. To "
        f"cover demand 95% of the time, a linear regression reserves {extra['ridge']:.1f}% above "
        "demand (counted from each cluster's lowest load), and neither their networks nor "
        f"Chronos-2 clearly need less. Our network on top of it needs {extra['ours']:.1f}% when "
        "it learns from all twelve clusters, a gain on the edge of chance.",
        above > 0.1 > mended > 0
        and (usual["saving low"].drop("ours") <= 0).all()
        and _is_marginal(usual.loc["ours"]),
    )


def _gaps(table1: pd.DataFrame) -> pd.Series:
    """Each network's CPU MSE, as a share above the published one."""
    rows = table1.set_index("model")
    return (rows.cpu / rows["cpu (published)"] - 1).dropna()


def _loss_in_transfer(tables: Mapping[str, pd.DataFrame]) -> float:
    mse = tables["table3_transfer"].set_index("model")["mse cpu"]
    return mse["All-but-one"] / mse["All"] - 1


def _on_cpu(tables: Mapping[str, pd.DataFrame], level: float) -> pd.DataFrame:
    rows = tables["calibrated"]
    return rows[(rows.resource == "cpu") & (rows.level == level)].set_index("model")


def _is_marginal(row: pd.Series) -> bool:
    """Whether a saving's interval starts at zero, to the one decimal that is shown."""
    return row["saving"] > 0 and round(row["saving low"], 1) == 0


def _saving(rows: pd.DataFrame, model: str) -> str:
    return told(rows.loc[model], "saving", digits=1)
