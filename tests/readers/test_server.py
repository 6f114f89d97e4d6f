"""Against a real Prometheus on loopback, and against a scripted server for its faults."""

import gzip
import json
import os
import shutil
import socket
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
import requests

import fleetcast
from fleetcast import InputError, Prometheus
from fleetcast.output import Output
from fleetcast_readers import server as client

END = pd.Timestamp("2025-02-21")
TIMES = int(END.timestamp()) + np.arange(-8 * 86_400, 0, 150)
PERIOD = {"since": "2025-02-13T01:00", "until": "2025-02-21"}
GIB = 2**30


def counter(cores):
    return cores * (TIMES - TIMES[0])


def gauge(value):
    return np.full(len(TIMES), value)


MOVED = TIMES[len(TIMES) // 2] <= TIMES
METRICS = {
    "container_cpu_usage_seconds_total": [
        ('id="/"', counter(9)),
        ('namespace="shop",pod="cart"', counter(3)),
        ('namespace="shop",pod="cart",container="POD"', counter(0.5)),
        ('namespace="shop",pod="cart",container="app"', counter(2)),
        ('namespace="shop",pod="cart",container="app",job="again"', counter(2)),
        ('namespace="shop",pod="cart",container="proxy"', counter(1)),
        ('namespace="shop",pod="db",container="app"', counter(5)),
        ('instance="box",name="web",replica="a"', counter(0.25)),
        ('instance="box",name="web",replica="b"', counter(0.25)),
    ],
    "container_memory_working_set_bytes": [
        ('namespace="shop",pod="cart"', gauge(3 * GIB)),
        ('namespace="shop",pod="cart",container="app"', gauge(3 * GIB)),
        ('namespace="shop",pod="db",container="app"', gauge(6 * GIB)),
    ],
    "node_cpu_seconds_total": [
        (
            f'instance="web:9100",pod="agent-{late}",cpu="{core}",mode="{mode}"',
            np.where(late == MOVED, counter(share), np.nan),
        )
        for core in (0, 1)
        for late in (False, True)
        for mode, share in {"user": 0.5, "system": 0.25, "idle": 0.25}.items()
    ],
    "node_memory_MemTotal_bytes": [('instance="web:9100"', gauge(8 * GIB))],
    "node_memory_MemAvailable_bytes": [('instance="web:9100"', gauge(6 * GIB))],
    "libvirt_domain_info_cpu_time_seconds_total": [
        ('domain="erp",instance="kvm-1"', np.where(MOVED, np.nan, 1e6 + counter(4))),
        ('domain="erp",instance="kvm-2"', np.where(MOVED, counter(4), np.nan)),
    ],
    "libvirt_domain_info_memory_usage_bytes": [('domain="erp"', gauge(16 * GIB))],
    "libvirt_domain_memory_stats_available_bytes": [('domain="erp"', gauge(15 * GIB))],
    "libvirt_domain_memory_stats_usable_bytes": [('domain="erp"', gauge(11 * GIB))],
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(client, "PAUSE", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in (client.TOKEN, client.USER):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        assert not os.environ.get("FLEETCAST_REQUIRE_PROMETHEUS")
        pytest.skip("prometheus and promtool are not on the PATH: install the package prometheus")
    folder = tmp_path_factory.mktemp("prometheus")
    lines = [
        f"{name}{{{labels}}} {value} {second}\n"
        for name, series in METRICS.items()
        for labels, values in series
        for second, value in zip(TIMES, values)
        if value == value
    ]
    (folder / "metrics").write_text("".join(lines) + "# EOF\n")
    (folder / "prometheus.yml").write_text("")  # it scrapes nothing
    fill = "promtool tsdb create-blocks-from openmetrics --max-block-duration=999h metrics data"
    subprocess.run(fill.split(), cwd=folder, check=True, capture_output=True)
    address = f"127.0.0.1:{free_port()}"
    words = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    words += [f"--web.listen-address={address}", "--storage.tsdb.retention.time=100y"]
    words += ["--query.max-samples=8000"]  # less than a week of the pods takes
    with subprocess.Popen(words, cwd=folder, stderr=subprocess.DEVNULL) as running:
        try:
            wait_until_ready(f"http://{address}")
            yield f"http://{address}"
        finally:
            running.kill()


def wait_until_ready(url):
    with requests.Session() as session:
        session.trust_env = False
        for _ in range(600):
            try:
                if session.get(f"{url}/-/ready", timeout=5).ok:
                    return
            except requests.ConnectionError:
                pass
            time.sleep(0.1)
    pytest.fail("Prometheus did not start")


@pytest.mark.parametrize(
    ("exporter", "vms", "cores", "gib"),
    [
        ("cadvisor", ["cart", "db"], 8, 9),
        ("docker", ["box/web"], 0.25, None),
        ("node", ["web:9100"], 1.5, 2),
        ("libvirt", ["erp"], 4, 4),
    ],
)
def test_each_ready_query_counts_the_load_once(url, exporter, vms, cores, gib):
    found = fleetcast.inspect(Prometheus(url, exporter=exporter), **PERIOD)
    cpu, memory = found.resources["cpu"], found.resources.get("memory", {})
    assert (found.vms, found.warnings, cpu["unit"]) == (vms, [], "cores")
    assert (cpu["fleet_mean"], cpu["fleet_peak"]) == pytest.approx((cores, cores), rel=1e-3)
    assert memory.get("fleet_peak") == (gib and gib * GIB)


def test_a_period_beyond_the_point_limit_comes_whole(url):
    source = Prometheus(url, query="node_memory_MemTotal_bytes", step="1m")
    (read,) = fleetcast.inspect(source, **PERIOD).resources.values()
    assert read["readings"] == 8 * 1440 - 60 > 11_000 and not read["repairs"]


def test_several_exporters_are_refused_with_advice_that_works(url):
    with pytest.raises(InputError, match="--exporter cadvisor"):
        fleetcast.inspect(Prometheus(url), **PERIOD)


def test_own_queries_for_each_resource(url):
    queries = {"cpu": "rate(libvirt_domain_info_cpu_time_seconds_total[10m])"}
    queries["memory"] = "libvirt_domain_info_memory_usage_bytes"
    found = fleetcast.plan(Prometheus(url, query=queries), {"cpu": 8, "memory": "64GiB"}, **PERIOD)
    assert found.loads[["cpu expected", "memory expected"]].to_numpy() == pytest.approx(
        np.array([[0.5, 0.25]]), rel=0.01
    )


def test_the_command_saves_what_it_read_and_never_the_token(url, tmp_path, command):
    capacity = ["--capacity", "cpu=16,memory=8GiB"]
    words = ["plan", "--prometheus", url, "--exporter", "cadvisor", "--until", "2025-02-21"]
    env = os.environ | {client.TOKEN: "s3cret", "FLEETCAST_PROGRESS": "text"}
    done = command(tmp_path, "fleetcast", *words, *capacity, "--days", 7, env=env)
    assert done.stdout.startswith("2 hosts for 2 VMs") and "Prometheus:" in done.stderr, done.stderr

    saved = tmp_path / "plan" / client.SAVED
    written = [file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()]
    assert not any(
        b"s3cret" in content for content in [*written, gzip.decompress(saved.read_bytes())]
    )
    again = fleetcast.plan(saved, {"cpu": 16, "memory": "8GiB"})
    assert again.summary == json.loads((tmp_path / "plan/summary.json").read_text())


@pytest.fixture
def refused(tmp_path):
    """Expects a plan to fail with a message, and to leave an earlier one whole."""

    def check(source, message, **options):
        earlier = {"placement.csv": "earlier", client.SAVED: "earlier too"}
        Output("plan", tmp_path).write(earlier)
        with pytest.raises(InputError, match=message) as caught:
            fleetcast.plan(source, 64, out=tmp_path, **options)
        assert {file.name: file.read_text() for file in tmp_path.glob("[!.]*")} == earlier
        return str(caught.value)

    return check


def test_a_real_servers_empty_answer_and_bad_query(url, refused):
    refused(Prometheus(url, query="no_such_metric"), "no data.*--until", **PERIOD)
    refused(Prometheus(url), "no data for any of the exporters")
    refused(Prometheus(url, query="rate(("), "refused the query.*parse error")
    refused(Prometheus(f"{url}/elsewhere", query="up"), "not as Prometheus does")


def answer(**extra):
    values = [[int(END.timestamp()) - 300 * n, "1"] for n in (3, 2, 1)]
    data = {"resultType": "matrix", "result": [{"metric": {"vm": "a"}, "values": values}]}
    return 200, json.dumps({"status": "success", "data": data, **extra}).encode()


def one_request(server, **options):
    return Prometheus(server.url, **{"query": "up", "days": 1, **options})


def test_passing_faults_are_retried(server):
    server.script = [(503, b"starting"), lambda handler: None, answer()]
    assert fleetcast.inspect(one_request(server)).vms == ["a"]


def test_the_only_exporter_with_data_is_found(server):
    nothing = 200, b'{"data": {"resultType": "matrix", "result": []}}'
    server.script = [nothing, nothing, nothing, answer(), answer()]
    fleetcast.plan(one_request(server, query=None), 64)
    assert "libvirt" in server.seen[-1][0]


def test_a_server_that_is_down(refused):
    refused(Prometheus(f"http://127.0.0.1:{free_port()}", query="up"), "cannot be reached")


def silent(handler):
    time.sleep(0.5)


def dripping(handler):
    handler.send_response(200)
    handler.end_headers()
    for _ in range(12):
        handler.wfile.write(b" ")
        time.sleep(0.05)


@pytest.mark.parametrize("slow", [silent, dripping])
def test_a_server_that_is_slow(server, refused, slow):
    server.script = [slow] * client.ATTEMPTS
    refused(one_request(server, timeout=0.2), "did not answer in 0.2 s. Raise the timeout")


def test_a_failure_in_a_later_request_gives_no_plan(server, refused):
    server.script = [answer(), *[(500, b"")] * client.ATTEMPTS]
    refused(one_request(server, days=10), "answered 500")


def test_the_token_is_sent_and_is_not_repeated(server, refused, monkeypatch):
    server.script = [(401, b""), (400, b'{"error": "bad s3cret"}'), answer(warnings=["s3cret cut"])]
    refused(one_request(server), client.TOKEN)
    monkeypatch.setenv(client.TOKEN, "s3cret")
    assert "s3cret" not in refused(one_request(server), "refused the query")
    assert server.seen[-1][1]["Authorization"] == "Bearer s3cret"
    found = fleetcast.plan(one_request(server), 64)
    assert "[token] cut" in found.summary["warning"] and not found.summary["supported"]


@pytest.mark.parametrize("address", ["http://me:s3cret@127.0.0.1", "http://127.0.0.1/?key=s3cret"])
def test_an_address_with_a_secret_is_refused(address):
    with pytest.raises(InputError, match=client.TOKEN) as caught:
        Prometheus(address)
    assert "s3cret" not in str(caught.value)
