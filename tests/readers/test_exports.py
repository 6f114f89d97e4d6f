"""Made-up data in the shapes that monitoring tools write. expected.csv has each right result."""

import re
from pathlib import Path

import pandas as pd
import pytest

import fleetcast
from fleetcast import InputError
from fleetcast.data import read_usage
from fleetcast_readers.files import sheets

EXPORTS = Path(__file__).with_name("exports")
CASES = pd.read_csv(EXPORTS / "expected.csv").fillna({"options": ""})


def cases(*outcomes):
    rows = CASES[CASES.right.str.startswith(outcomes)].itertuples()
    return pytest.mark.parametrize("case", list(rows), ids=lambda c: f"{c.file} {c.options}"[:60])


def says_one_of_its_words(case, text):
    words = re.findall(r'"([^"]+)"', case.right.split(". ")[0])
    return any(word.casefold() in text.replace(case.file, "").casefold() for word in words)


def test_every_case_has_a_test():
    outcomes = "Reads", "Plans", "Warns", "Is unsupported", "Refuses"
    assert CASES.right.str.startswith(outcomes).all()


@cases("Reads")
@pytest.mark.parametrize("large", [sheets.LARGE, 0])
def test_it_reads(case, flags, follow, large, monkeypatch):
    monkeypatch.setattr(sheets, "LARGE", large)
    if case.file.endswith(".nmon"):  # for which a refusal will do
        return test_it_refuses(case)
    table = follow(read_usage, EXPORTS / case.file, **flags(case.options))
    assert (table.unique_id.nunique(), len(table)) == (case.series, case.rows)
    assert table.y.sum() == pytest.approx(case.total, rel=1e-4)
    if "First reading at" in case.right:
        assert table.ds.min() == pd.Timestamp("2025-02-13")
    if "the repairs say so" in case.right:
        assert re.search("dropped|idle", " ".join(table.attrs["repairs"]))


@cases("Plans")
def test_it_plans(case, flags):
    found = fleetcast.plan(EXPORTS / case.file, **flags(case.options))
    hosts, vms = re.match(r"Plans (\d+) hosts for (\d+) VMs", case.right).groups()
    assert (found.hosts, len(found.placement)) == (int(hosts), int(vms))
    assert found.summary["supported"] or "supported" not in case.right


@cases("Warns", "Is unsupported")
def test_it_warns(case, flags):
    summary = fleetcast.plan(EXPORTS / case.file, **flags(case.options)).summary
    assert says_one_of_its_words(case, summary["warning"])
    assert summary["supported"] == case.right.startswith("Warns")


@cases("Refuses")
def test_it_refuses(case):
    with pytest.raises(InputError) as caught:
        fleetcast.plan(read_usage(EXPORTS / case.file), 64, max_move=0)
    assert says_one_of_its_words(case, str(caught.value))


def test_the_names_are_those_of_the_vms():
    expected = {
        "azure-monitor": ["app-01", "app-02"],
        "proxmox-rrddata": ["101", "102"],
        "google-cloud-monitoring.json": ["app-01", "app-02", "db-01"],
        "header-one-short.csv": ["app-01", "app-02", "db-01"],
        "influxdb-annotated.csv": ["app-01", "app-02", "db-01"],
        "powercli-per-core.csv": ["app-01", "app-02", "db-01"],
        "cpu-modes.csv": ["cpu-modes"],
        "get-metric-statistics": ["i-01303036e8f796397", "i-035f03e8bfb8be6df"],
    }
    assert {f: list(read_usage(EXPORTS / f).unique_id.unique()) for f in expected} == expected
    assert read_usage(EXPORTS / "header-one-short.csv").y[0] == 1.06


def test_a_migrated_counter_has_no_spike():
    assert (
        read_usage(EXPORTS / "migrated-counter.json", counter=True)
        .query("unique_id == 'app-01'")
        .y.max()
        < 3
    )


def test_deleted_vms_are_named_and_can_be_kept():
    file = EXPORTS / "deleted-vms.csv.gz"
    found = fleetcast.plan(file, 64)
    assert list(found.summary["left_out"]) == [f"old-{n:02}" for n in range(1, 13)]
    assert "old-12" in found.files()["report.html"]
    assert len(fleetcast.plan(file, 64, gone_after=30).placement) == 21
    listed = pd.DataFrame({"vm": ["vm-01", "old-03"], "host": ["a", "b"]})
    assert "old-03" in set(fleetcast.plan(file, 64, current=listed).placement.vm)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "perfmon.csv",
            '"(PDH-CSV 4.0) (UTC)(0)","\\\\web\\Processor(_Total)\\% Processor Time"\n'
            '"01/02/2025 00:00:00.000","1"\n"01/02/2025 00:05:00.000","oops"\n',
        ),
        (
            "prometheus.json",
            '{"status": "success", "data": {"resultType": "matrix", "result": '
            '[{"metric": {"vm": "web"}, "values": [[1700000000, "1"], [1700000300, "oops"]]}]}}',
        ),
    ],
)
def test_a_tools_bad_reading_is_placed_by_its_series(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}, series 'web': 'oops' is not a number"):
        read_usage(tmp_path / name)
