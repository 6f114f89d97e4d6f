"""What a plan does not achieve, each with its cause and its remedy."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.placement.cheapest_hosts import select
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.placement.remedies import remedy
from fleetcast_planner.placement.validation import Terms, breaches, check_moves, failover_breaches
from fleetcast_planner.risk.scenarios import Outlook

SHOWN = 5  # of the breaches after a loss


def shortfalls(
    cluster: Cluster,
    proposal: Proposal,
    expected: Outlook,
    moves: pd.DataFrame,
    failover: pd.DataFrame | None,
) -> list[str]:
    """Too few hosts for the limits give no plan at all, since it could not be carried out."""
    layout, drained = proposal.layout, cluster.names[cluster.hosts.drained]
    terms = Terms(cluster.vms, cluster.allocated, cluster.room, set(drained))
    placement = dict(zip(cluster.vms.index, cluster.names[proposal.host_of]))
    check_moves(placement, moves, terms, cluster.budget)

    broken = list(breaches(placement, terms))
    by_pins = [text for text in broken if "because they are pinned" in text]
    problems = [f"{text}." for text in broken if text not in by_pins]
    too_full = [text for text in problems if "above its limit" in text]
    if layout.excess:
        problems.append("The risk asked for cannot be met.")
    if failover is not None:
        after_a_loss = failover_breaches(placement, failover, terms)
        problems += [f"{text}." for text in islice(after_a_loss, SHOWN)]
    if cluster.spare and layout.restart_on is None:
        problems.append("There is no second host to restart VMs on.")
    elif layout.restart_excess and not layout.excess:
        problems.append("After the loss of some host, the others cannot hold the risk asked for.")
    if problems:
        cure = remedy(cluster, expected, proposal.problem, proposal.floor)
        if too_full and "inventory" in cure:
            raise InputError(f"The VMs do not fit within the limits on overcommitment. {cure}")
        problems[-1] += f" {cure}"
    else:
        problems += _held_open(cluster, proposal)
    on = {*cluster.names[layout.on], *cluster.vms.host, ""}
    for host in sorted(set(moves.to) - on):
        problems.append(f"{host} must be on during the moves, to hold VMs while others make room.")
    if stopped := list(moves.vm[moves.to == ""]):
        problems.append(
            f"No host has room to hold {', '.join(stopped)} while others move, so moves.csv shuts "
            "them down for a while. To avoid that, have one more host on during the moves."
        )
    return [*(f"{text}. Remove a pin to mend that." for text in by_pins), *problems]


def reasons(cluster: Cluster, proposal: Proposal) -> list[str]:
    """Why more hosts are on than load alone needs, as far as there is a plain cause."""
    for_load, problem = len(np.unique(proposal.free)), proposal.problem
    group = max(cluster.vms.group[cluster.vms.group != ""].value_counts(), default=0)
    taken = problem.rules.needs.sum(axis=0) / problem.hosts.room.max(axis=0)
    causes = {
        "one is kept spare": cluster.spare,
        f"a group of {group} VMs must stay apart": group > for_load,
        "the limits on overcommitment need more": (taken > for_load).any(),
        "more were needed within the last three days": proposal.floor.least
        > proposal.floor.likely + 1e-3,
    }
    extra = len(proposal.layout.on) - for_load
    found = [cause for cause, applies in causes.items() if applies]
    if extra > cluster.spare and len(found) == cluster.spare:
        found.append("the hosts' sizes or your constraints need more")
    return found if extra > 0 else []


def _held_open(cluster: Cluster, proposal: Proposal) -> Iterator[str]:
    """The hosts that pins or the budget keep from closing."""
    problem, on = proposal.problem, len(proposal.layout.on)
    wanted = len(np.unique(proposal.free)) + cluster.spare
    if (pinned := problem.holds_pins.sum()) > wanted:
        yield f"{wanted} hosts would do, but the pinned VMs hold {pinned} hosts open."
    if cluster.budget is not None and on > wanted:
        unlimited = replace(problem, rules=replace(problem.rules, budget=len(cluster.vms)))
        if len((better := select(unlimited, proposal.floor)).on) < on and better.sound:
            moves = cluster.budget - problem.rules.budget + problem.rules.moves(better.host_of)
            yield (
                f"{len(better.on)} hosts would do, but a budget of {cluster.budget} moves leaves "
                f"{on} on. It takes --max-moves {moves}."
            )
