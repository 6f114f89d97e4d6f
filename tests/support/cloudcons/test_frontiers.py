import numpy as np
import pandas as pd
import pytest

from fleetcast_notebooks.cloudcons.frontiers import Frontier, hosts_needed, hosts_ratio


def sweep(*settings):
    """Six equal scenarios. Each setting is its hosts and VR."""
    rows = [(day, n, *setting) for day in range(6) for n, setting in enumerate(settings)]
    return Frontier.of(pd.DataFrame(rows, columns=["scenario", "setting", "hosts", "vr"]))


SWEEP = sweep((10, 0.03), (14, 0.01), (20, 0.002))


def test_hosts_are_read_between_the_settings():
    assert [SWEEP.needed(risk) for risk in (0.5, 0.02, 0.001)] == pytest.approx([10, 12, np.inf])


def test_plans_are_compared_at_equal_risk():
    twice = sweep((20, 0.03), (28, 0.01))
    assert hosts_ratio([(twice, SWEEP), (SWEEP, SWEEP)], 0.02, 2).value == pytest.approx(2**0.5)
    one_setting = sweep((15, 0.02))
    assert tuple(hosts_ratio([(one_setting, SWEEP)], None, 2)) == pytest.approx([15 / 12] * 3)


def test_the_hosts_needed_keep_the_order_of_fleets_and_models():
    rows = [
        (fleet, model, 0, setting, scale * hosts, vr)
        for fleet, model, scale in [("y", "b", 1), ("y", "a", 2), ("x", "b", 3), ("x", "a", 4)]
        for setting, (hosts, vr) in enumerate([(10, 0.04), (14, 0)])
    ]
    swept = pd.DataFrame(rows, columns=["fleet", "model", "scenario", "setting", "hosts", "vr"])
    needed = hosts_needed(swept, 0.01)
    assert (list(needed.index), list(needed)) == (["b", "a"], ["y", "x"])
    assert needed.to_numpy() == pytest.approx(13 * np.array([[1, 3], [2, 4]]))
