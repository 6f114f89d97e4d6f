import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.data.hierarchy import Hierarchy
from fleetcast.data.sets.grouped import load_hierarchy

MONTHS = pd.date_range("2024", periods=4, freq="MS")
S = pd.DataFrame([[1, 1, 1], [1, 1, 0], *np.eye(3)], ["all", "ab", "a", "b", "c"], ["a", "b", "c"])
WIDE = pd.DataFrame({"a": [1, 2, 3, 4], "b": 10, "c": 0, "ab": [11, 12, 13, 14]}, MONTHS)


def long(wide):
    return (
        wide.melt(var_name="unique_id", value_name="y", ignore_index=False)
        .dropna()
        .reset_index(names="ds")
    )


def test_series_are_matched_by_name():
    found = Hierarchy.from_matrix(
        long(WIDE).sample(frac=1, random_state=0), S.iloc[[3, 1, 4, 0, 2], ::-1]
    )
    values = pd.DataFrame(found.values, found.summing.index, MONTHS).T
    assert (values[list(WIDE)] == WIDE).all(axis=None)
    assert (found.levels["level 1"], found.levels["level 2"], found.season) == (["all"], ["ab"], 12)


def test_late_starters_are_zero_and_gaps_need_a_decision():
    table = long(WIDE[["a", "b", "c"]].assign(b=[None, None, 5, 5]).drop(MONTHS[1]))
    with pytest.raises(InputError, match=r"'a' has no value at 2024-02-01.*fill"):
        Hierarchy.from_matrix(table, S)
    assert Hierarchy.from_matrix(table, S, "interpolate").values[0].tolist() == [1, 2, 8, 9]
    found = Hierarchy.from_matrix(table, S, "zero")
    assert (found.values[0].tolist(), list(found.repairs.values())) == ([1, 0, 8, 9], [2, 2])


@pytest.mark.parametrize(
    ("wide", "summing", "message"),
    [
        (WIDE.assign(ab=11), S, "'ab' is 11 at 2024-02-01.* add up to 12"),
        (WIDE.drop(columns="b"), S, r"\['b'\] are in only one"),
        (WIDE.assign(d=1), S, r"\['d'\] are in only one"),
        (WIDE, 2 * S, "only 0 and 1"),
    ],
)
def test_inconsistent_hierarchies_are_refused(wide, summing, message):
    with pytest.raises(InputError, match=message):
        Hierarchy.from_matrix(long(wide), summing)


def test_an_own_grouped_table(tmp_path):
    labels = pd.DataFrame({"city": list("xxy"), "zone": ["01", "02", "01"]}).merge(
        pd.DataFrame({"app": ["db", "web"]}), how="cross"
    )
    table = labels.assign(load=2 ** np.arange(6)).merge(pd.DataFrame({"time": MONTHS}), how="cross")
    table.to_csv(tmp_path / "load.csv", index=False)
    found = load_hierarchy(str(tmp_path / "load.csv"), [["city", "zone"], ["app"]])
    sums = dict(zip(found.summing.index, found.values[:, 0]))
    assert [len(level) for level in found.levels.values()] == [1, 2, 2, 4, 3, 6]
    assert (sums["total"], sums["x/*/*"], sums["*/*/web"], sums["y/01/*"]) == (63, 15, 42, 48)


@pytest.mark.data("hierarchies")
def test_the_public_sets_and_traffics_leak():
    sizes = [len(level) for level in load_hierarchy("tourism_l").levels.values()]
    assert sizes == [1, 7, 27, 76, 4, 28, 108, 304]
    copies = [
        load_hierarchy(name).bottom.T.duplicated().sum() for name in ("traffic", "traffic_clean")
    ]
    assert copies == [99, 0]


def pods(**readings):
    wide = pd.DataFrame(readings, pd.date_range("2024", periods=8, freq="QS", name="ds"))
    return wide.melt(var_name="pod", value_name="y", ignore_index=False).reset_index().dropna()


@pytest.mark.parametrize("fill", [None, "zero", "interpolate"])
def test_a_series_that_ended_adds_nothing_whatever_fills_the_gaps(fill):
    table = pods(a=[1] * 8, b=[5] * 6 + [None] * 2)
    with pytest.warns(UserWarning, match="b ended"):
        found = Hierarchy.from_labels(table, [["pod"]], fill)
    assert found.values[0].tolist() == [6] * 6 + [1] * 2
    assert found.as_now().values[0].tolist() == [1] * 8
    assert found.until(6).as_now().values[0].tolist() == [6] * 6  # when it had not yet ended


@pytest.mark.parametrize("b", [[5] * 7 + [None], [5, None, 5, 5, 5, 5, None, None]])
def test_a_last_silence_that_is_like_a_gap_is_one(b):
    table = pods(a=[1] * 8, b=b)
    with pytest.raises(InputError, match="'b' has no value"):
        Hierarchy.from_labels(table, [["pod"]])
    assert Hierarchy.from_labels(table, [["pod"]], "interpolate").as_now().values[0, -1] == 6


def test_a_late_starter_is_read_as_if_it_had_always_run_and_a_zero_stays_a_zero():
    table = pods(a=[3, 2, 4, 4] * 2, late=[None] * 6 + [8, 8], zero=[0] * 8)
    found = Hierarchy.from_labels(table, [["pod"]])
    assert found.bottom.loc["late"].tolist() == [0] * 6 + [8, 8]
    assert found.as_now().bottom.to_numpy()[1:].tolist() == [[6, 4, 8, 8] * 2, [0] * 8]
