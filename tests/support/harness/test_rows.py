"""Which rows are taken from earlier results, and which are computed."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast import InputError
from fleetcast.data.sets.vector_packing import Instance
from fleetcast_notebooks.harness import Input, Job, grid, rows, start
from fleetcast_notebooks.packing_benchmark import jobs

NAME = "07_packing_benchmark"
ITEMS = Instance(np.array([[4.0], [4], [3], [3], [3], [3]]), np.array([10.0]))  # ffd takes 3 hosts


def job(model="ffd", checksum="six items", seed=0, load=lambda: {"a": ITEMS}, **packer):
    given = {"instances": Input(checksum, load), "seed": seed}
    return Job({"model": model}, jobs.on_instances, given | {"packer": {"method": model} | packer})


def absent():
    raise InputError("It has not been downloaded.")


def new_run(out, **settings):
    return start(NAME, {"profile": "demo", "out": str(out), **settings})


def said(run):
    return run._sections["rows of e"]


@pytest.fixture
def earlier(tmp_path):
    """Stored rows that no packer could have computed, so that taking one shows."""
    run = new_run(tmp_path / "earlier")
    assert run.rows("e", [job(), job("search")]).hosts.tolist() == [3, 2]
    run.finish()
    file = run.folder / "e.rows.parquet"
    file.write_bytes(rows.to_parquet(pd.read_parquet(file).assign(hosts=99, commit="abcdef123")))
    return str(tmp_path / "earlier")


def test_a_matching_row_is_taken_without_its_data_and_says_where_it_is_from(earlier, tmp_path):
    run = new_run(tmp_path, reuse=earlier)
    assert run.rows("e", [job("bfd"), job(load=absent)]).hosts.tolist() == [3, 99]
    assert said(run) == "e: 1 of 2 rows taken from commit abcdef1, and 1 computed."
    run.finish()
    stored = fleetcast.results("07", tmp_path).rows["e"]
    assert stored.commit[1] == "abcdef123" and '"method": "bfd"' in stored.settings[0]


@pytest.mark.parametrize("change", [{"checksum": "others"}, {"seed": 1}, {"iterations": 5}])
def test_other_data_another_seed_or_another_setting_is_computed(earlier, tmp_path, change):
    assert new_run(tmp_path, reuse=earlier).rows("e", [job(**change)]).hosts.tolist() == [3]


@pytest.mark.parametrize(
    ("settings", "hosts"),
    [({"recompute": ["search"]}, [99, 2]), ({"reuse": None}, [3, 2]), ({}, [99, 99])],
)
def test_recompute_and_reuse(earlier, tmp_path, settings, hosts):
    run = new_run(tmp_path, **{"reuse": earlier} | settings)
    assert run.rows("e", [job(), job("search")]).hosts.tolist() == hosts


def test_recompute_covers_a_models_variants_and_the_jobs_that_train_it(tmp_path):
    store = rows.Store(None, tmp_path, ["ridge", "M-B-LSTM"], [])
    labels = ["ridge, adaptive", "ridge (long)", "ridges", "M-B-LSTMD"]
    every = [*map(job, labels), job("All-but-one")._replace(model="M-B-LSTM")]
    assert list(map(store._is_wanted_anew, every)) == [True, True, False, False, True]


def test_a_job_that_gives_no_row_is_remembered_too(tmp_path):
    for reuse, load in {None: dict, str(tmp_path): absent}.items():
        run = new_run(tmp_path, reuse=reuse)
        assert len(run.rows("e", [job(), job(checksum="nothing", load=load)])) == 1
        run.finish()
    assert said(run).startswith("e: 2 of 2 rows taken")


def test_a_readers_model_or_job_is_computed_every_time(tmp_path):
    def alone(demand, capacity):
        return np.arange(len(demand))

    def in_pairs(demand, capacity):
        return np.arange(len(demand)) // 2

    def hosts(packer, **settings):
        run, own = new_run(tmp_path, my_models={"mine": packer}, **settings), job("mine")
        found = run.rows("e", [own._replace(arguments=own.arguments | {"packer": packer})])
        assert not list(tmp_path.glob(".*.unfinished/*"))
        run.finish()
        return found.hosts[0]

    assert [hosts(alone), hosts(in_pairs, reuse=str(tmp_path))] == [6, 3]
    for factor in (2, 3):
        found = new_run(tmp_path).rows("e", grid(lambda n, by=factor: {"y": by * n}, n=[5]))
        assert found.y[0] == 5 * factor


def test_a_subclass_of_our_settings_is_not_taken_for_them():
    class Mine(Instance):
        pass

    stock = replace(ITEMS, demand=[[4]], capacity=[10])
    described = [Job({}, jobs.hourly, {"x": x}).settings() for x in (stock, Mine([[4]], [10]))]
    assert '"demand": [[4]]' in described[0] and described[1] is None


def test_a_patched_library_neither_takes_old_rows_nor_leaves_its_own(
    earlier, tmp_path, monkeypatch
):
    cell = {"__name__": "__main__"}
    exec("def facts(self): return {'patched': True}", cell)
    with monkeypatch.context() as patch:
        patch.setattr(Instance, "facts", cell["facts"])
        with pytest.raises(InputError, match=r"replaced Instance\.facts"):
            new_run(tmp_path, reuse=earlier).rows("e", [job()])
        run = new_run(tmp_path, reuse=earlier, recompute=["ffd"], workers=2)
        assert run.rows("e", [job()]).patched.all()
        run.finish()
    assert "patched" not in new_run(tmp_path, reuse=str(tmp_path)).rows("e", [job()])


def test_an_unfinished_run_resumes_until_the_code_is_edited_and_a_finished_one_never(
    tmp_path, monkeypatch
):
    def attempt():
        run = new_run(tmp_path)
        run.rows("e", [job(), job("search")])
        return run

    new_run(tmp_path).rows("e", [job()])
    assert said(attempt()).endswith("1 resumed, and 1 computed.")
    with monkeypatch.context() as patch:
        patch.setattr(rows, "last_edit", lambda *_: sys.maxsize)
        run = attempt()
        assert said(run).endswith("taken, and 2 computed.")
    run.finish()
    assert said(attempt()).endswith("taken, and 2 computed.")


def test_rows_that_cannot_be_read_are_named(earlier, tmp_path):
    file = tmp_path / "earlier" / NAME / "e.rows.parquet"
    later = pd.read_parquet(file)
    later.attrs["format_version"] = 99
    for content, message in {later.to_parquet(): "later fleetcast", b"cut": "damaged"}.items():
        file.write_bytes(content)
        with pytest.raises(InputError, match=message):
            new_run(tmp_path, reuse=earlier).rows("e", [job()])
    with pytest.raises(InputError, match="holds no results"):
        new_run(tmp_path, reuse=str(tmp_path / "absent"))
