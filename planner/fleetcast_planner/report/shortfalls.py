"""What a plan does not achieve, each with its cause and its remedy."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast_planner.placement import validation
from fleetcast_planner.placement.cheapest_hosts import select
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.placement.remedies import Remedy, remedy
from fleetcast_planner.placement.validation import Breach, Terms

SHOWN = 5  # of the breaches after a loss
BROKEN = {
    "apart": "Anti-affinity group {name}: {vms} share {hosts}",
    "together": "The VMs to keep together as {name} are on {hosts}",
    "drain": "{hosts} is to be drained, and still runs {vms}",
    "limit": "The VMs on {hosts} have {total:g} {name}, above its limit of {room:g}",
}
BROKEN_BY_A_LOSS = {
    "apart": "If {lost} is lost, {vms} restarts on {hosts}, beside its own group",
    "drain": "If {lost} is lost, {vms} has no host to restart on",
    "limit": "If {lost} is lost, {hosts} goes above its limit on {name}",
}


def shortfalls(proposal: Proposal, moves: pd.DataFrame, failover: pd.DataFrame | None) -> list[str]:
    """Too few hosts for the limits give no plan at all, since it could not be carried out."""
    cluster, layout = proposal.cluster, proposal.layout
    terms = Terms(
        cluster.vms, cluster.allocated, cluster.room, set(cluster.names[cluster.hosts.drained])
    )
    placement = dict(zip(cluster.vms.index, cluster.names[proposal.host_of]))
    validation.check_moves(placement, moves, terms, cluster.budget)

    broken = list(validation.breaches(placement, terms))
    unforced = [breach for breach in broken if not breach.pinned]
    problems = [*map(_sentence, unforced)]
    if layout.excess:
        problems.append("The risk asked for cannot be met.")
    if failover is not None:
        after_a_loss = validation.failover_breaches(placement, failover, terms)
        problems += map(_sentence, islice(after_a_loss, SHOWN))
    if cluster.spare and layout.restart_on is None:
        problems.append("There is no second host to restart VMs on.")
    elif layout.restart_excess and not layout.excess:
        problems.append("After the loss of some host, the others cannot hold the risk asked for.")
    if problems:
        cure = remedy(proposal)
        advice = _advice(cure, cluster.vms.pinned.any())
        if cure and cure.hosts and any(breach.rule == "limit" for breach in unforced):
            raise InputError(f"The VMs do not fit within the limits on overcommitment. {advice}")
        problems[-1] += f" {advice}"
    else:
        problems += _held_open(proposal)
    on = {*cluster.names[layout.on], *cluster.vms.host, ""}
    for host in sorted(set(moves.to) - on):
        problems.append(f"{host} must be on during the moves, to hold VMs while others make room.")
    if stopped := list(moves.vm[moves.to == ""]):
        problems.append(
            f"No host has room to hold {', '.join(stopped)} while others move, so moves.csv shuts "
            "them down for a while. To avoid that, have one more host on during the moves."
        )
    return [_sentence(breach) for breach in broken if breach.pinned] + problems


def _sentence(breach: Breach) -> str:
    words = breach._asdict() | {"hosts": ", ".join(breach.hosts), "vms": ", ".join(breach.vms)}
    text = (BROKEN_BY_A_LOSS if breach.lost else BROKEN)[breach.rule].format(**words)
    if not breach.pinned:
        return f"{text}."
    where = "apart" if breach.rule == "together" else "there"
    return f"{text}, because they are pinned {where}. Remove a pin to mend that."


def _advice(cure: Remedy | None, pins: bool) -> str:
    if cure is None:
        instead = "unpin the VMs on the fullest hosts" if pins else "a larger host is needed"
        return f"More hosts or moves would not help: {instead}."
    if cure.hosts:
        hosts = "one more host" if cure.hosts == 1 else f"{cure.hosts} more hosts"
        moves = f" and --max-moves {cure.moves}" if cure.moves else ""
        return f"The inventory is too small: it takes {hosts} like {cure.like}{moves}."
    if cure.moves:
        return f"The budget of moves is too small: it takes --max-moves {cure.moves}."
    return "The pins and the groups prevent it."


def reasons(proposal: Proposal) -> list[str]:
    """Why more hosts are on than load alone needs, as far as there is a plain cause."""
    cluster, problem, floor = proposal.cluster, proposal.problem, proposal.floor
    for_load = len(np.unique(proposal.free))
    group = max(cluster.vms.group[cluster.vms.group != ""].value_counts(), default=0)
    taken = problem.rules.needs.sum(axis=0) / problem.hosts.room.max(axis=0)
    causes = {
        "one is kept spare": cluster.spare,
        f"a group of {group} VMs must stay apart": group > for_load,
        "the limits on overcommitment need more": (taken > for_load).any(),
        "more were needed within the last three days": floor.least > floor.likely + 1e-3,
    }
    extra = len(proposal.layout.on) - for_load
    found = [cause for cause, applies in causes.items() if applies]
    if extra > cluster.spare and len(found) == cluster.spare:
        found.append("the hosts' sizes or your constraints need more")
    return found if extra > 0 else []


def _held_open(proposal: Proposal) -> Iterator[str]:
    """The hosts that pins or the budget keep from closing."""
    cluster, problem, on = proposal.cluster, proposal.problem, len(proposal.layout.on)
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
