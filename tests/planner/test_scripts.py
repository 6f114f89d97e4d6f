"""The scripts of moves, run against stand-ins for pvesh and PowerCLI."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from fleetcast_planner.report.plan_files import scripts

NAMES = ["it's $(touch hit)", "web[1] `touch hit`; *", 'o\u2019brien "é"']
MOVES = pd.DataFrame({"vm": NAMES, "from": "old", "to": ["n 1", "n 1", "n2"]})
WAVES = pd.DataFrame({"wave": [1, 2], "first_step": [1, 3], "last_step": [2, 3]})
# As the real one, it exits with 0 when a migration fails, and only makes a request under HA.
PVESH = f"""#!{sys.executable} -S
import json, sys
guests = json.load(open("guests.json"))
if sys.argv[1] == "get":
    print(json.dumps(guests))
    for guest in guests:
        guest.update((guest.get("later") or [{{}}]).pop(0))
else:
    print(*sys.argv[2:], file=open("calls", "a"))
    path = "/nodes/{{node}}/{{id}}/migrate"
    guest = next(g for g in guests if path.format(**g) == sys.argv[2])
    if guest["id"].startswith("lxc") and "--with-local-disks" in sys.argv:
        sys.exit("Unknown option: with-local-disks")
    end = {{"node": guest["node"] if guest.get("fails") else sys.argv[4]}}
    if "hastate" in guest:
        guest["later"] = [{{}}, {{"hastate": "migrate"}}, {{}}, end | {{"hastate": "started"}}]
    else:
        guest.update(end)
json.dump(guests, open("guests.json", "w"))
"""
POWERCLI = """
$global:vms = Get-Content -Raw vms.json | ConvertFrom-Json
function Get-VM { $global:vms }
function Get-VMHost { 'old', 'n 1', 'n2' | ForEach-Object { [pscustomobject]@{Name = $_} } }
function Move-VM($VM, $Destination, [switch]$Confirm) { $VM.VMHost = $Destination }
function where_now { ConvertTo-Json -Compress @($global:vms.VMHost.Name[0..2]) | Add-Content seen }
./moves.ps1 -LastWave 1; where_now
./moves.ps1; where_now
./moves-undo.ps1; where_now
"""
EXPECTED = [["n 1", "n 1", "old"], ["n 1", "n 1", "n2"], ["old"] * 3]


def written(tool, folder, moves=MOVES, waves=WAVES):
    for name, text in scripts(tool, moves, waves).items():
        (folder / name).write_text(text, "utf-8")


@pytest.fixture
def proxmox(tmp_path, monkeypatch):
    """Runs a script on a cluster, and gives its exit code and each guest's node afterwards."""
    if os.name == "nt":
        pytest.skip("needs bash")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    written("proxmox", tmp_path)
    for name, text in {"pvesh": PVESH, "sleep": "#!/bin/sh\necho >> slept"}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    guests = [
        {"name": name, "vmid": n, "id": f"qemu/{n}", "node": "old", "status": "running"}
        for n, name in enumerate(NAMES)
    ]
    (state := tmp_path / "guests.json").write_text(json.dumps(guests))

    def run(*words, second=(), typed=""):
        guests = json.loads(state.read_text())
        guests[1].update(second)
        state.write_text(json.dumps(guests))
        done = subprocess.run(["bash", *words], input=typed, text=True, timeout=60)
        return done.returncode, [guest["node"] for guest in json.loads(state.read_text())]

    return run


def test_proxmox_stops_resumes_and_undoes(proxmox, tmp_path):
    for words, expected in zip([["moves.sh", "1"], ["moves.sh"], ["moves-undo.sh"]], EXPECTED):
        assert proxmox(*words) == (0, expected)
    assert not (tmp_path / "hit").exists()


def test_proxmox_stops_soon_at_a_failed_migration(proxmox, tmp_path):
    assert proxmox("moves.sh", second={"fails": True}) == (1, ["n 1", "old", "old"])
    assert (tmp_path / "slept").read_text().count("\n") == 2


@pytest.mark.parametrize(
    ("fails", "expected"), [(False, (0, EXPECTED[1])), (True, (1, ["n 1", "old", "old"]))]
)
def test_proxmox_waits_for_the_outcome_under_ha(proxmox, fails, expected):
    assert proxmox("moves.sh", second={"hastate": "started", "fails": fails}) == expected


def test_proxmox_copies_the_local_disks_of_vms_only(proxmox, tmp_path, monkeypatch):
    monkeypatch.setenv("LOCAL_DISKS", "1")
    assert proxmox("moves.sh", "1", second={"id": "lxc/1"}) == (0, EXPECTED[0])
    assert (tmp_path / "calls").read_text().splitlines() == [
        "/nodes/old/qemu/0/migrate --target n 1 --online 1 --with-local-disks 1",
        "/nodes/old/lxc/1/migrate --target n 1 --restart 1",
    ]


def test_proxmox_moves_nothing_if_a_guest_is_missing(proxmox):
    assert proxmox("moves.sh", second={"name": "renamed"}) == (1, ["old"] * 3)


def test_proxmox_does_not_park_or_stop_a_guest_again(proxmox, tmp_path):
    a, b, _ = NAMES
    steps = [(a, "old", "n3"), (b, "old", ""), (a, "n3", "n2"), (b, "", "n2")]
    written("proxmox", tmp_path, pd.DataFrame(steps), WAVES[:1].assign(last_step=4))
    assert proxmox("moves.sh", typed="\n\n") == proxmox("moves.sh") == (0, ["n2", "n2", "old"])
    assert len((tmp_path / "calls").read_text().splitlines()) == 3


@pytest.mark.skipif(not shutil.which("pwsh"), reason="needs PowerShell on the PATH")
def test_powercli_stops_resumes_and_undoes(tmp_path):
    written("powercli", tmp_path)
    vms = [{"Name": name, "VMHost": {"Name": "old"}, "PowerState": "PoweredOn"} for name in NAMES]
    twin = vms[1] | {"PowerState": "PoweredOff"}
    (tmp_path / "vms.json").write_text(json.dumps([*vms, twin]))
    (tmp_path / "all.ps1").write_text(POWERCLI)
    quiet = os.environ | {"POWERSHELL_TELEMETRY_OPTOUT": "1", "POWERSHELL_UPDATECHECK": "Off"}
    subprocess.run(
        ["pwsh", "-NoProfile", "all.ps1"], cwd=tmp_path, env=quiet, check=True, timeout=120
    )
    assert list(map(json.loads, (tmp_path / "seen").read_text().splitlines())) == EXPECTED
    assert not (tmp_path / "hit").exists()
