"""The traces of a run: loaded, recorded with their kind, scaled and split."""

from fleetcast.data import load_cluster, to_wide
from fleetcast.data.sets.clusters import PAPER_TRACES
from fleetcast_notebooks.harness import Run
from fleetcast_notebooks.hbnn.study import Clusters, scaled


def load(run: Run, traces: list[str], family: list[str], window: int) -> tuple[Clusters, list[str]]:
    """The clusters under the names to show for them, and those of the names that are `family`."""
    wides, label = {}, {}
    for name in traces:
        table, theirs = load_cluster(name), name in PAPER_TRACES
        label[name] = run.data(name, table, "same" if theirs else "substitute")
        wides[label[name]] = to_wide(table) if theirs else scaled(to_wide(table))
    return Clusters.of(wides, window), [label[name] for name in family if name in label]
