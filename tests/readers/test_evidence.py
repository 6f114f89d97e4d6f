"""Measures, days and remarks are no VMs, and idle time is no use, wherever their names stand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast import InputError
from fleetcast.data import read_usage
from fleetcast_readers.formats import proxmox
from fleetcast_readers.usage import UsageFile

TIMES = pd.date_range("2025-02-13", periods=48, freq="h")
USE = {"web": 20 + np.arange(48) % 7 * 1.5, "db": 40 + np.arange(48) % 5 * 2.5}
OTHER = 1000 + np.arange(48) % 11 * 0.5
SECONDS = TIMES.astype("int64") // 10**9


def csv(rows=slice(None), **columns):
    return pd.DataFrame({"time": TIMES, **columns})[rows].to_csv(index=False)


def long(**columns):
    parts = [
        pd.DataFrame({"time": TIMES} | {name: cell(vm) for name, cell in columns.items()})
        for vm in USE
    ]
    return pd.concat(parts).to_csv(index=False)


def idle(vm):
    return 100 - USE[vm]


def days(name):
    halves = {13: slice(24), 14: slice(24, None)}
    return {
        name.format(vm, day): csv(rows, value=USE[vm]) for vm in USE for day, rows in halves.items()
    }


def prometheus(*series):
    result = [{"metric": labels, "values": list(zip(SECONDS, map(str, y)))} for labels, y in series]
    return json.dumps({"resultType": "matrix", "result": result})


def influxql(vm, field="usage_user", rows=slice(None), **marks):
    values = list(zip(TIMES.astype(str), USE[vm]))[rows]
    series = {"name": "cpu", "tags": {"host": vm}, "columns": ["time", field], "values": values}
    return json.dumps({"results": [{"statement_id": 0, "series": [series | marks], **marks}]})


def cloudwatch(vm, rows, status):
    times, values = list(TIMES.astype(str)[rows]), list(USE[vm][rows])
    return {
        "Id": f"q{len(vm)}",
        "Label": vm,
        "Timestamps": times,
        "Values": values,
        "StatusCode": status,
    }


def google(**extra):
    found = [
        {
            "metric": {"type": "cpu/utilization", "labels": {"instance_name": vm}},
            "points": [
                {"interval": {"endTime": str(t)}, "value": {"doubleValue": y}}
                for t, y in zip(TIMES, use)
            ],
        }
        for vm, use in USE.items()
    ]
    return json.dumps({"timeSeries": found, **extra})


def perfmon(heading, cells, behind=0):
    times = (TIMES - pd.Timedelta(minutes=behind)).strftime("%m/%d/%Y %H:%M:%S.000")
    columns = {heading.format(vm): cells(vm) for vm in USE} | {r"\\web\Memory\Pages/sec": OTHER}
    return pd.DataFrame({f"(PDH-CSV 4.0) (Zone)({behind})": times} | columns).to_csv(index=False)


SAME = {
    "measures as headings": {
        f"{vm}.csv": csv(**{"disk_read_bytes": OTHER, "cpu.usage_pct": y, "load_avg": OTHER})
        for vm, y in USE.items()
    },
    "one measure as the heading": {
        f"{vm}.csv": csv(**{"cpu.busy_perc": y}) for vm, y in USE.items()
    },
    "measures in wide headings": {
        "a.csv": csv(
            **{
                f"{vm} - {m}": y
                for vm in USE
                for m, y in [("CPU %", USE[vm]), ("Memory MB", OTHER)]
            }
        )
    },
    "measures in names": {
        "a.csv": long(name=lambda vm: f"{vm}.cpu", value=USE.get)
        + long(name=lambda vm: f"{vm}.disk", value=lambda _: OTHER)
    },
    "a file for each measure": {
        f"{vm}/{m}.csv": csv(value=y) for vm in USE for m, y in [("cpu", USE[vm]), ("mem", OTHER)]
    },
    "dates in files' names": days("{}_202502{}.csv"),
    "dates as folders": days("2025/02/{1}/{0}.csv"),
    "dates as files": days("{}/2025-02-{}.csv"),
    "idle in headings": {"a.csv": csv(**{f"{vm} % idle": idle(vm) for vm in USE})},
    "idle in a column": {"a.csv": long(host=str, item=lambda _: "CPU idle time", value=idle)},
    "idle in the file's name": {"cpu_idle.csv": long(vm=str, value=idle)},
    "idle in each file's name": {f"{vm}-cpu-idle.csv": csv(value=idle(vm)) for vm in USE},
    "idle, turned already": {"a.csv": long(vm=str, **{"100 - cpu idle": USE.get})},
    "remarks": {"a.csv": csv(**USE, seen=["checked", ""] * 24)},
    "a remark in every row": {"a.csv": csv(**USE, Comment="checked")},
    "two scrapers": {
        "a.json": prometheus(
            *(({"pod": vm, "job": job}, y) for vm, y in USE.items() for job in "ab")
        )
    },
    "an exporter's pod": {
        "a.json": prometheus(
            *(({"instance": vm, "pod": f"node-exporter-{len(vm)}"}, y) for vm, y in USE.items())
        )
    },
    "InfluxQL's chunks": {
        "a.json": influxql("web", rows=slice(24), partial=True)
        + influxql("web", rows=slice(24, None))
        + influxql("db")
    },
    "pages that aws joined": {
        "a.json": json.dumps(
            {
                "MetricDataResults": [cloudwatch(vm, slice(24), "PartialData") for vm in USE]
                + [cloudwatch(vm, slice(24, None), "Complete") for vm in USE]
            }
        )
    },
    "Google's empty last page": {"page-1.json": google(nextPageToken="x"), "page-2.json": "{}"},
    "perfmon, west of Greenwich": {
        "a.csv": perfmon(r"\\{}\Processor(_Total)\% Processor Time", USE.get, 480)
    },
    "perfmon's idle time": {
        "a.csv": perfmon(r"\\{}\Processor Information(_Total)\% Idle Time", idle)
    },
    "perfmon on Japanese Windows": {
        "a.csv": perfmon(r"\\{}\Processor(_Total)\% Processor Time", USE.get).replace(
            "Zone)(0)", ""
        )
    },
    "perfmon, with another counter on each machine": {
        "a.csv": perfmon(
            r"\\{}\Processor(_Total)\% Processor Time",
            lambda vm: idle(vm) if vm == "db" else USE[vm],
        ).replace(r"db\Processor(_Total)\% Processor", r"db\Processor(_Total)\% Idle")
    },
    "Zabbix's templates": {
        "a.csv": long(host=str, name=lambda vm: f"OS {len(vm)}: CPU utilization", value=USE.get)
        + long(host=str, name=lambda _: "Linux: Number of processes", value=lambda _: OTHER)
    },
    "Zabbix's prefix before idle time": {
        "a.csv": long(Host=str, Item=lambda _: "Linux: CPU idle time", Value=idle)
    },
    "Hyper-V": {
        "a.csv": perfmon(
            r"\\h\Hyper-V Hypervisor Virtual Processor({}:Hv VP 0)\% Total Run Time", USE.get
        )
    },
}


@pytest.fixture
def folder(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / "usage" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "usage" / name).write_text(text, "utf-8")
        return tmp_path / "usage"

    return write


def assert_is_the_fleet(table):
    expected = pd.DataFrame(USE, TIMES).sort_index(axis=1)
    found = table.pivot(index="ds", columns="unique_id", values="y")
    pd.testing.assert_frame_equal(found, expected, check_names=False, check_freq=False)
    assert not table.attrs["incomplete"]


@pytest.mark.parametrize("kind", SAME)
def test_each_reads_as_the_same_two_vms(folder, kind):
    assert_is_the_fleet(read_usage(folder(SAME[kind])))


@pytest.mark.parametrize("kind", ["measures in wide headings", "a file for each measure"])
def test_the_other_measure_can_be_asked_for(folder, kind):
    assert read_usage(folder(SAME[kind]), value_column="memory").y.sum() == 2 * OTHER.sum()


@pytest.mark.parametrize(
    "names",
    [
        ["cpu-node-1", "cpu-node-2", "mem-node-1"],
        ["load-balancer", "net-test", "user-db"],
        ["idle-01", "idle-02"],
    ],
)
def test_vms_may_have_such_words_in_their_names(folder, names):
    wide = folder({"a.csv": csv(**dict.fromkeys(names, USE["web"]))})
    assert sorted(set(read_usage(wide).unique_id)) == names
    (wide / "a.csv").unlink()
    table = read_usage(folder({f"{name}.csv": csv(value=USE["web"]) for name in names}))
    assert sorted(set(table.unique_id)) == names and table.y[0] == 20


def test_files_that_never_overlap_take_an_option(folder):
    parts = folder(days("{}/part{}.csv"))
    with pytest.raises(InputError, match="--id-column folder"):
        read_usage(parts)
    assert_is_the_fleet(read_usage(parts, id_column="folder"))
    assert read_usage(parts, id_column="file").unique_id.nunique() == 4


@pytest.mark.parametrize(
    ("files", "named"),
    [
        ({"mem_free.csv": long(vm=str, value=USE.get)}, "unused"),
        (
            {"a.csv": long(host=str, key_=lambda _: "vm.memory.size[available]", value=USE.get)},
            "unused",
        ),
        (
            {
                "a.csv": csv(
                    **{f'node_memory_MemFree_bytes{{vm="{vm}"}}': y for vm, y in USE.items()}
                )
            },
            "unused",
        ),
        ({"a.json": influxql("web", "mean")}, "AS usage_idle"),
        ({"a.json": prometheus(*(({"vm": "a", "site": site}, OTHER) for site in "xy"))}, "site"),
    ],
)
def test_what_may_not_be_use_is_refused(folder, files, named):
    with pytest.raises(InputError, match=named):
        read_usage(folder(files))


def test_no_vm_vanishes_without_a_note(folder):
    def read(text):
        table = read_usage(folder({"a.csv": text}))
        return set(table.unique_id), " ".join([*table.attrs["warnings"], *table.attrs["repairs"]])

    metrics = {"web": "cpu_usage", "db": "disk_reads"}
    for text in [
        long(vm=str, metric=metrics.get, value=USE.get),
        prometheus(*(({"__name__": metrics[vm], "vm": vm}, y) for vm, y in USE.items())),
        perfmon(r"\\{}\Processor(_Total)\% Processor Time", USE.get).replace(
            r"db\Processor(_Total)", r"db\Processor(0)"
        ),
    ]:
        vms, notes = read(text)
        assert vms == {"web"} and ": db." in notes
    groups = perfmon(r"\\web\Group Cpu(7:{})\% Used", USE.get)
    assert read(groups.replace("7:db", "8:sql.2019"))[0] == {"web", "sql.2019"}
    vms, notes = read(groups.replace("7:db", "8:hostd.2098"))
    assert vms == {"web"} and "hostd.2098" in notes


def test_pods_of_two_clusters_are_two(folder):
    pods = [({"cluster": each, "namespace": "a", "pod": "b"}, OTHER) for each in "xy"]
    assert read_usage(folder({"a.json": prometheus(*pods)})).unique_id.nunique() == 2


def test_a_last_page_that_failed_is_missing(folder):
    failed = json.dumps(
        {"error": {"code": 429, "message": "quota", "status": "RESOURCE_EXHAUSTED"}}
    )
    pages = folder({"page-1.json": google(nextPageToken="x"), "page-2.json": failed})
    assert "quota" in read_usage(pages).attrs["incomplete"][0]


def test_dockers_hundred_is_one_core(folder):
    stats = long(Name=str, CPUPerc=lambda _: "150.00%", MemUsage=lambda _: "1GiB / 8GiB")
    plan = fleetcast.plan(folder({"a.csv": stats}), "2cores")
    assert plan.hosts == 2 and "own size" not in plan.summary["warning"]


@pytest.mark.parametrize(("step", "rows"), [(1800, 4), (10_800, 12), (43_200, 4)])
def test_only_proxmoxs_steps_of_three_hours_are_spread_over_them(folder, step, rows):
    week = [{"time": 1739404800 + step * n, "cpu": n % 2, "maxcpu": 4} for n in range(4)]
    read = UsageFile(folder({"a.json": json.dumps(week)})).readings(None)
    assert list(proxmox.hourly(read).table.y) == list(np.repeat([0, 4, 0, 4], rows // 4))
    assert not read.warnings


def test_libvirts_domain_is_the_vm_and_its_memory_usage_is_an_allocation(folder):
    name = "libvirt_domain_info_memory_usage_bytes"
    table = read_usage(folder({"a.csv": long(host=lambda _: "kvm", domain=str, **{name: USE.get})}))
    assert_is_the_fleet(table)
    assert "allocation" in table.attrs["warnings"][0]


def test_a_week_of_proxmox_8_is_planned_with_a_warning(folder):
    week = [{"time": 1739404800 + 10_800 * n, "cpu": 0.5, "maxcpu": 4} for n in range(56)]
    plan = fleetcast.plan(folder({f"{vm}.json": json.dumps(week) for vm in "abc"}), 4.5)
    assert (plan.hosts, plan.summary["history_hours"]) == (2, 168)
    assert "--cf MAX" in plan.summary["warning"]


@pytest.mark.parametrize(
    "time",
    [
        "2025-02-13 2:05:00 p.m.",
        "2025-02-13 14 h 05 min 00 s",
        "13/02/2025 2:05:00\u202fp.\xa0m.",
        "13.2.2025 14.05.00",
        "13/02/2025 14.05.00",
        "13. 2. 2025 14:05:00",
        "13. 02. 2025. 14:05:00",
        "2025. 02. 13. 14:05:00",
        "2025. 2. 13. 오후 2:05:00",
        "2025/2/13 下午2:05:00",
        "13.02.2025 \u0433. 14:05:00",
        "13/2/2025 2:05:00 \u03bc.\u03bc.",
    ],
)
def test_times_as_powershell_writes_them_in_other_languages(folder, time):
    table = read_usage(folder({"a.csv": f'Entity,Timestamp,MetricId,Value\nweb,"{time}",cpu,1\n'}))
    assert table.ds[0] == pd.Timestamp("2025-02-13 14:05")


EXPORTS = Path(__file__).with_name("exports")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("perfmon.csv", lambda header, rows: [header, "  ", rows[0], ",,,,,,", *rows[1:]]),
        ("perfmon.csv", lambda header, rows: ["sep=,", "Last week", header, *rows]),
        ("zabbix-history.csv", lambda header, rows: [header.upper(), *rows]),
    ],
)
def test_blank_rows_and_capitals_change_nothing(tmp_path, name, change):
    header, *rows = (EXPORTS / name).read_text().splitlines()
    (tmp_path / name).write_text("\n".join(change(header, rows)))
    pd.testing.assert_frame_equal(read_usage(tmp_path / name), read_usage(EXPORTS / name))


@pytest.mark.parametrize("time", [np.nan, np.inf])
def test_a_time_that_is_no_number_is_refused(tmp_path, time):
    answer = json.loads((EXPORTS / "datadog-query.json").read_text())
    answer["series"][0]["pointlist"][0][0] = time
    (tmp_path / "query.json").write_text(json.dumps(answer))
    with pytest.raises(InputError, match="begins like Datadog"):
        read_usage(tmp_path / "query.json")
