import pytest

from fleetcast import InputError
from fleetcast_notebooks.frt_hierarchy import start, tables
from fleetcast_notebooks.harness import notebooks, parameters

NAME = "05_frt_hierarchy"
OWN = {"data/zones.csv": 3, "data/pods.csv": 3}


def settings_cell(tmp_path, **edits):
    return start(NAME, parameters.of_profile(NAME, "demo") | {"out": str(tmp_path)} | edits)


@pytest.mark.parametrize(
    ("edits", "meant"),
    [
        ({"workload": "turism"}, "tourism_monthly"),
        ({"workload": "shavedice"}, "tourism_monthly"),  # another profile's
        ({"workload": "pod.csv", "datasets": OWN}, "pods.csv"),
    ],
)
def test_a_workload_that_is_not_among_the_datasets_is_refused(tmp_path, edits, meant):
    with pytest.raises(InputError, match=f"not in datasets .did you mean '{meant}'"):
        settings_cell(tmp_path, **edits)


@pytest.mark.parametrize("workload", ["data/pods.csv", "pods.csv"])
def test_your_own_workload_is_found_by_its_path_or_its_name(tmp_path, workload):
    run = settings_cell(tmp_path, datasets=OWN, workload=workload)
    assert tables.workload_name(run, ["zones.csv", "pods.csv"]) == "pods.csv"


@pytest.mark.parametrize("profile", notebooks.PROFILES)
def test_the_first_set_openly_stands_in_for_a_workload_that_was_left_alone(tmp_path, profile):
    run = start(
        NAME, parameters.gather(NAME, profile, None, {"out": str(tmp_path)}) | {"datasets": OWN}
    )
    assert tables.workload_name(run, ["zones.csv", "pods.csv"]) == "zones.csv"
    run.finish()
    assert "is not among the datasets" in (tmp_path / NAME / "README.md").read_text()
