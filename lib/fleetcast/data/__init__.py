"""Series as one long table (unique_id, ds, y): public, built in, or your own."""

from fleetcast.data.cleaning import clean, resample, to_wide
from fleetcast.data.clusters import load_cluster
from fleetcast.data.fleets import data_kind, load_fleet
from fleetcast.data.usage import read_usage

__all__ = ["clean", "data_kind", "load_cluster", "load_fleet", "read_usage", "resample", "to_wide"]
