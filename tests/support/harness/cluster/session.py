"""Starts a two-node Ray cluster, uses it, and writes what it saw to report.json.

test_ray.py runs this in namespaces of its own, whose only network is loopback. The first argument
is the driver's folder, which the nodes cannot see. It holds small.yaml, for notebook 07.
"""

import fcntl
import json
import socket
import struct
import subprocess
import sys
import threading
import time
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

from fleetcast import InputError
from fleetcast.forecasting import Task, backtest, forecaster
from fleetcast_notebooks.harness.experiments import call
from fleetcast_notebooks.harness.parallel import as_finished
from fleetcast_readers.files.attachments import Attachment

HEAD, SECOND = "127.0.0.2", "127.0.0.3"  # Ray takes 127.0.0.1 to mean the machine's own address
ADDRESS = f"{HEAD}:6379"
BIN, HOME = Path(sys.executable).parent, Path(sys.argv[1])


def start_node(*options):
    """In a mount namespace where the driver's folder is empty."""
    hide = 'mount -t tmpfs none "$0" && exec "$@"'
    sizes = "--num-cpus=1", "--object-store-memory=100000000", "--disable-usage-stats"
    command = ["unshare", "--mount", "sh", "-c", hide, HOME, BIN / "ray", "start", *sizes, *options]
    subprocess.run(command, check=True, cwd="/", stdout=subprocess.DEVNULL)


def node():
    import ray

    return ray.util.get_node_ip_address()


def look(file, values):
    time.sleep(1)  # long enough for the other node to get a share
    return node(), list(HOME.iterdir()), file.path.read_text(), values.sum(), values.flags.writeable


def gpus():
    import ray

    return len(ray.get_gpu_ids())


def refuse():
    raise InputError("No good.")


def stuck_on_second(number):
    if node() == SECOND:
        socket.create_connection((HEAD, 7000)).close()  # asks to be killed
        time.sleep(600)
    time.sleep(0.5)
    return number**2


def kill_second_node(listener, killed):
    listener.accept()
    for process in psutil.process_iter(["name", "cmdline"]):
        if process.info["name"] == "raylet" and SECOND in " ".join(process.info["cmdline"]):
            for each in [process, *process.children(recursive=True)]:
                each.kill()
                killed.append(each.pid)


def run(function, jobs, address=ADDRESS, gpu=False):
    calls = {n: (call, {"function": function, "arguments": job}) for n, job in enumerate(jobs)}
    found = {key: result for key, result, _ in as_finished(calls, "", 2, address, gpu)}
    return [found[key] for key in calls]


def error_of(function, job):
    try:
        run(function, [job])
    except InputError as error:
        return str(error)


assert [name for _, name in socket.if_nameindex()] == ["lo"], "only run this through test_ray.py"
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH14x", b"lo", 0x41))  # ip link set lo up
start_node("--head", f"--node-ip-address={HEAD}", "--include-dashboard=false", "--num-gpus=1")
start_node(f"--address={ADDRESS}", f"--node-ip-address={SECOND}")
report = {}

with patch("ray._private.utils.compute_version_info", lambda: (version("ray"), "3.11.99")):
    report["joining with another Python"] = error_of(abs, (1,))

(HOME / "note.txt").write_text("sent along")
file, ones = Attachment.of(HOME / "note.txt"), np.ones(50_000)
report["seen"] = run(look, [(file, ones * n) for n in range(8)])
report["gpus"] = [run(gpus, [()], gpu=wanted)[0] for wanted in (False, True)]
report["error"] = error_of(refuse, ())
for name, other in {"numpy": "0.1", "python": "3.11.99"}.items():
    with patch("fleetcast_notebooks.harness.cluster.versions", return_value={name: other}):
        report[f"another {name}"] = error_of(abs, (1,))

sys.path.append(str(HOME))
values = np.random.default_rng(0).random((3, 100))
names = "AutoETS", "DLinear", "mine:Mean"
jobs = [(forecaster(name, steps=20), values, [80, 90], Task(6, 24, 6)) for name in names]
for place, address in {"local": None, "cluster": ADDRESS}.items():
    report[place] = [result.quantiles.tolist() for result in run(backtest, jobs, address)]

words = "run", "07", "-f", "small.yaml", "--out", "cluster", "-p", "ray_address", ADDRESS
subprocess.run([BIN / "fleetcast", *words], check=True, cwd=HOME)

report["killed"], listener = [], socket.create_server((HEAD, 7000))
threading.Thread(target=kill_second_node, args=(listener, report["killed"]), daemon=True).start()
report["squares"] = run(stuck_on_second, [(n,) for n in range(12)])
(HOME / "report.json").write_text(json.dumps(report, default=str))
