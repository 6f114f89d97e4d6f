"""What a plan does not achieve, each with its cause and its remedy."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from fleetcast.errors import some
from fleetcast_planner.inputs.listings import Caveats
from fleetcast_planner.placement import validation
from fleetcast_planner.placement.cluster import Cluster
from fleetcast_planner.placement.proposal import Proposal
from fleetcast_planner.placement.remedies import DoNotFit, Remedy, remedy
from fleetcast_planner.placement.validation import Breach
from fleetcast_planner.report.answers import counted

SHOWN = 2  # of the breaches after a loss
BROKEN = {
    "apart": "Anti-affinity group {name}: {vms} share {hosts}",
    "together": "The VMs to keep together as {name} are on {hosts}",
    "drain": "{hosts} is to be drained, and still runs {vms}",
    "unwell": "{hosts} may be unwell, and still runs {vms}",
    "limit": "The VMs on {hosts} have {total:g} {name}, above its limit of {room:g}",
    "allowed": "{vms} runs on {hosts}, which is not among its allowed hosts",
}
BROKEN_BY_A_LOSS = {
    "apart": "If {lost} is lost, {vms} restarts on {hosts}, beside its own group",
    "drain": "If {lost} is lost, {vms} has no host to restart on",
    "limit": "If {lost} is lost, {hosts} goes above its limit on {name}",
    "allowed": "If {lost} is lost, {vms} has no allowed host to restart on",
}


class Shortfalls(NamedTuple):
    sentences: list[str]
    holds: bool  # every hard rule and the risk, though perhaps on more hosts than needed
    hosts_to_add: int
    remedy: str  # the action, in a few words


def shortfalls(
    proposal: Proposal,
    moves: pd.DataFrame,
    failover: pd.DataFrame | None,
    fewer: Mapping[str, Proposal],
    resources: list[str],
    caveats: Caveats,
) -> Shortfalls:
    """Too few hosts for the limits give no plan at all, since it could not be carried out."""
    cluster, layout, placement = proposal.cluster, proposal.layout, proposal.placement
    terms = cluster.terms
    broken = list(validation.breaches(placement, terms))
    unforced = [breach for breach in broken if not breach.pinned]
    problems = [sentence(breach, caveats) for breach in unforced]
    if layout.excess:
        hot = resources[proposal.hottest]
        problems.append(f"No placement was found that holds the risk asked for: {hot} runs short.")
    if failover is not None:
        after_a_loss = validation.failover_breaches(placement, failover, terms)
        problems += [sentence(breach, caveats) for breach in islice(after_a_loss, SHOWN)]
    if cluster.spare and layout.restart_on is None:
        problems.append(f"There is no second {cluster.lost or 'host'} to restart VMs on.")
    elif layout.restart_excess and not layout.excess:
        lost = cluster.lost or "host"
        problems.append(
            f"After the loss of some {lost}, the others cannot hold the risk asked for: "
            f"{resources[proposal.hottest]} is the fullest."
        )
    forced = [breach for breach in broken if breach.pinned]
    holds, to_add = not (problems or broken), 0
    action = _by_hand([vm for breach in forced for vm in breach.vms], caveats) if forced else ""
    if problems:
        cure = remedy(proposal) or Remedy({})
        to_add, action = sum(cure.hosts.values()), cure.action or _otherwise(cluster, caveats)
        cause = f"The {'inventory' if to_add else 'budget of moves'} is too small"
        advice = f"{cause if cure.action else 'More hosts or moves would not help'}: {action}."
        new = cluster.vms.index[cluster.today < 0]
        stranded = any(placement[vm] in terms.drained for vm in new)
        if stranded or (to_add and any(breach.rule == "limit" for breach in unforced)):
            where = "on the hosts that stay" if stranded else "within the limits on overcommitment"
            error = DoNotFit(f"The VMs do not fit {where}. {advice}")
            error.hosts, error.remedy = to_add, action
            raise error
        problems[-1] += f" {advice}"
    else:
        problems += _held_open(proposal, fewer)
    on = {*cluster.names[layout.on], *cluster.vms.host, ""}
    for host in sorted(set(moves.to) - on):
        problems.append(f"{host} must be on during the moves, to hold VMs while others make room.")
    if stopped := list(moves.vm[moves.to == ""]):
        problems.append(
            f"No host has room to hold {', '.join(stopped)} while others move, so moves.csv shuts "
            "them down for a while. To avoid that, have one more host on during the moves."
        )
    sentences = [sentence(breach, caveats) for breach in forced] + problems
    return Shortfalls(sentences, holds, to_add, action)


def sentence(breach: Breach, caveats: Caveats) -> str:
    words = breach._asdict() | {"hosts": ", ".join(breach.hosts), "vms": some(breach.vms)}
    rule = "unwell" if breach.rule == "drain" and words["hosts"] in caveats.unwell else breach.rule
    text = (BROKEN_BY_A_LOSS[breach.rule] if breach.lost else BROKEN[rule]).format(**words)
    if not breach.pinned:
        return f"{text}."
    if caveats.stays.keys().isdisjoint(breach.vms):
        text += f", because they are pinned {'apart' if breach.rule == 'together' else 'there'}"
    return f"{text}. To fix that, {_by_hand(breach.vms, caveats)}."


def _by_hand(vms: list[str], caveats: Caveats) -> str:
    """What mends a rule that pins break. Those from a listing are not the user's to remove."""
    if staying := [vm for vm in vms if vm in caveats.stays]:
        return f"move {some(staying)} yourself, as fleetcast cannot tell where to"
    return "remove a pin"


def _otherwise(cluster: Cluster, caveats: Caveats) -> str:
    """What is left to try, where neither copies of today's hosts nor moves would help."""
    if cluster.lost:
        racks = cluster.zones[cluster.lost].mask(cluster.hosts.drained)
        if racks.groupby(cluster.hosts.pool).nunique().eq(1).any():
            return f"give each cluster hosts in a second {cluster.lost}"
    pinned = list(cluster.vms.index[cluster.vms.pinned])
    return f"{_by_hand(pinned, caveats) if pinned else 'use a larger host'}, or ease a constraint"


def without_each_constraint(proposal: Proposal, for_load: int) -> dict[str, Proposal]:
    """The sound plans on fewer hosts that dropping a single constraint would give."""
    cluster, vms, on = proposal.cluster, proposal.cluster.vms, len(proposal.layout.on)
    unlimited = replace(cluster.hosts, room=cluster.hosts.room[:, :0])
    constraints: dict[str, tuple[object, dict[str, Any]]] = {
        "budget": (cluster.budget is not None, {"budget": None}),
        "pins": (vms.pinned.any(), {"vms": vms.assign(pinned=False)}),
        "groups": (vms.group.any(), {"vms": vms.assign(group="", apart="")}),
        "together": (vms.together.any(), {"vms": vms.assign(together="")}),
        "limits": (cluster.ratios, {"room": cluster.room[[]], "hosts": unlimited}),
        "allowed": (cluster.hosts.barred.any(), {"hosts": cluster.hosts.as_one()}),
        "spare": (cluster.spare, {"spare": False}),
    }
    given = {name: change for name, (applies, change) in constraints.items() if applies}
    if on <= for_load or list(given) == ["spare"]:  # the cause is plain
        return {}
    plans = {name: proposal.replanned(replace(cluster, **change)) for name, change in given.items()}
    return {name: p for name, p in plans.items() if p.layout.sound and len(p.layout.on) < on}


def reasons(proposal: Proposal, for_load: int, fewer: Mapping[str, Proposal]) -> list[str]:
    """Why more hosts are on than load alone needs."""
    cluster, extra = proposal.cluster, len(proposal.layout.on) - for_load
    causes = {
        "budget": f"a budget of {counted(cluster.budget or 0, 'move')} cannot empty more",
        "pins": "VMs that must stay in place hold hosts open",
        "groups": f"a group of {cluster.largest_group} VMs must stay apart",
        "together": "some VMs must stay together",
        "limits": "the limits on overcommitment need more",
        "allowed": "VMs must stay in their clusters, or on their allowed hosts",
        "spare": f"any {cluster.lost} may fail" if cluster.lost else "one is kept spare",
    }
    if extra <= 0:
        return []
    if fewer:
        return [causes[name] for name in fewer]
    rest = ["the hosts' sizes, or several constraints at once, need more"]
    return [causes["spare"]] * cluster.spare + rest * (extra > cluster.spare and not cluster.lost)


def _held_open(proposal: Proposal, fewer: Mapping[str, Proposal]) -> Iterator[str]:
    """The hosts that pins or the budget keep from closing."""
    cluster, on = proposal.cluster, len(proposal.layout.on)
    would_do = {name: f"{counted(len(p.layout.on), 'host')} would do" for name, p in fewer.items()}
    if "pins" in fewer:
        yield f"{would_do['pins']}, but VMs that must stay in place keep {on} on."
    if "budget" in fewer:
        budget = counted(cluster.budget or 0, "move")
        yield (
            f"{would_do['budget']}, but a budget of {budget} leaves {on} on. It takes "
            f"--max-moves {fewer['budget'].moves}."
        )
