"""What notebook 07 found."""

from collections.abc import Iterator, Mapping

import pandas as pd

from fleetcast_notebooks.harness.findings import Finding

PICTURE = "quality"


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    instances = tables["instances"]
    solved = instances.dropna(subset="optimum")
    optimal = _share_optimal(solved)
    yield Finding(
        f"The search usually finds the fewest hosts possible: on {optimal['search']:.0%} of the "
        f"{solved.instance.nunique():,} public instances whose optimum is known. The best "
        f"published heuristic does on {optimal['published']:.0%}, and first fit on "
        f"{optimal['ffd']:.0%}.",
        optimal["search"] > max(0.5, optimal["published"], optimal["ffd"]),
    )

    seconds = instances.seconds[instances.method == "search"]
    yield Finding(
        f"It takes {seconds.mean():.1f} s on average, and at most {seconds.max():.1f} s, over all "
        f"{len(seconds):,} instances.",
        seconds.notna().all(),
    )

    peers = tables["peers"].pivot(index="instance", columns="method", values="hosts")
    longest = peers.columns[peers.columns.str.startswith("CP-SAT")]
    longest = min(longest, key=lambda name: peers[name].sum(), default="CP-SAT")
    fewer, more = (peers.search < peers[longest]).sum(), (peers.search > peers[longest]).sum()
    yield Finding(
        f"A general solver is no substitute. Against {longest}, the search needs fewer hosts on "
        f"{fewer} of {len(peers)} sampled instances, and more on {more}.",
        fewer > len(peers) / 2 > more,
    )

    saved = _saved_on_fleets(tables)
    yield Finding(
        f"On real fleets there is less to win: it saves {saved.min():.0%} to {saved.max():.0%} of "
        "first fit's hosts.",
        0 <= saved.min() <= saved.max() < 0.1,
    )

    growth = tables["growth"].pivot(index="VMs", columns="method", values="hosts")
    largest = growth.index.max()
    saving = 1 - growth.search[largest] / growth.ffd[largest]
    yield Finding(
        f"Its fixed amount of work runs out on very large fleets: at {largest:,} VMs it saves only "
        f"{saving:.1%}.",
        saving < 0.01,
    )


def in_brief(tables: Mapping[str, pd.DataFrame]) -> Finding:
    solved = tables["instances"].dropna(subset="optimum")
    optimal = _share_optimal(solved)
    saved = _saved_on_fleets(tables)
    return Finding(
        f"Our packer finds the fewest hosts possible on {optimal['search']:.0%} of the public "
        f"test cases whose answer is known, and the best published heuristic on "
        f"{optimal['published']:.0%}. On real fleets it saves only {saved.min():.0%} to "
        f"{saved.max():.0%} of the hosts that a simple first fit takes.",
        optimal["search"] > optimal["published"] and 0 <= saved.min() <= saved.max() < 0.1,
    )


def _share_optimal(solved: pd.DataFrame) -> pd.Series:
    return (solved.hosts == solved.optimum).groupby(solved.method).mean()


def _saved_on_fleets(tables: Mapping[str, pd.DataFrame]) -> pd.Series:
    """The share of first fit's hosts that the search saves."""
    fleets = tables["fleets"].pivot(index="fleet", columns="method", values="hosts")
    return 1 - fleets.search / fleets.ffd
