"""The full profiles are too long to run, so check what would otherwise fail hours into one."""

import re
import runpy

import pandas as pd
import pytest

from fleetcast.data.sets.catalogue import CATALOGUE
from fleetcast.data.sets.clusters import PAPER_TRACES
from fleetcast.data.sets.grouped import PAPER_SETS
from fleetcast.data.sets.vector_packing import PUBLIC
from fleetcast.forecasting.quiet import quietly
from fleetcast_notebooks.harness import notebooks, parameters

COSTS = runpy.run_path(str(notebooks.ROOT / "scripts/full_costs.py"))
ESTIMATES = notebooks.ROOT / "figures/full_costs.csv"
DATA_KEYS = "fleets accuracy_fleets traces sources datasets study_fleets instance_sets"


@pytest.mark.parametrize("name", notebooks.names())
def test_its_data_is_in_the_catalogue(name):
    values = parameters.gather(name, "full", None, {})
    named = [each for key in DATA_KEYS.split() for each in values.get(key, ())]
    named += [values[key] for key in ("demand", "usage", "workload") if key in values]
    assert named and set(named) <= {
        *CATALOGUE,
        *PAPER_TRACES,
        *PAPER_SETS,
        *PUBLIC,
        "traffic_clean",
    }


@pytest.mark.parametrize("name", notebooks.names())
def test_its_networks_take_a_training_step_and_its_estimate_is_current(name):
    with quietly():
        stages = list(COSTS["stages"](name))
        for stage in stages:
            if stage.unit == "training window" and callable(stage.cost):
                stage.cost(2)
    committed = pd.read_csv(ESTIMATES).query("notebook == @name")
    assert list(committed.stage) == [stage.name for stage in stages]
    assert list(committed.units) == pytest.approx([stage.units for stage in stages], rel=0.01)


def test_the_docs_give_the_committed_estimates():
    page = (notebooks.ROOT / "docs/cluster.md").read_text()
    given = {n: float(h.replace(",", "")) for n, h in re.findall(r"`(0\w+)` \| ([\d,.]+) \|", page)}
    hours = pd.read_csv(ESTIMATES).groupby("notebook")["core-hours"].sum()
    assert given == {name: float(f"{total:.2g}") for name, total in hours.items()}
