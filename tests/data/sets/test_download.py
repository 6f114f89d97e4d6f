import gzip
import hashlib
import io
from dataclasses import replace
from datetime import datetime

import pyarrow as pa
import pytest
from typer.testing import CliRunner

from fleetcast import InputError
from fleetcast.cli import app
from fleetcast.data import load_fleet
from fleetcast.data.sets.catalogue import CATALOGUE, Dataset, File, fetch, locate

GOOD = (200, b"content")
SUM = hashlib.sha256(b"content").hexdigest()


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETCAST_DATA", str(tmp_path))
    return tmp_path


@pytest.fixture
def toy(server, monkeypatch):
    files = File("a.csv", f"{server.url}/a.csv", SUM), File("b.csv.gz", f"{server.url}/b.csv", SUM)
    for name in list(CATALOGUE):  # so that no test can reach a real host
        monkeypatch.delitem(CATALOGUE, name)
    monkeypatch.setitem(CATALOGUE, "toy", Dataset("toy", "Two files", "Nobody", files))
    return CATALOGUE["toy"]


def cut_off(handler):
    handler.send_response(200)
    handler.send_header("Content-Length", "1000")
    handler.end_headers()
    handler.wfile.write(b"cont")


def test_fetch_and_list(home, toy, server):
    def say(*words):
        return CliRunner().invoke(app, ["data", *words]).output

    server.script = [GOOD, GOOD]
    with pytest.raises(InputError, match="Run `fleetcast data fetch toy`"):
        locate("toy")
    assert ("missing" in say("list"), "downloaded" in say("fetch"), "present" in say("list")) == (
        True,
    ) * 3
    assert gzip.decompress((locate("toy") / "b.csv.gz").read_bytes()) == b"content"
    assert "already here" in say("fetch", "toy")


@pytest.mark.parametrize(
    ("fault", "message"),
    [(cut_off, "cut off"), ((200, b"other"), "wrong checksum"), ((404, b""), "answered 404")],
)
def test_a_fault_leaves_no_bad_file_and_the_next_try_resumes(home, toy, server, fault, message):
    server.script = [GOOD, fault, GOOD]
    with pytest.raises(InputError, match=message):
        fetch(toy)
    assert not (home / "toy").exists()
    assert [file.read_bytes() for file in home.rglob("*") if file.is_file()] == [b"content"]
    assert fetch(toy)
    assert [path for path, *_ in server.seen] == ["/a.csv", "/b.csv", "/b.csv"]


def test_a_joint_checksum_guards_files_without_their_own(home, server):
    server.script = [(200, b"other")]
    with pytest.raises(InputError, match="discarded"):
        fetch(Dataset("joint", "", "", (File("a", f"{server.url}/a"),), joint_sha256=SUM))
    assert not [file for file in home.rglob("*") if file.is_file()]


def test_a_damaged_copy_is_refused_and_then_mended(home, toy, server):
    server.script = [GOOD] * 4
    fetch(toy)
    (home / "toy" / "a.csv").write_text("edited")
    with pytest.raises(InputError, match=r"a\.csv has the wrong checksum"):
        locate("toy")
    assert fetch(toy)
    assert (locate("toy") / "a.csv").read_text() == "content"


def test_faststorage_is_derived_from_its_raw_files(home, server, monkeypatch):
    def raw(*readings):
        start = 1376316000  # 14:00 on the first day
        lines = [
            f"{start + second};\t{cores};\t0;\t0;\t{percent};\t{2**22};\t{2**20};\t0"
            for second, cores, percent in readings
        ]
        return "\n".join(["time;\tcores;\tMHz;\tused;\t%;\tsize;\tmemory;\tdisk", *lines]).encode()

    served = [raw((-300, 2, 90), (0, 2, 10), (300, 2, 30), (3600, 4, 50)), raw((3600, 1, 100))]
    files = tuple(File(f"{vm}.csv.gz", f"{server.url}/{vm}.csv") for vm in (3, 11))
    joint = hashlib.sha256(b"".join(served)).hexdigest()
    ours = replace(CATALOGUE["faststorage"], raw=Dataset("faststorage", "", "", files, joint))
    monkeypatch.setitem(CATALOGUE, "faststorage", ours)
    server.script = [(200, content) for content in served]

    assert fetch(ours) and not fetch(ours)
    cpu = load_fleet("faststorage")
    found = set(zip(cpu.unique_id, cpu.ds.dt.hour, cpu.y))
    assert found == {("vm3", 14, 0.4), ("vm3", 15, 2), ("vm11", 15, 1)}
    sizes = locate("faststorage") / "sizes.csv"
    assert sizes.read_text() == "vm,vcpus,memory\nvm3,4,4.0\nvm11,1,4.0\n"
    assert not list(home.rglob("*.gz"))


def test_a_data_set_in_several_shards_loads_whole(home, server, monkeypatch):
    def shard(vm):
        row = {"item_id": vm, "start": datetime(2019, 5, 1), "freq": "5T", "target": [1.0, 2.0]}
        table, content = pa.Table.from_pylist([row]), io.BytesIO()
        with pa.ipc.new_stream(content, table.schema) as stream:
            stream.write(table)
        return 200, content.getvalue()

    name, first = "azure2019_5min", "data-00000-of-00001.arrow"
    ours = replace(CATALOGUE[name], files=(File(first, f"{server.url}/{first}"),))
    monkeypatch.setitem(CATALOGUE, name, ours)
    server.script = [(200, b'{"_data_files": [{}, {}]}'), shard("a"), shard("b")]
    fetch(ours)
    assert list(load_fleet(name).unique_id) == ["a", "a", "b", "b"]

    (home / name / "data-00001-of-00002.arrow").unlink()
    with pytest.raises(InputError, match=f"data fetch {name}"):
        load_fleet(name)
