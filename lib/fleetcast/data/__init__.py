"""Series as one long table (unique_id, ds, y): public, built in, or your own."""

from fleetcast.data import orders
from fleetcast.data.cleaning import clean, resample, to_wide
from fleetcast.data.hierarchy import Hierarchy
from fleetcast.data.sets.clusters import load_cluster
from fleetcast.data.sets.fleets import data_kind, load_fleet
from fleetcast.data.sets.grouped import load_hierarchy
from fleetcast_readers.server import Prometheus
from fleetcast_readers.usage import read_usage

__all__ = [
    "Hierarchy",
    "Prometheus",
    "clean",
    "data_kind",
    "load_cluster",
    "load_fleet",
    "load_hierarchy",
    "orders",
    "read_usage",
    "resample",
    "to_wide",
]
