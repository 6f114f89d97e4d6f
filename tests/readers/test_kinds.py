"""Each kind of fault in exports, under other labels and layouts. Two VMs use A and B."""

import json

import numpy as np
import pandas as pd
import pytest

import fleetcast
from fleetcast import InputError
from fleetcast.data import read_usage

STAMPS = pd.date_range("2025-02-13", periods=48, freq="h")
SECONDS = STAMPS.astype("int64").to_numpy() // 10**9
A, B, NOISE = np.random.default_rng(0).integers(100, 900, (3, 48)) / 100
BOTH = {"a": A, "b": B}


def rows(header, *series):
    """A long CSV. Each series is its cells after the time: one value, or one for each hour."""
    columns = header.split(",")
    parts = [pd.DataFrame({"time": STAMPS, **dict(zip(columns, cells))}) for cells in series]
    return pd.concat(parts).to_csv(index=False)


def matrix(*series, **extra):
    """A Prometheus answer. Each series is its labels, its values and perhaps a delay in seconds."""
    result = []
    for labels, values, *delay in series:
        pairs = zip(SECONDS + sum(delay), values)
        result.append({"metric": labels, "values": [[int(t), str(y)] for t, y in pairs if y == y]})
    return json.dumps({"data": {"resultType": "matrix", "result": result}, **extra})


def cloudwatch(*series, **extra):
    times = [stamp.isoformat() + "Z" for stamp in STAMPS]
    results = [
        {
            "Id": name,
            "Label": label,
            "Timestamps": times,
            "Values": list(y),
            "StatusCode": "Complete",
        }
        for name, label, y in series
    ]
    return json.dumps({"MetricDataResults": results, **extra})


def each(make):
    return [series for vm, use in BOTH.items() for series in make(vm, use)]


def between(values, first, stop):
    return np.where((np.arange(48) >= first) & (np.arange(48) < stop), values, np.nan)


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        (tmp_path / "export").write_text(content)
        return read_usage(tmp_path / "export", **options)

    return save_and_read


def assert_uses(table, expected=BOTH):
    found = {vm: own.y.to_numpy() for vm, own in table.groupby("unique_id")}
    assert list(found) == list(expected)
    for vm, use in expected.items():
        np.testing.assert_allclose(found[vm], use, atol=1e-9)


SAME = {
    # Identity
    "containers in a table": rows(
        "pod,container,cpu", *each(lambda v, y: [(v, "x", y - 1), (v, "y", 1)])
    ),
    "a cgroup in a table": rows(
        "namespace,pod,container,value",
        *each(
            lambda v, y: [
                ("n", v, "", y),
                ("n", v, "x", y - 1),
                ("n", v, "y", 1),
                ("n", v, "POD", 0),
            ]
        ),
    ),
    "containers 25 minutes apart": matrix(
        *each(
            lambda v, y: [
                ({"pod": v, "container": "x"}, y / 4),
                ({"pod": v, "container": "y"}, 0.75 * y, 1500),
            ]
        )
    ),
    "containerd's pause and the root cgroup": matrix(
        ({"id": "/", "instance": "n"}, A + B + 3),
        ({"id": "/kubepods", "instance": "n"}, A + B),
        *each(
            lambda v, y: [
                ({"pod": v, "id": f"/kubepods/{v}"}, y),
                ({"pod": v, "id": f"/kubepods/{v}/0", "image": "k8s/pause:3"}, 0 * y),
                ({"pod": v, "id": f"/kubepods/{v}/1", "container": "x"}, y),
            ]
        ),
    ),
    "Docker's cgroups": matrix(
        ({"id": "/docker", "instance": "n"}, A + B),
        *each(lambda v, y: [({"name": v, "id": f"/docker/{v}", "instance": "n"}, y)]),
    ),
    "a restarted container": matrix(
        ({"pod": "a", "container": "x", "id": "/1"}, between(A, 0, 21)),
        ({"pod": "a", "container": "x", "id": "/2"}, between(A, 20, 48)),
        ({"pod": "b", "container": "x", "id": "/3"}, B),
    ),
    "there and back again": matrix(
        ({"domain": "a", "node": "1"}, np.fmax(between(A, 0, 11), between(A, 30, 48))),
        ({"domain": "a", "node": "2"}, between(A, 10, 31)),
        ({"domain": "b", "node": "1"}, B),
    ),
    "a migration in a table": rows(
        "vm,host,cpu",
        ("a", "1st", between(A, 0, 11)),
        ("a", "2nd", between(A, 10, 48)),
        ("b", "1st", B),
    ),
    "two replicas": matrix(*each(lambda v, y: [({"vm": v, "replica": r}, y) for r in "01"])),
    "scraped by two jobs": matrix(*each(lambda v, y: [({"vm": v, "job": j}, y) for j in "pq"])),
    "vCPUs": matrix(*each(lambda v, y: [({"domain": v, "vcpu": str(n)}, y / 2) for n in (0, 1)])),
    "cores beside their total": rows(
        "host,cpu,usage",
        *each(lambda v, y: [(v, "cpu0", y / 2), (v, "cpu1", y / 2), (v, "cpu-total", y)]),
    ),
    "numbered cores beside -1": rows(
        "host,CPU,busy", *each(lambda v, y: [(v, -1, y), (v, 0, y / 4), (v, 1, 0.75 * y)])
    ),
    "Grafana's label sets": pd.DataFrame(
        {
            "Time": STAMPS,
            '{pod="a", container="x"}': A - 1,
            '{pod="a", container="y"}': 1,
            '{pod="b", container="x"}': B,
        }
    ).to_csv(index=False),
    "a remark that changes": rows(
        "vm,status,cpu", *each(lambda v, y: [(v, np.resize(["up", "hot"], 48), y)])
    ),
    # Statistics and modes
    "statistics as columns": rows("vm,min,avg,max", *each(lambda v, y: [(v, y / 2, y, y + NOISE)])),
    "statistics as rows": rows(
        "vm,statistic,value", *each(lambda v, y: [(v, "Maximum", 2 * y), (v, "Average", y)])
    ),
    "statistics in headings": rows("a (max),a (avg),b (max),b (avg)", (2 * A, A, 2 * B, B)),
    "statistics in ids": cloudwatch(
        *each(lambda v, y: [(f"max_{v}", v, 2 * y), (f"avg_{v}", v, y)])
    ),
    "other metrics in labels": cloudwatch(
        *each(
            lambda v, y: [(f"c{v}", f"{v} CPUUtilization", y), (f"n{v}", f"{v} NetworkIn", NOISE)]
        )
    ),
    "modes as labels": matrix(
        *each(
            lambda v, y: [
                ({"instance": v, "cpu": core, "mode": mode}, use)
                for core in "01"
                for mode, use in {"idle": 10 - y / 2, "user": y / 4, "system": y / 4}.items()
            ]
        )
    ),
    "modes as columns": rows("host,%usr,%sys,%idle", *each(lambda v, y: [(v, y - 1, 1, 100 - y)])),
    "modes without idle": rows("host,cpu_user,cpu_system", *each(lambda v, y: [(v, y / 2, y / 2)])),
    "modes as metrics": rows(
        "host,metric,value",
        *each(lambda v, y: [(v, "usage_idle", 100 - y), (v, "usage_user", y / 3)]),
    ),
    "a total beside modes": rows(
        "host,usage_user,usage_active", *each(lambda v, y: [(v, y / 3, y)])
    ),
    "an Average beside VMs": rows("a,b,Average", (A, B, (A + B) / 2)),
    # Meaning
    "a size called cores": rows("vm,cores,demand", *each(lambda v, y: [(v, 16, y)])),
    "a size called cpu": rows("vm,cpu,cpu_used", *each(lambda v, y: [(v, 16, y)])),
    "a limit": rows("pod,cpu_limit,cpu", *each(lambda v, y: [(v, 0.5 + NOISE, y)])),
    "a size among metrics": matrix(
        *each(
            lambda v, y: [
                ({"__name__": "libvirt_domain_info_virtual_cpus", "domain": v}, 0 * y + 8),
                ({"__name__": "cpu_cores_used", "domain": v}, y),
            ]
        )
    ),
    "idle as a percentage": rows("host,% Idle Time", *each(lambda v, y: [(v, 100 - y)])),
    # Formats
    "wrapped records": json.dumps(
        {
            "rows": [
                {"tags": {"vm": v}, "ts": int(t), "cpu": y}
                for v in BOTH
                for t, y in zip(SECONDS, BOTH[v])
            ]
        }
    ),
    "InfluxQL's CSV": "name,tags,time,usage\n"
    + "".join(f"cpu,host={v},{t}000000000,{y}\n" for v in BOTH for t, y in zip(SECONDS, BOTH[v])),
    "InfluxQL's JSON": json.dumps(
        {
            "results": [
                {
                    "statement_id": 0,
                    "series": [
                        {"name": "cpu", "tags": {"host": v}, "columns": ["time", "usage"]}
                        | {"values": list(zip(SECONDS.tolist(), y))}
                        for v, y in BOTH.items()
                    ],
                }
            ]
        }
    ),
    "subtotals": rows("vm,cpu", *each(lambda v, y: [(v, y)]))
    + "Total,a,1\n,b Total,2\n,Grand Total,3\n",
}


@pytest.mark.parametrize("form", SAME)
def test_each_reads_as_the_same_two_vms(read, form):
    assert_uses(read(SAME[form]))


@pytest.mark.parametrize(
    "form", ["a size called cpu", "a limit", "modes as columns", "a size among metrics"]
)
def test_asking_for_cpu_gives_its_use(read, form):
    assert_uses(read(SAME[form], value_column="cpu"))


def test_random_splits_into_containers_cores_and_hosts_add_up_again(read):
    for seed in range(10):
        rng, series = np.random.default_rng(seed), []
        for vm, use in BOTH.items():
            shares, move = rng.dirichlet(np.ones(4)).reshape(2, 2), rng.integers(5, 40)
            parts = [
                ({"container": f"c{c}", "cpu": f"cpu{k}"}, shares[c, k])
                for c, k in np.ndindex(2, 2)
            ]
            parts += [({"container": "c0", "cpu": "total"}, shares[0].sum())] * rng.integers(2)
            parts += [({"cpu": "total"}, 1)] * rng.integers(2)
            for labels, share in parts:
                delay = int(rng.integers(30))
                for node, span in {"old": (0, move + 1), "new": (move, 48)}.items():
                    series.append(
                        (labels | {"pod": vm, "node": node}, between(share * use, *span), delay)
                    )
        assert_uses(read(matrix(*(series[i] for i in rng.permutation(len(series))))))


@pytest.mark.parametrize(
    "zone",
    [
        "%Y-%m-%d %H:%M:%S.000 +0100 CET m=+0.25",
        "%Y-%m-%dT%H:%M:%S+01:00[Europe/Paris]",
        "%Y-%m-%d %H:%M Europe/Berlin",
        "%a %b %d %H:%M:%S CET %Y",
        "%a, %d %b %Y %H:%M:%S +0100 (CET)",
        "%d.%m.%Y %H:%M MEZ",
        "%Y-%m-%d %H:%M UTC+1",
        "%b %d, %Y %I:%M %p (CET)",
    ],
)
def test_zones_as_programs_spell_them(read, zone):
    local = (STAMPS + pd.Timedelta("1h")).strftime(zone)
    assert list(read(pd.DataFrame({"time": local, "a": A}).to_csv(index=False)).ds) == list(STAMPS)


def test_only_counters_become_rates(read):
    counter, leak = np.cumsum(3600 * A), 1e9 + 1e6 * np.arange(48)
    text = rows("vm,cpu_seconds,memory_bytes", ("a", counter, leak))
    assert_uses(read(text, counter=True), {"a": A[1:]})
    assert_uses(read(text, counter=True, value_column="memory"), {"a": leak})
    assert_uses(read(text, value_column="memory"), {"a": leak})
    assert_uses(read(rows("a,b", (counter, B)), counter=True), {"a": A[1:], "b": B})


def test_a_small_step_back_is_no_restart(read):
    counter = 1e9 + np.cumsum(3600 * A)
    counter[20] = counter[19] - 1
    assert read(rows("a", (counter,)), counter=True).y.max() < 2 * A.max()


ADVISED = {
    "two jobs": (
        matrix(({"instance": "x", "job": "p"}, A), ({"instance": "x", "job": "q"}, B, 11)),
        {"x / p": A, "x / q": B},
    ),
    "two labels are needed": (
        matrix(
            *(
                ({"vm": "x", "zone": z, "team": t}, y)
                for z, t, y in zip("ppq", "sts", (A, B, NOISE))
            )
        ),
        {"x / s / p": A, "x / s / q": NOISE, "x / t / p": B},
    ),
    "two sites in a table": (
        rows("vm,site,cpu", ("x", "p", A), ("x", "q", B)),
        {"x / p": A, "x / q": B},
    ),
    "a counter with restarts": (
        rows("a", (np.cumsum(3600 * A.reshape(4, 12), axis=1).ravel(),)),
        {"a": A[1:]},
    ),
    "a VM called gpu": (rows("gpu,web", (A, B)), {"gpu": A, "web": B}),
}


@pytest.mark.parametrize("form", ADVISED)
def test_the_advised_option_gives_the_right_result(read, follow, form):
    content, expected = ADVISED[form]
    with pytest.raises(InputError):
        read(content)
    assert_uses(follow(read, content), expected)


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        (rows("vm,vcpus,foo", ("a", 4, A)), "--value-column", {"value_column": "foo"}, {"a": A}),
        (
            cloudwatch(("m", "a p50", B), ("n", "a p99", A)),
            "--value-column",
            {"value_column": "p99"},
            {"a": A},
        ),
        (rows("a", (A,)).replace(":00,", ":00 IST,"), "--timezone", {"timezone": "UTC"}, {"a": A}),
        (rows("a", (np.arange(48.0),)), "--no-counter", {"counter": False}, {"a": np.arange(48)}),
    ],
)
def test_an_option_that_is_left_to_the_user_gives_the_right_result(
    read, content, message, options, expected
):
    with pytest.raises(InputError, match=message):
        read(content)
    assert_uses(read(content, **options), expected)


@pytest.mark.parametrize(
    ("content", "message", "mended"),
    [
        (
            rows("vm,idle_cores", ("a", 16 - A)),
            "modes other than idle",
            rows("vm,user_cores", ("a", A)),
        ),
        (rows("vm,mem_free", ("a", 16 - A)), "left unused", rows("vm,mem_used", ("a", A))),
        (rows("vm,cpu", ("a", A), ("a", B)), "tells them apart", rows("vm,cpu", ("a", A))),
    ],
)
def test_another_export_gives_the_right_result(read, content, message, mended):
    with pytest.raises(InputError, match=message):
        read(content)
    assert_uses(read(mended), {"a": A})


def google(**extra):
    points = [
        {"interval": {"endTime": f"{t.isoformat()}Z"}, "value": {"doubleValue": 1}} for t in STAMPS
    ]
    series = {"metric": {"type": "cpu", "labels": {"instance_name": "a"}}, "points": points}
    return json.dumps({"timeSeries": [series], **extra})


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (matrix(({"vm": "a"}, A), isPartial=True), "partial"),
        (
            cloudwatch(("m", "a", A), Messages=[{"Code": "MaxMetricsExceeded"}]),
            "MaxMetricsExceeded",
        ),
        (cloudwatch(("m", "a", A)) + cloudwatch(("m", "b", B), NextToken="x"), "NextToken"),
        (google(nextPageToken="x"), "nextPageToken"),
        (google(executionErrors=[{"message": "a zone is down"}]), "a zone is down"),
        (SAME["wrapped records"][:-1] + ', "next": "page-2"}', "further pages"),
        (rows("a,b", (A, B)).rpartition(",")[0], "middle of a row"),
    ],
    ids=range(7),
)
def test_an_incomplete_export_never_gives_a_supported_plan(read, content, why):
    summary = fleetcast.plan(read(content), 64, 0.5).summary
    assert why in summary["warning"] and "incomplete" in summary["warning"]
    assert not summary["supported"]


def test_a_last_page_completes_the_export(read, tmp_path):
    assert not read(google(nextPageToken="x") + google()).attrs["incomplete"]
    assert not read(matrix(({"vm": "a"}, A), warnings=["PromQL info: odd"])).attrs["incomplete"]
    (tmp_path / "pages").mkdir()
    (tmp_path / "pages/page-9.json").write_text(cloudwatch(("m", "a", A), NextToken="x"))
    (tmp_path / "pages/page-10.json").write_text(cloudwatch(("m", "b", B)))
    assert not read_usage(tmp_path / "pages").attrs["incomplete"]


def test_googles_cpu_seconds_in_each_interval_become_cores(read):
    points = [
        {"interval": {"startTime": f"{t - pd.Timedelta('1h'):%FT%TZ}", "endTime": f"{t:%FT%TZ}"}}
        | {"value": {"doubleValue": 3600 * y}}
        for t, y in zip(STAMPS, A)
    ]
    metric = {
        "type": "compute.googleapis.com/instance/cpu/usage_time",
        "labels": {"instance_name": "a"},
    }
    answer = {
        "timeSeries": [{"metric": metric, "metricKind": "DELTA", "points": points}],
        "unit": "s{CPU}",
    }
    table = read(json.dumps(answer))
    assert_uses(table, {"a": A})
    assert (table.attrs["unit"], table.attrs["percent"]) == ("cores", False)


@pytest.mark.parametrize(
    ("heading", "cell", "capacity", "expected"),
    [
        ("memory_bytes", "{}", "2GiB", 2**31),
        ("Memory (MiB)", "{}", "0.5 TiB", 2**19),
        ("mem", "{} GB", "64000MB", 64),
        ("cpu_mhz", "{}", "2.4GHz", 2400),
        ("cpu", "{}", "64cores", 64),
        ("cpu", "{}", "32000m", 32),
    ],
)
def test_a_capacity_is_converted_to_the_readings_unit(read, heading, cell, capacity, expected):
    table = read(rows(f"vm,{heading}", ("a", list(map(cell.format, A)))))
    assert fleetcast.plan(table, capacity).summary["capacity"] == {"usage": pytest.approx(expected)}


@pytest.mark.parametrize(("heading", "capacity"), [("memory", "64GiB"), ("cpu_percent", "64cores")])
def test_a_capacity_in_another_kind_of_unit_is_refused(read, heading, capacity):
    table = read(rows(f"vm,{heading}", ("a", A)))
    with pytest.raises(InputError, match="plain number"):
        fleetcast.plan(table, capacity)
    assert fleetcast.plan(table, 64).hosts == 1


@pytest.mark.parametrize(
    ("heading", "warns"),
    [
        ("CPU %", True),
        ("cpu_pct", True),
        ("CPUUtilization", True),
        ("cpu_idle", True),
        ("cpu", False),
    ],
)
def test_percentages_are_warned_of(read, heading, warns):
    warning = fleetcast.plan(read(rows(f"vm,{heading}", ("a", A))), 400).summary["warning"]
    assert ("percentage" in warning) == warns


def test_influxdbs_tables_for_each_statistic_and_field(read):
    def table(result, measurement, field, scale):
        lines = [f"#default,{result},,,,,", ",result,table,_time,_value,_field,_measurement,host"]
        for vm, use in BOTH.items():
            lines += [
                f",,0,{t:%FT%TZ},{scale * y},{field},{measurement},{vm}"
                for t, y in zip(STAMPS, use)
            ]
        return "\r\n".join(lines) + "\r\n\r\n"

    text = table("max", "cpu", "usage_active", 2) + table("mean", "cpu", "usage_active", 1)
    text += table("mean", "mem", "used", 8) + table("mean", "mem", "available", 3)
    assert_uses(read(text))
    assert_uses(read(text, value_column="memory"), {"a": 8 * A, "b": 8 * B})
    quoted = "\n".join('"' + '","'.join(line.split(",")) + '"' for line in text.splitlines())
    resaved = [text.replace(",", mark) for mark in (";", "\t", ", ")]
    for again in (*resaved, quoted, "CPU by host\n\n" + text, text.replace("\r\n", "\n\n")):
        assert_uses(read(again))
    with pytest.raises(InputError, match="out of memory"):
        read(text + "#datatype,string,long\n,error,reference\n,out of memory,576\n")


def test_sadf_with_cores_a_restart_and_memory(read):
    lines = ["a;-1;2025-02-12 23:50:00 UTC;LINUX-RESTART\t(2 CPU)"]
    for stamp, y in zip(STAMPS, A):
        lines += ["# hostname;interval;timestamp;CPU;%user;%system;%idle"]
        lines += [f"a;3600;{stamp} UTC;{cpu};0,00;0,00;{100 - y:.2f}" for cpu in (-1, 0, 1)]
        lines += ["# hostname;interval;timestamp;kbmemfree;kbavail;kbmemused;%memused"]
        lines += [f"a;3600;{stamp} UTC;1;2;{y};50.00"]
    assert_uses(read("\n".join(lines)), {"a": A})
    assert_uses(read("\n".join(lines), value_column="memory"), {"a": A})
    assert_uses(read(";\n;;;\n".join(lines).removeprefix(lines[0] + ";\n;;;\n")), {"a": A})
