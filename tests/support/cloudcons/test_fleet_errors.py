import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.forecasting import Task, forecaster
from fleetcast_notebooks.cloudcons.cases import Case
from fleetcast_notebooks.cloudcons.fleet_errors import error_ratio, errors_by_vm
from fleetcast_notebooks.cloudcons.tables import by_step

RAMPS = pd.DataFrame(np.outer([1, 5], np.arange(240.0)), ["a", "b"])
TASK = Task(24, 48, 24)


def test_scenarios_end_with_the_data_and_close_up_on_a_short_fleet():
    assert Case.for_placement(RAMPS, TASK, 3, 23, 24).origins == [170, 193, 216]
    crowded = Case.for_placement(RAMPS, TASK, 13, 23, 24)
    assert (crowded.origins[0], crowded.origins[-1]) == (96, 216)
    assert (crowded.recent[0, 0, -1], crowded.actual[0, 0, 0]) == (95, 96)
    with pytest.raises(InputError, match="needs 295"):
        Case.for_placement(RAMPS, TASK, 200, 1, 24)


def test_on_a_ramp_seasonal_naive_is_a_day_behind_and_the_median_a_day_and_a_half():
    case, parts = Case.for_placement(RAMPS, TASK, 3, 23, 0), []
    for name in ("SeasonalNaive", "Median"):
        errors = errors_by_vm(case, case.forecast(forecaster(name)))
        parts.append(errors.assign(fleet="ramps", step="1h", model=name))
    assert list(parts[0].mase) == pytest.approx([1] * 6)
    ratio = error_ratio(pd.concat(parts), "mase", {"ramps": ("Median", "SeasonalNaive")})
    assert tuple(ratio) == pytest.approx([1.5] * 3)


def test_vms_that_burst_together_widen_the_interval_once_origins_are_resampled():
    rng = np.random.default_rng(0)
    keys = pd.MultiIndex.from_product([range(50), range(8)], names=["vm", "origin"])
    rows = keys.to_frame(index=False).assign(fleet="f", step="1h", horizon=24)
    ours = rng.uniform(0.9, 1.1, len(rows)) * np.where(rows.origin == 0, 3, 0.5)
    errors = pd.concat([rows.assign(model="a", crps=ours), rows.assign(model="b", crps=1.0)])
    by_vm, by_both = (
        error_ratio(errors, "crps", {"f": ("a", "b")}, 0, b) for b in (None, {"f": 1})
    )
    assert by_vm.value == pytest.approx(by_both.value) == pytest.approx(ours.mean())
    assert by_vm.high < 1 < by_both.high


def test_each_ratio_by_frequency_stands_under_its_own_labels():
    sizes = {"SeasonalNaive": (2, 4, 8), "Zeta": (1, 1, 1), "Alpha": (6, 8, 8)}
    raw = {
        ("fleet", step, 24, model): own[number]
        for number, step in enumerate(["5min", "30min", "1h"])
        for model, own in sizes.items()
    }
    raw = pd.Series(raw).rename_axis(["fleet", "step", "horizon", "model"]).to_frame("mase")
    found = by_step(raw).MASE
    assert list(found) == ["5min", "30min", "1h"]
    expected = [[1, 1, 1], [0.5, 0.25, 0.125], [3, 2, 1]]
    assert found.loc[list(sizes)].to_numpy() == pytest.approx(np.array(expected))
