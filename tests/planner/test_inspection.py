from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import fleetcast
from fleetcast.cli import app

EXPORTS = Path(__file__).parents[1] / "readers/exports"


def printed(file, *options):
    done = CliRunner().invoke(app, ["inspect", str(EXPORTS / file), *options])
    assert done.exit_code == 0, done.exception
    return " ".join(done.output.split())


def test_the_mean_and_peak_are_those_of_the_fleets_total():
    total = pd.read_csv(EXPORTS / "tidy-fleet.csv.gz").groupby("time").cpu.sum()
    (read,) = fleetcast.inspect(EXPORTS / "tidy-fleet.csv.gz").resources.values()
    assert (read["fleet_mean"], read["fleet_peak"]) == pytest.approx((total.mean(), total.max()))
    assert (read["vms"], read["step_seconds"], read["first"]) == (9, 3600, "2025-02-13T00:00:00")


@pytest.mark.parametrize(
    ("file", "parts"),
    [
        (
            "powercli-two-metrics.csv",
            [
                "PowerCLI",
                "VM Entity",
                "cpu.usagemhz.average",
                "unit MHz",
                "unit KiB",
                "every 30 min",
            ],
        ),
        ("cadvisor-parent-cgroup.json", ["Prometheus", "VM pod", "9 series of containers dropped"]),
        ("deleted-vms.csv.gz", ["to place 9", "left out 12", "old-12"]),
        ("cloudwatch-partial.json.gz", ["warning: The export is incomplete"]),
        ("azure-monitor", ["statistic average", "percentage", "2 missing readings"]),
    ],
)
def test_it_says_what_was_taken_and_what_was_dropped(file, parts):
    text = printed(file)
    assert [part for part in parts if part not in text] == []


def test_it_takes_the_options_of_plan():
    assert "6 VMs" in printed("cadvisor-parent-cgroup.json", "--id-column", "pod,container")
    assert "left out" not in printed("deleted-vms.csv.gz", "--gone-after", "20")


def test_it_says_if_a_plan_would_be_refused_and_keeps_names_as_text(tmp_path):
    (tmp_path / "daily.csv").write_text("time,\x1b[2Jweb\n2025-01-01,1\n2025-01-02,2\n")
    text = str(fleetcast.inspect(tmp_path / "daily.csv"))
    assert "would be refused" in text and "?[2Jweb" in text


def test_the_report_opens_with_the_same_in_brief():
    report = fleetcast.plan(EXPORTS / "percent-vsphere.csv.gz", 100).files()["report.html"]
    opening = report.partition("<h2")[0]
    assert "cpu.usage.average from a long table: 9 VMs and 3,024 readings" in opening
