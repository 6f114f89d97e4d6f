"""Where each VM may run: in its cluster, and on the hosts or tags that it names."""

import re

import numpy as np
import pandas as pd

from fleetcast.errors import InputError, unknown
from fleetcast_planner.inputs.cluster_files import label_key


def items_in(cell: str) -> set[str]:
    return {label_key(item) for item in re.split("[;,|]", cell)} - {""}


def clusters_of(labels: pd.DataFrame) -> pd.Series:
    """[host]: "" for all, if the inventory names none."""
    return labels.get("cluster", pd.Series("", labels.index))


def eligibility(vms: pd.DataFrame, labels: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Each VM's class, and [class, host]: whether it may run there. `labels` is by host."""
    clusters, tags = (
        clusters_of(labels).map(label_key),
        labels.get("tags", pd.Series("", labels.index)),
    )
    answers_to = [{label_key(host), *items_in(own)} for host, own in tags.items()]
    wishes = pd.DataFrame({"cluster": vms.cluster.map(label_key), "allowed": vms.allowed})
    wishes["cluster"] = wishes.cluster.mask(
        wishes.cluster == "", vms.host.map(clusters).fillna("*")
    )
    kind, distinct = pd.MultiIndex.from_frame(wishes).factorize()
    rows = []
    for number, (cluster, allowed) in enumerate(distinct):
        may = np.ones(len(labels), bool)
        if cluster != "*" and clusters.any():
            names = {cluster} if cluster in set(clusters) else items_in(cluster)
            _check_known("cluster", names, set(clusters))
            may &= clusters.isin(names).to_numpy()
        if named := items_in(allowed):
            _check_known("host or tag", named, set().union(*answers_to))
            may &= [bool(named & own) for own in answers_to]
        if not may.any():
            vm = vms.index[kind == number][0]
            raise InputError(
                f"No host of its cluster is allowed to {vm!r}. To let it out, write * or other "
                "clusters under cluster."
            )
        rows.append(may)
    return kind, pd.DataFrame(rows, columns=labels.index)


def _check_known(what: str, names: set[str], known: set[str]) -> None:
    for name in sorted(names - known):
        raise unknown(what, name, sorted(known))


def domain(labels: pd.DataFrame, column: str) -> pd.Series:
    """[host]: its value in a column that names failure domains."""
    if column not in labels:
        raise InputError(
            f"The hosts have no column {column!r}. List them with --inventory, with a value for "
            "each, such as its rack."
        )
    if (blank := labels[column] == "").any():
        raise InputError(f"The host {blank.idxmax()!r} has nothing under {column}. Fill it in.")
    return labels[column]
