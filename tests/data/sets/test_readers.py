import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fleetcast.data import load_cluster, load_fleet, to_wide
from fleetcast.data.sets.ett import load_etth1
from fleetcast.data.sets.fleets import read_cloudcons
from fleetcast.data.sets.multichannel import QUITO_CHANNELS, load_items


@pytest.mark.parametrize(
    "target", [[[1.0, 2, 3], [4.0, 5]], [[[1.0, 2, 3], [7, 8, 9]], [[4.0, 5], [6, 6]]]]
)
def test_cloudcons_arrow_layout(tmp_path, target):
    starts = pd.to_datetime(["2019-05-01", "2019-05-03"])
    table = pa.table(
        {"item_id": ["x", "y"], "start": starts, "freq": ["1H", "1H"], "target": target}
    )
    with pa.ipc.new_stream(tmp_path / "data.arrow", table.schema) as stream:
        stream.write(table)
    found = load_fleet(str(tmp_path / "data.arrow"))
    assert (list(found.y), list(found.ds.dt.hour)) == ([1, 2, 3, 4, 5], [0, 1, 2, 0, 1])
    assert len(read_cloudcons([tmp_path / "data.arrow"], all_channels=True)) == 5 * np.ndim(
        target[0]
    )


def test_quito_parquet_layout(tmp_path):
    columns = {name: [float(n), -1] for n, name in enumerate(QUITO_CHANNELS)}
    table = pd.DataFrame(
        {
            "item_id": 7,
            "date_time": pd.to_datetime(["2023-07-02", "2023-07-01"]),
            "cluster": 26,
            **columns,
        }
    )
    table.iloc[:, ::-1].to_parquet(tmp_path / "q.parquet")
    assert load_items(str(tmp_path / "q.parquet")).items["7"].to_numpy().tolist() == [
        [-1] * 5,
        [0, 1, 2, 3, 4],
    ]


@pytest.mark.parametrize("columns", [["avgcpu", "avgmem"], ["load"]])
def test_own_cluster_totals(tmp_path, columns):
    times = pd.date_range("2025", periods=50, freq="1min", name="time")
    pd.DataFrame({name: np.arange(50) % 10 for name in columns}, times).to_csv(tmp_path / "c.csv")
    wide = to_wide(load_cluster(str(tmp_path / "c.csv")))
    assert (list(wide.index), list(wide.iloc[0, :3])) == (
        ["cpu", "memory"][: len(columns)],
        [2, 7, 2],
    )


@pytest.mark.data("bitbrains", "shavedice")
def test_public_fleets_have_their_documented_shape():
    assert load_fleet("bitbrains").unique_id.nunique() == 500
    snowflake = load_items("shavedice")
    assert (
        2 * len(snowflake.items) + len(snowflake.rejected),
        len(snowflake.items["1/A+2/A"]),
    ) == (47, 26_280)


@pytest.mark.data("ett")
def test_etth1_has_the_twenty_months_of_its_papers_split():
    table = load_etth1()
    assert table.shape == (20 * 30 * 24, 7)
    assert (str(table.index[0]), table.columns[-1]) == ("2016-07-01 00:00:00", "OT")
