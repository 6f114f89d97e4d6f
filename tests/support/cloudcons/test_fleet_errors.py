import numpy as np
import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast.forecasting import Task, forecaster
from fleetcast_notebooks.cloudcons.cases import Case
from fleetcast_notebooks.cloudcons.fleet_errors import error_ratio, errors_by_vm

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
