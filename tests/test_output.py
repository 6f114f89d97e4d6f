"""A command replaces or deletes only what it wrote itself, and never an input."""

import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import fleetcast
from fleetcast import InputError
from fleetcast.cli import app
from fleetcast.data.tables import long_table
from fleetcast.output import RECORD, Output, paths_in
from fleetcast_notebooks.harness import folders

RELEASED = Path(__file__).with_name("released")
COMMANDS = {
    "plan": "plan usage.csv --capacity 8 --current today.csv --script proxmox --no-notebook",
    "runway": "runway usage.csv --capacity 8",
    "what-if": "what-if usage.csv --capacity 8 --scenarios more.yaml",
    "rightsize": "rightsize usage.csv --sizes sizes.csv",
    "compare": "compare usage.csv --models ES --horizon 2 --windows 2",
    "forecast": "forecast usage.csv --model SeasonalNaive --horizon 2",
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    use = 1 + np.random.default_rng(0).random((2, 170))
    long_table(dict(zip("ab", use)), "2025", "1h").to_csv("usage.csv", index=False)
    Path("today.csv").write_text("vm,host\na,h1\nb,h2\n")
    Path("sizes.csv").write_text("vm,vcpus\na,4\nb,4\n")
    Path("more.yaml").write_text("more: {grow: 10%}")


def invoke(words):
    CliRunner().invoke(app, words.split(), catch_exceptions=False)


def contents(folder="."):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def refused(why, call, *arguments, **options):
    before = contents()
    with pytest.raises(InputError, match=why):
        call(*arguments, **options)
    assert contents() == before


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_spares_every_file_that_is_not_as_it_wrote_it(name, monkeypatch):
    words = f"{COMMANDS[name]} --out {'out/next.csv' if name == 'forecast' else 'out'}"
    invoke(words)
    written = {file: content for file, content in contents("out").items() if file.name[0] != "."}
    Path("usage.csv").write_text("")  # the refusal comes before this is read
    for file, content in written.items():
        file.write_bytes(content + b"\n")
        refused(f"{file.name}: it was changed", invoke, words)
        file.write_bytes(content)
    shutil.rmtree("out")
    Path("out").mkdir()
    for file in written:
        file.write_text("mine")
        refused(f"{file.name}: it exists, and `fleetcast {name}` did not", invoke, words)
        file.unlink()


def test_one_command_does_not_replace_anothers_results():
    Output("plan", Path("out")).write({"summary.json": "{}"})
    refused("`fleetcast what-if` did not", invoke, COMMANDS["what-if"] + " --out out")


def test_only_our_own_unchanged_files_go_when_they_are_outdated():
    Output("plan", Path("out")).write(dict.fromkeys(["old", "edited", "read", "other"], "ours"))
    Path("out/edited").write_text("mine")
    Path("out/foreign").write_text("mine")
    output = Output("plan", Path("out"), paths_in("out/read"))
    output.write({"new": ""}, outdated=["old", "edited", "read", "foreign", "absent"])
    left = {file.name for file in Path("out").glob("[!.]*")}
    assert left == {"new", "edited", "read", "foreign", "other"}


@pytest.mark.parametrize(
    "given", ["out/a.csv", "out/../out/a.csv", "alias/a.csv", "soft", "hard", "out", ".", "links"]
)
@pytest.mark.parametrize("out", ["out", "alias", "links/../out"])
def test_an_input_is_known_by_any_path(given, out):
    Output("plan", Path("out")).write({"a.csv": "ours"})
    Path("alias").symlink_to("out")
    Path("soft").symlink_to("out/a.csv")
    Path("hard").hardlink_to("out/a.csv")
    Path("links").mkdir()
    Path("links/b.csv").symlink_to("../out/a.csv")
    output = Output("plan", Path(out), paths_in({"cpu": given}))
    refused("it would change the input", output.write, {"a.csv": "new"})


def test_nothing_is_written_into_a_folder_of_usage():
    Path("usage").mkdir()
    shutil.move("usage.csv", "usage")
    refused("would change the input", fleetcast.plan, "usage", 8, out="usage/results/plan")


def test_a_plans_placement_is_the_next_ones_input():
    fleetcast.plan("usage.csv", 8, out="monday")
    later = fleetcast.plan("usage.csv", 8, current="monday/placement.csv", out="tuesday")
    assert later.moves.empty
    refused("would change the input .*placement.csv", later.save, "monday")


@pytest.mark.parametrize("release", ["9808775", "f8130da"])
def test_an_earlier_releases_plan_is_ours_but_not_what_was_added_or_edited(release):
    shutil.copytree(RELEASED / release / "plan", "out", copy_function=shutil.copyfile)
    Path("out/moves.sh").write_text("mine")
    output, placement = Output("plan", Path("out")), Path("out/placement.csv")
    refused("`fleetcast runway` did not", Output("runway", Path("out")).check, ["summary.json"])
    then = placement.stat().st_mtime
    os.utime(placement, (then + 60, then + 60))
    refused("placement.csv", output.check, ["placement.csv"])
    os.utime(placement, (then, then))
    output.write({"placement.csv": "new"}, outdated=["moves.csv", "moves.sh"])
    output.write({"summary.json": "new"})
    assert Path("out/moves.sh").read_text() == "mine" and not Path("out/moves.csv").exists()


def test_a_kill_between_two_files_leaves_both_ours(monkeypatch):
    output, replace = Output("plan", Path("out")), Path.replace
    output.write({"a": "1", "b": "1"})

    def until_b(draft, path):
        return sys.exit() if path.name == "b" else replace(draft, path)

    with monkeypatch.context() as killed, pytest.raises(SystemExit):
        killed.setattr(Path, "replace", until_b)
        output.write({"a": "2", "b": "2"})
    assert Path("out/a").read_text() + Path("out/b").read_text() == "21"
    output.write({"a": "3", "b": "3"})
    assert json.loads(Path("out", RECORD).read_text())["format_version"] == 1


def test_writers_at_once_do_not_mix_their_files():
    def write(number):
        Output("plan", Path("out")).write(dict.fromkeys("abcdef", str(number)))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(8)))
    assert len({file.read_text() for file in Path("out").glob("?")}) == 1


@pytest.mark.parametrize("words", [COMMANDS["plan"], "run 07"])
@pytest.mark.parametrize("out", ["usage.csv", "usage.csv/below", "x" * 300])
def test_a_place_that_cannot_be_written_is_named(words, out):
    refused("Cannot write to", invoke, f"{words} --out {out}")


def test_run_spares_a_foreign_index():
    Path("index.html").write_text("my site")
    refused("index.html: it exists", invoke, "run 07 --out .")


def test_run_spares_edited_added_and_given_files():
    folder, names = Path("07"), ["manifest.json", "table.csv"]
    files = {"manifest.json": json.dumps({"files": names}).encode(), "table.csv": b"1"}
    folders.publish(folder, files)
    refused("would change the input", folders.check_writable, folder, {"data": {"07/table.csv": 1}})
    (folder / "added.csv").write_text("mine")
    refused("added.csv: it exists", folders.publish, folder, files | {"added.csv": b"2"})
    folders.add(folder, {"notebook.ipynb": "{}"})
    (folder / "notebook.ipynb").write_text("my notes")
    refused("notebook.ipynb: it was changed", folders.check_writable, folder)
