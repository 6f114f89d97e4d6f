"""The targets that the packer is held to. Five are headlines, one for each finding."""

import pandas as pd

from fleetcast_notebooks.harness import Run, at_least, at_most
from fleetcast_notebooks.packing_benchmark.show import ABOVE, REACHED, against_the_target

INSTANCE, DAY = ["set", "instance"], ["fleet", "scenario"]


def on_the_benchmark(run: Run, results: pd.DataFrame, peers: pd.DataFrame) -> None:
    kind, hosts = run.kind(*results.set.unique()), _hosts(results, INSTANCE)
    claim = "The search needs the fewest hosts over all the instances"
    run.wins(claim, hosts.dropna(axis=1), "search", data=kind, headline=True)
    for name, rows in results.groupby("set"):
        claim = f"The search needs the fewest hosts on {name}"
        run.wins(claim, _hosts(rows, INSTANCE), "search", data=run.kind(name))
    for rival, share in {"ffd": 1, "published": 0.99}.items():
        duels = hosts.reindex(columns=["search", rival]).dropna()
        no_worse = (duels.search <= duels[rival]).mean()
        claim = f"No more hosts than {rival} on {share:.0%} of the instances"
        run.claim(claim, "", no_worse, at_least(share), ".1%", kind, cases=len(duels))

    judged = against_the_target(results)
    for claim, name, column, rule in [
        ("The optimum on 90% of the solved New set (%)", "vbp_new", REACHED, at_least(90)),
        ("Within 5% of the optimum on Triplet (%)", "vbp_triplet", ABOVE, at_most(5)),
    ]:
        mean = judged[judged.set == name].groupby("method")[column].mean()
        theirs = f"{mean.published:.1f}" if len(mean) else ""
        run.claim(claim, theirs, mean.get("search"), rule, ".1f", kind, headline=column == REACHED)

    claim, sampled = "It needs fewer than CP-SAT on the sample", _hosts(peers, INSTANCE)
    if solvers := list(sampled.filter(like="CP-SAT")):
        run.wins(claim, sampled, "search", among=solvers, data=kind, headline=True)
    else:
        run.claim(claim, data=kind, headline=True)
    claim = "The slowest search on any instance takes about a second: at most 1.2 s"
    run.claim(claim, "", _slowest(results), at_most(1.2), ".2f", kind, headline=True)


def on_fleets(run: Run, packed: pd.DataFrame, duels: pd.DataFrame) -> None:
    kind = run.kind(*packed.fleet.unique())
    by_fleet = packed.pivot_table("hosts", "fleet", "method")  # its days overlap: one case
    run.wins("It needs the fewest hosts on fleets", by_fleet, "search", data=kind, headline=True)

    hosts = _hosts(duels, DAY)
    beaten = (hosts.filter(regex="CP-SAT|HiGHS").min(axis=1) < hosts.search).sum()
    claim = "On no day of a fleet does HiGHS or CP-SAT need fewer hosts: such days"
    run.claim(claim, "", beaten, at_most(0), "d", kind, cases=len(hosts))
    claim = "The slowest search on a fleet takes at most 0.6 s"
    run.claim(claim, "", _slowest(packed), at_most(0.6), ".2f", kind)


def on_speed(run: Run, speed: pd.DataFrame, growth: pd.DataFrame) -> None:
    speed_up = speed["times faster"]["first fit and replay"]
    for target in (50, 100):
        claim = f"First fit with replay is {target} times faster than plain Python"
        run.claim(claim, "", speed_up, at_least(target), ".0f", "simulated")
    huge = growth.query("method == 'ffd' and VMs == 100_000")
    for cost, limit in {"seconds": 12, "MB": 1024}.items():
        claim = f"First fit packs 100,000 VMs within {limit:,} {cost}"
        run.claim(claim, "", huge[cost].max(), at_most(limit), ".1f", "simulated")


def _hosts(rows: pd.DataFrame, case: list[str]) -> pd.DataFrame:
    return rows.pivot(index=case, columns="method", values="hosts")


def _slowest(rows: pd.DataFrame) -> float:
    return rows.seconds[rows.method == "search"].max()
