"""Usage is read once, and what was understood of it reaches the plan."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import fleetcast
from fleetcast.data import read_usage
from fleetcast.data.tables import long_table
from fleetcast_readers import usage as reader

TABLE = long_table({"a": np.full(30, 2.0), "b": np.full(30, 3.0)}, "2025", "1h")
HOSTS = pd.DataFrame({"host": ["h1", "h2"], "cpu": 8, "memory": 64})
SIZES = pd.DataFrame({"vm": ["a", "b"], "memory": 16})


@pytest.fixture
def reads(monkeypatch):
    """The paths of usage that have been opened."""
    paths, contents = [], reader.contents
    monkeypatch.setattr(
        reader, "contents", lambda *given: paths.append(given[0]) or contents(*given)
    )
    return paths


@pytest.mark.parametrize(
    ("columns", "options", "resources"),
    [
        (["cpu"], {"capacity": 8}, ["usage"]),
        (["y"], {"capacity": {"cpu": 8}}, ["cpu"]),
        (["cpu", "memory"], {"capacity": {"cpu": 8, "memory": 64}}, ["cpu", "memory"]),
        (["cpu", "memory"], {"inventory": HOSTS}, ["cpu", "memory"]),
        (["y"], {"inventory": HOSTS, "sizes": SIZES}, ["cpu"]),
    ],
)
def test_a_plan_and_an_inspection_each_read_once(tmp_path, reads, columns, options, resources):
    file = tmp_path / "usage.csv"
    TABLE.drop(columns="y").assign(**dict.fromkeys(columns, TABLE.y)).to_csv(file, index=False)
    assert list(fleetcast.plan(file, **options).summary["input"]) == resources
    assert reads == [file]
    assert len(fleetcast.inspect(file).resources) == len(columns)
    assert reads == [file, file]


def test_each_resource_counts_a_files_repairs_once(tmp_path):
    text = TABLE.rename(columns={"y": "cpu"}).assign(memory=TABLE.y).to_csv(index=False)
    (tmp_path / "usage.csv").write_text(text.replace("\nb", "\n\nb", 1))
    found = fleetcast.plan(tmp_path / "usage.csv", {"cpu": 8, "memory": 64}).summary["repairs"]
    assert found == {"cpu: empty rows skipped": 1, "memory: empty rows skipped": 1}


def test_the_table_of_read_usage_gives_the_plan_of_its_file(tmp_path):
    text = TABLE.rename(columns={"y": "cpu_percent"}).to_csv(index=False)
    (file := tmp_path / "usage.csv").write_text(f"{text}off,2025-01-01 00:00:00,\nb,2025-01-03")
    table = read_usage(file)
    facts = dict(table.attrs)
    assert facts["percent"] and facts["incomplete"] and facts["silent"] == ["off"]
    assert fleetcast.plan(table, 8).summary == fleetcast.plan(file, 8).summary
    assert table.attrs == facts


@pytest.mark.parametrize(
    "table",
    [
        TABLE.pivot(index="ds", columns="unique_id", values="y"),
        TABLE.set_axis(["vm", "time", "cpu"], axis=1),
        pa.table(TABLE),
    ],
)
def test_the_usage_may_be_any_table_that_forecast_takes(table):
    summary = fleetcast.plan(table, 4).summary
    assert (summary["hosts"], summary["input"]["usage"]["fleet_mean"]) == (2, 5)


def test_usage_that_is_no_table_is_refused():
    with pytest.raises(fleetcast.InputError, match="not as list"):
        fleetcast.plan([1, 2], 4)
