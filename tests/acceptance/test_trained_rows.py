"""A trained row, computed again to its end."""

import pandas as pd
import pytest

import fleetcast
from fleetcast_notebooks.harness import start
from fleetcast_notebooks.hbnn.study import Study


@pytest.mark.data("clusters")
def test_hbnn_with_a_new_seed_lands_within_the_scatter_of_the_stored_ones(tmp_path):
    run = start("02_hbnn", {"profile": "paper", "out": str(tmp_path), "seed": 10})
    function, arguments = Study(run).networks("M-B-HBNN", 1)[0].call()
    now = pd.DataFrame(function(**arguments | {"tuning": None})).mse.mean()
    stored = (
        fleetcast.results("02").rows["networks"].query("model == 'M-B-HBNN' and tuned == False")
    )
    by_seed = stored.groupby("seed").mse.mean()
    assert now == pytest.approx(by_seed.mean(), abs=max(5 * by_seed.std(), 0.03 * by_seed.mean()))
