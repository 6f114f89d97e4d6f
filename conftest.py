import os
import sys

import matplotlib as mpl
import pytest

from fleetcast.data.sets.catalogue import is_present, lookup


def pytest_configure(config):
    config.addinivalue_line("markers", "data(*names): needs these public data sets")
    config.addinivalue_line("markers", "slow: left out of `make check`")
    os.environ["FLEETCAST_PROGRESS"] = "off"
    mpl.use("agg")


def pytest_itemcollected(item):
    # Commands start a fresh Python, and public data is large.
    if "command" in getattr(item, "fixturenames", ()) or item.get_closest_marker("data"):
        item.add_marker("slow")


def pytest_runtest_setup(item):
    # torch starts from a new seed in each process, so a test that builds a network would vary.
    if torch := sys.modules.get("torch"):
        torch.manual_seed(0)
    for marker in item.iter_markers("data"):
        for name in marker.args:
            if not is_present(lookup(name)):
                pytest.skip(f"{name} is not in FLEETCAST_DATA: run `fleetcast data fetch {name}`")
