import fleetcast
from fleetcast_notebooks.frt_hierarchy import claims, start, tables
from fleetcast_notebooks.harness import parameters

NAME = "05_frt_hierarchy"


def test_one_replay_gives_its_numbers_and_no_verdict(tmp_path):
    run = start(
        NAME, parameters.of_profile(NAME, "demo") | {"out": str(tmp_path), "replay_steps": 10}
    )
    name, _ = run.hierarchy("tourism_monthly")
    replayed = {
        ("static", 1): {"pod steps": 1000, "unserved": 0},
        ("reactive", 0): {"pod steps": 300, "unserved": 0.2},
        ("reactive", 1): {"pod steps": 500, "unserved": 0},
        ("FRT", 0.95): {"pod steps": 200, "unserved": 0.1},  # for which reacting needs 400
    }
    claims.autoscaling(run, name, tables.policies(run, replayed, name), perfect=10, level=0.95)
    run.finish()
    card = fleetcast.results("05", tmp_path).scorecard
    assert card.claim[0].endswith("a perfect forecast saves 90%")
    assert card.measured.tolist() == ["0.80 (too few cases)", "0.50 (too few cases)"]
    assert set(card.verdict) == {"inconclusive"}
