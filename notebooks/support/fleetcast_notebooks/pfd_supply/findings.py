"""What notebook 04 found."""

from collections.abc import Iterator, Mapping
from urllib.parse import quote_plus

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding

PICTURE = "demand"
PAPER = "Supply Framework of Physical Machine Demand in Elastic Computing Service"
# The paper's text gives no address of its own.
LINK = f"https://scholar.google.com/scholar?q=%22{quote_plus(PAPER)}%22"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    mae = tables["table2_forecasts"].set_index("model")["MAE, day 90"]
    rule = mae[mae.index.str.endswith("+ orders")].idxmin()
    saved, squared = 1 - mae / mae["last week"], mae["PFD (squared error)"] / mae["PFD"]
    yield Finding(
        f"With customers who keep what they order, PFD's MAE is {saved['PFD']:.0%} below that of "
        f"repeating the last week. But a plain rule does about as well: {rule} is "
        f"{saved[rule]:.0%} below it, and another network, MICN, {saved['MICN']:.0%}. With the "
        f"paper's squared loss in place of ours, PFD has {squared:.1f} times the MAE.",
        saved["PFD"] > 0.1 and abs(saved["PFD"] - saved[rule]) < 0.05 and squared > 1,
    )

    sweep = tables["sweep"]
    ratios = sweep[sweep.method == "PFD"].set_index(["stay", "reliability", "size"]).ratio
    lasting, passing = ratios["for good"], ratios.drop("for good")
    false = ratios.xs(0, level="reliability")
    useless = pd.concat([passing, false])
    error = tables["table3_ablation"].set_index("model")["relative error"]
    change = error["Base+P+F+A"] / error["Base"] - 1
    yield Finding(
        f"Orders help only if they last and are mostly kept: then they cut PFD's relative error "
        f"by up to {1 - lasting.min():.0%}, and otherwise by under 1%. The paper's three switches "
        f"bring nothing here: together they change it by {change:+.1%}.",
        lasting.min() < 0.9 and (useless - 1).abs().max() < 0.01 and change > -0.01,
    )

    read = tables["extraction"].set_index("extractor")
    yield Finding(
        f"Rules read {read.right['rules']:.0%} of new messages right, and {read.right['both']:.0%} "
        f"with a small language model behind them. Then {read.wrong['both']:.0%} are wrong, and "
        "the rest go to a person.",
        read.right["both"] > read.right["rules"] and read.wrong["both"] <= 0.03,
    )

    bought = tables["table4_purchases"].groupby("method")
    density, excess = bought.density.mean(), bought["% above the bound"].mean()
    published = bought["published density"].min()["paper"]
    yield Finding(
        f"On our catalogues the paper's purchase has a density of {density['paper']:.0f}%, not the "
        f"published {published:.0f}%, and costs {excess['paper']:.1f}% more than the least "
        f"possible. Ours comes within 0.1% of that cost, at a density of "
        f"{density['patterns']:.0f}%.",
        density["paper"] < density["patterns"] < published and excess["patterns"] < 0.1,
    )

    chain = tables["chain"].set_index("policy")
    safe, median = chain.loc["forecast_demand"], chain.loc["forecast_demand, without a margin"]
    yield Finding(
        f"Safety costs more than any forecast saves. Buying for the median covered "
        f"{median['days covered (%)']:.0f}% of the days. Buying at the service level covered "
        f"{safe['days covered (%)']:.0f}%, and left {safe['idle (%)']:.0f}% of the capacity idle, "
        f"against {chain['idle (%)']['last week']:.0f}% for the simple rule.",
        median["days covered (%)"] < 90 < safe["days covered (%)"]
        and abs(safe["idle (%)"] - chain["idle (%)"]["last week"])
        < safe["idle (%)"] - median["idle (%)"],
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    mae = tables["table2_forecasts"].set_index("model")["MAE, day 90"]
    saved = 1 - mae / mae["last week"]
    rule = saved[saved.index.str.endswith("+ orders")].max()
    sweep = tables["sweep"].query("method == 'PFD'")
    useless = sweep.ratio[(sweep.stay != "for good") | (sweep.reliability == 0)]
    return Finding(
        f"With simulated customers, their orders help only if they last and are mostly kept. The "
        f"paper's network then has {saved['PFD']:.0%} less error than repeating the last week, but "
        f"a plain rule with the same orders has {rule:.0%} less.",
        saved["PFD"] > 0.1 and abs(saved["PFD"] - rule) < 0.05 and useless.min() > 0.99,
    )
