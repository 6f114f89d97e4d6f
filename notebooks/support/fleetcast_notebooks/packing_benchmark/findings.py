"""What notebook 07 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast.metrics import Estimate, ratio_interval, strongest_rival
from fleetcast_notebooks.harness.findings import Finding

PICTURE = "quality"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    """One for each headline of the scorecard, in its measure."""
    instances = tables["instances"]
    hosts = instances.groupby("method").hosts.sum()
    yield Finding(
        f"Over {instances.instance.nunique():,} public instances, the search needs "
        f"{hosts.search / hosts.published:.3f} times the hosts of the best published heuristic.",
        hosts.search < hosts.published,
    )

    optimal = _share_optimal(instances)
    yield Finding(
        f"On the New set, it finds the fewest hosts possible in {optimal.search:.1%} of the "
        f"instances whose optimum is known, which misses our target of 90%. The best published "
        f"heuristic does in {optimal.published:.1%}.",
        optimal.published < optimal.search < 0.9,
    )

    peers = tables["peers"].groupby("method").hosts.sum()
    solver = peers.filter(like="CP-SAT").idxmin()
    yield Finding(
        f"A general solver is no substitute. On {tables['peers'].instance.nunique()} sampled "
        f"instances, the search needs {peers.search / peers[solver]:.3f} times the hosts of "
        f"{solver}.",
        peers.search < peers[solver],
    )

    slowest = instances.seconds[instances.method == "search"].max()
    yield Finding(
        f"Its slowest run on a public instance takes {slowest:.2f} s, which "
        f"{'meets' if slowest <= 1.2 else 'misses'} our target of 1.2 s.",
        slowest < 5,
    )

    rival, ratio, fleets = _on_fleets(tables)
    yield Finding(
        f"On real fleets there is less to win: it needs {ratio.value:.3f} times the hosts of the "
        f"best simple packer, {rival}. On only {fleets} fleets, that is within chance.",
        hosts.search / hosts.published < ratio.value < 1 < ratio.high,
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    optimal = _share_optimal(tables["instances"])
    _, ratio, fleets = _on_fleets(tables)
    return Finding(
        f"On the main public set of test cases, our packer finds the fewest hosts possible in "
        f"{optimal.search:.1%} of those whose answer is known, and the best published heuristic in "
        f"{optimal.published:.1%}. On {fleets} real fleets it saves {1 - ratio.value:.0%} of the "
        "hosts that the best simple packer takes, which is within chance.",
        optimal.search > optimal.published and ratio.value < 1 < ratio.high,
    )


def _share_optimal(instances: pd.DataFrame) -> pd.Series:
    solved = instances[instances.set == "vbp_new"].dropna(subset="optimum")
    return (solved.hosts == solved.optimum).groupby(solved.method).mean()


def _on_fleets(tables: Mapping[str, pd.DataFrame]) -> tuple[str, Estimate, int]:
    """The search's strongest rival, its hosts over that rival's, and the number of fleets."""
    hosts = tables["fleets"].pivot(index="fleet", columns="method", values="hosts")
    rival = strongest_rival(hosts, "search")
    return rival, ratio_interval(hosts.search, hosts[rival]), len(hosts)
