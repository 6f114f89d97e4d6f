"""What notebook 02 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding

PICTURE = "case"
PAPER = (
    "Forecasting workload in cloud computing: towards uncertainty-aware predictions and "
    "transfer learning"
)
LINK = "https://doi.org/10.1007/s10586-024-04933-2"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    usual, high = _on_cpu(tables, 0.95), _on_cpu(tables, 0.99)
    networks, picked = _networks(usual)
    ridge = usual.loc["ridge"]
    machines = tables["machines"]["machines a point"]
    yield Finding(
        f"To cover 95% of steps, ridge reserves {ridge.tpr:.1f}% of CPU demand: "
        f"{ridge['saving on last value']:.1f} points less than the last value does. Where demand "
        f"averages 10,000 machines, a point is worth {machines.min():.0f} to {machines.max():.0f} "
        "of them, going by three other clusters.",
        ridge["saving on last value low"] > 0,
    )

    yield Finding(
        f"At that level none of the paper's {len(networks)} networks reserves less than ridge with "
        f"the same calibration. {picked}, which validation picks, needs "
        f"{-usual['saving on ridge'][picked]:.1f} points more.",
        (usual["saving on ridge"][networks] < 0).all(),
    )

    saved = high["saving on ridge"]
    yield Finding(
        f"A learned spread pays at high levels. At 99%, {(saved[networks] > 0).sum()} of them "
        f"reserve less than ridge, by up to {saved[networks].max():.1f} points. Our network on top "
        f"of ridge saves {saved['ours']:.1f} there, and at 95% only "
        f"{usual['saving on ridge']['ours']:.1f}.",
        high["saving on ridge low"]["ours"] > 0 > usual["saving on ridge low"]["ours"],
    )

    table1 = tables["table1_mse"].set_index("model")
    mse, recipes = table1["mse cpu"], tables["recipes"].set_index("model").mse
    above = _most_above_published(tables)
    authors = recipes["the authors' length"]
    yield Finding(
        f"The paper's accuracy can be reproduced. On CPU every network beats the last value's MSE "
        f"of {mse['last value']:.4f}, and none is more than {above:.1%} above its published row. "
        f"A single-trace network needs training on shifted levels: without, S-U-LSTMD has "
        f"{authors:.4f} on the authors' schedule.",
        (mse[networks] < mse["last value"]).all() and above < 0.15 and authors > mse["last value"],
    )

    transfer = tables["tables3and4_transfer"].set_index("model")["mse cpu"]
    loss = transfer["All-but-one"] / transfer["All"] - 1
    yield Finding(
        f"One network can serve a cluster that it has never seen, with an MSE {loss:.0%} higher.",
        0 < loss < 0.1,
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    usual, high = _on_cpu(tables, 0.95), _on_cpu(tables, 0.99)
    networks, picked = _networks(usual)
    extra, above = usual.tpr - 100, _most_above_published(tables)
    saved = high["saving on ridge"][networks]
    return Finding(
        f"The paper's networks come within {above:.1%} of their published CPU errors, but "
        f"to cover demand 95% of the time, a linear regression reserves less than any of them: "
        f"{extra['ridge']:.0f}% above demand, against {extra[picked]:.0f}% for the chosen "
        f"network. At 99%, {(saved > 0).sum()} of the {len(saved)} networks do better than it.",
        (extra[networks] > extra["ridge"]).all() and (saved > 0).mean() > 0.5,
    )


def _on_cpu(tables: Mapping[str, pd.DataFrame], level: float) -> pd.DataFrame:
    rows = tables["calibrated_all"]
    return rows[(rows.resource == "cpu") & (rows.level == level)].set_index("model")


def _networks(calibrated: pd.DataFrame) -> tuple[pd.Index, str]:
    """The paper's networks, and the one that validation picks."""
    models = calibrated.index
    return models[models.str.match("[SM]-")], models[calibrated.picked.astype(bool)][0]


def _most_above_published(tables: Mapping[str, pd.DataFrame]) -> float:
    table1 = tables["table1_mse"]
    return (table1["mse cpu"] / table1["mse cpu (published)"] - 1).max()
