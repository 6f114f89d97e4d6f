import bz2
import gzip
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl import Workbook

from fleetcast import InputError
from fleetcast.data import read_usage
from fleetcast_readers.files import archives, sheets
from fleetcast_readers.files.tables import read_table, times_in

NAMES = ["007", "NA", "größe"]
STAMPS = pd.date_range("2025-03-13 22:00", periods=4, freq="1h")
CLEAN = pd.DataFrame(
    {"unique_id": np.repeat(NAMES, 4), "ds": np.tile(STAMPS, 3), "y": [1.5, 0.25, 3, 2] * 3}
)
LONG = CLEAN.set_axis(["VM", "Timestamp", "CPU"], axis=1)
WIDE = CLEAN.pivot(index="ds", columns="unique_id", values="y").rename_axis("Time")
TEXT = LONG.to_csv(index=False)
EPOCH = LONG.Timestamp.astype("int64") // 10**9


def markdown(text, edge="|"):
    header, *rows = (f"{edge} {line.replace(',', ' | ')} {edge}" for line in text.splitlines())
    rule = edge + "|".join([":---"] * (text.splitlines()[0].count(",") + 1)) + edge
    return "\n".join([header, rule, *rows, ""])


def csv(table=LONG, **columns):
    return table.assign(**columns).to_csv(index=False)


@pytest.fixture(params=["as text", "with types, as a large file"])
def read(tmp_path, request, monkeypatch):
    monkeypatch.setattr(sheets, "LARGE", sheets.LARGE if request.param == "as text" else 0)

    def save_and_read(content, name="usage.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_usage(tmp_path / name, **options)

    return save_and_read


def assert_clean(table):
    pd.testing.assert_frame_equal(table, CLEAN)


SAME = {
    "long": TEXT,
    "wide": WIDE.to_csv(),
    "a row a VM": WIDE.T.to_csv(),
    "row numbers": LONG.to_csv(),
    "tabs": LONG.to_csv(index=False, sep="\t"),
    "decimal commas": LONG.to_csv(index=False, sep=";", decimal=","),
    "sep line": "sep=;\r\n" + WIDE.to_csv(sep=";", lineterminator="\r\n"),
    "title": "Usage report\nExported,2025-03-20\n\n" + TEXT,
    "padded title": "Usage report,,\n,,\n" + TEXT,
    "empty rows": TEXT.replace("\n", "\n\n,,\n"),
    "joined exports": TEXT + TEXT,
    "a wide empty row": TEXT.replace("\n", "\n,,,,,\n", 1),
    "joined, with spaces": (TEXT + TEXT).replace(",", " , "),
    "Markdown": markdown(TEXT),
    "Markdown in a fence": f"```markdown\n{markdown(TEXT, '')}```\n".replace("\n", "\r\n"),
    "CSV in a fence": f"```csv\n{TEXT}```",
    "quotes after spaces": LONG.to_csv(index=False, quoting=1).replace(",", ", "),
    "old Mac lines": TEXT.replace("\n", "\r"),
    "spaces": TEXT.replace(",", " , "),
    **{
        name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    **{module.__name__: module.compress(TEXT.encode()) for module in (gzip, bz2, lzma)},
    "zstd": pa.compress(TEXT.encode(), "zstd", asbytes=True),
    "parquet": LONG.to_parquet(),
    "wide parquet": WIDE.tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet(),
    **{f"epoch x{scale}": csv(Timestamp=EPOCH * scale) for scale in (1, 10**3, 10**6, 10**9)},
    "day numbers": csv(Timestamp=EPOCH / 86400 + 25569),
    "jitter": csv(Timestamp=EPOCH + np.resize([-2, 3, 0, 1, -1], 12)),
    "offsets": csv(Timestamp=LONG.Timestamp.dt.tz_localize("UTC").dt.tz_convert("Asia/Kolkata")),
    **{
        layout: csv(Timestamp=LONG.Timestamp.dt.strftime(layout))
        for layout in ("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M", "%b %d, %Y %H:%M")
    },
    "date and time": csv(
        LONG[["VM", "CPU"]], Date=LONG.Timestamp.dt.date, Time=LONG.Timestamp.dt.time
    ),
    "shuffled": csv(LONG.sample(frac=1, random_state=0)),
    "percent": csv(CPU=LONG.CPU.astype(str) + "%"),
    "millicores": csv(CPU=["1500m", "250m", "3", "2"] * 3),
    "sizes": csv(CPU=["1.5 GiB", "256 MiB", "3Gi", "2048 MiB"] * 3),
    "NaN": TEXT + "007,2025-03-14 02:00:00,NaN\nNA,2025-03-14 02:00:00,\n",
    "memory too": csv(Memory=7),
    "Grafana for Excel": ("sep=,\r\n" + WIDE.map("{}%".format).to_csv(quoting=1)).encode(
        "utf-8-sig"
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_files_as_people_save_them_read_like_the_clean_one(read, form):
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize(
    "table",
    [LONG, WIDE, LONG.convert_dtypes(), LONG.set_index(["VM", "Timestamp"]), LONG.astype(str)],
)
def test_a_data_frame_reads_like_its_file_and_stays_as_it_was(table):
    before = table.copy()
    assert_clean(read_usage(table))
    pd.testing.assert_frame_equal(table, before)


def test_workbooks_folders_and_archives(tmp_path):
    LONG.to_excel(tmp_path / "usage.xlsx", index=False, startrow=2)
    assert_clean(read_usage(tmp_path / "usage.xlsx"))
    (tmp_path / "vms").mkdir()
    with zipfile.ZipFile(tmp_path / "vms.zip", "w") as archive:
        for name, rows in LONG.groupby("VM"):
            text = csv(rows.drop(columns="VM"), memory=1)
            (tmp_path / "vms" / f"{name}.csv").write_text(text)
            archive.writestr(f"vms/{name}.csv", text)
    assert_clean(read_usage(tmp_path / "vms"))
    assert_clean(read_usage(tmp_path / "vms.zip"))
    assert set(read_usage(tmp_path / "vms", value_column="memory").y) == {1}


def test_compression_goes_by_the_content_and_may_be_inside_a_zip_file(read, tmp_path):
    assert_clean(read(TEXT, "unpacked.csv.gz"))
    with zipfile.ZipFile(tmp_path / "usage.zip", "w") as archive:
        archive.writestr("usage.csv.gz", gzip.compress(TEXT.encode()))
    assert_clean(read_usage(tmp_path / "usage.zip"))


@pytest.mark.parametrize("fence", ["", "```", "~~~"])
def test_a_small_table_in_markdown_has_only_its_own_rows(tmp_path, fence):
    text = markdown("vm,host,retire\nweb,h1,2026-01-31\ndb,-,31.12.9999")
    (tmp_path / "placement.md").write_text(f"{fence}\n{text}{fence}\n")
    table = read_table(tmp_path / "placement.md", ["vm", "host"])
    assert table[["vm", "host"]].to_numpy().tolist() == [["web", "h1"], ["db", "-"]]
    assert list(table.index) == ["placement.md, line 4", "placement.md, line 5"]
    assert list(times_in(table.retire)) == [pd.Timestamp("2026-01-31"), pd.NaT]


def test_markdown_in_a_quoted_cell_stays_as_typed(tmp_path):
    text = "Please add:\n```\n|---|---|\n```"
    pd.DataFrame({"text": [text], "user": "u"}).to_csv(tmp_path / "requests.csv", index=False)
    assert list(read_table(tmp_path / "requests.csv", ["text"]).text) == [text]


def test_a_cell_shown_as_a_percentage_reads_as_shown(tmp_path):
    book = Workbook()
    for row in (["time", "a"], ["2025-01-01 00:00", 0.45], ["2025-01-01 01:00", 0.07]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = "0%"
    book.create_sheet("notes").append(["hello"])
    book.save(tmp_path / "u.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read_usage(tmp_path / "u.xlsx")
    assert list(read_usage(tmp_path / "u.xlsx", sheet="Sheet").y) == [45, 7]


def prometheus(rows):
    result = [
        {
            "metric": {"__name__": "cpu", "job": "node", "instance": name},
            "values": [[stamp.timestamp(), str(y)] for stamp, y in zip(part.ds, part.y)],
        }
        for name, part in rows.groupby("unique_id")
    ]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}}


def test_overlapping_prometheus_chunks(read):
    chunks = [prometheus(CLEAN[CLEAN.ds <= STAMPS[2]]), prometheus(CLEAN[CLEAN.ds >= STAMPS[1]])]
    assert_clean(read("\n".join(map(json.dumps, chunks))))
    assert read(json.dumps(chunks, indent=1)).attrs["repairs"]["duplicate rows dropped"] == 6


def test_cloudwatch_newest_first_and_a_silent_vm(read):
    results = [
        {"Id": f"m{i}", "Label": name, "StatusCode": "Complete", "Values": list(part.y[::-1])}
        | {"Timestamps": [f"{stamp.isoformat()}+00:00" for stamp in part.ds[::-1]]}
        for i, (name, part) in enumerate(CLEAN.groupby("unique_id"))
    ] + [{"Id": "m9", "Label": "off", "StatusCode": "Complete", "Timestamps": [], "Values": []}]
    table = read(json.dumps({"MetricDataResults": results, "Messages": []}))
    assert_clean(table)
    assert table.attrs["silent"] == ["off"]


def test_the_hour_that_clocks_repeat(read):
    utc = pd.date_range("2024-10-26 23:00", periods=5, freq="1h")
    local = utc.tz_localize("UTC").tz_convert("Europe/Berlin")
    rows = pd.DataFrame({"time": local, "a": [5, 1, 4, 2, 3]})
    assert list(read(csv(rows)).ds) == list(utc)
    naive = csv(rows, time=local.tz_localize(None))
    with pytest.raises(InputError, match="--timezone"):
        read(naive)
    table = read(naive, timezone="Europe/Berlin")
    assert (list(table.ds), list(table.y)) == (list(utc), [5, 1, 4, 2, 3])


def test_counters_are_noticed_and_become_rates(read):
    total = np.r_[np.arange(50), np.arange(1, 11)] * 1800.0  # half a core, with one restart
    text = csv(pd.DataFrame({"time": pd.date_range("2025", periods=60, freq="1h"), "a": total}))
    with pytest.raises(InputError, match="--counter"):
        read(text)
    assert list(read(text, counter=True).y) == [0.5] * 59
    assert list(read(text, counter=False).y) == list(total)


@pytest.mark.parametrize(
    ("content", "message", "options", "first"),
    [
        (
            "time,a\n01/02/2025,1\n02/02/2025,2",
            "--day-first",
            {"day_first": True},
            ("a", "2025-02-01", 1),
        ),
        ('time,a\n2025-01-01,"1,234"', "--decimal", {"decimal": "."}, ("a", "2025-01-01", 1234)),
        (
            "time;a\n2025-01-01;1.234\n2025-01-02;950",
            "--decimal",
            {"decimal": ","},
            ("a", "2025-01-01", 1234),
        ),
        (
            "time,сервер\n2025-01-01,1".encode("cp1251"),
            "--encoding",
            {"encoding": "cp1251"},
            ("сервер", "2025-01-01", 1),
        ),
        (
            "time,a\n0,1\n1735689600,2\n1735693200,3\n1735696800,1",
            "1970.*--since",
            {"since": "2020-01-01"},
            ("a", "2025-01-01", 2),
        ),
        (
            "vm,time,p,q\na,2025-01-01,1,2",
            "--value-column",
            {"value_column": "Q"},
            ("a", "2025-01-01", 2),
        ),
        (
            "app,zone,time,cpu\na,z,2025-01-01,1",
            "--id-column",
            {"id_column": "app"},
            ("a", "2025-01-01", 1),
        ),
        (
            "vm,time,metric,value\na,2025-01-01,disk,1\na,2025-01-01,mem,2",
            "--value-column",
            {"value_column": "memory"},
            ("a", "2025-01-01", 2),
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, content, message, options, first):
    with pytest.raises(InputError, match=message):
        read(content)
    assert tuple(read(content, **options).iloc[0]) == (first[0], pd.Timestamp(first[1]), first[2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("vm,time,cpu\n", "no rows"),
        ("a,2025-01-01,1\na,2025-01-02,1", "no header"),
        (TEXT + "x,2025-03-14 02:00,lots", "line 14: 'lots'"),
        (TEXT + "x,Total,3", "line 14: the time 'Total'"),
        (TEXT + ",2025-03-14 02:00,3", "line 14 has no VM name"),
        (TEXT + "x,2025-03-14 02:00 PST,3", "PST"),
        ("time,a\n2025-03-14 02:00 XYZ,3", "XYZ' is not a time"),
        ("time,a\nTotal,3", "no readings"),
        (TEXT + "x,2025-03-14 02:00,45%", "cannot be compared"),
        (TEXT + "x,0001-01-01T00:00:00Z,3", "line 14: the time"),
        (TEXT + csv(CPU=9)[17:].split("NA")[0], "share a name"),
        ("time,a,a\n2025-01-01,1,2", "two columns"),
        ("time,a\n0,1\n1,2\n2,1", "not a time"),
        ("time,a\n12:00,1", "no date"),
        ('{"status": "error", "error": "timeout"}', "failed query: timeout"),
        ('{"data": {"resultType": "vector"}}', "query_range"),
        ('{"data": {"resultType"', "not complete JSON"),
        pytest.param("[" * 2000 + "]" * 2000, "nested", id="nested"),
        pytest.param(TEXT + "x,2025-03-14 02:00," + "[" * 2000, r"\[{60}' is not", id="brackets"),
        (TEXT + 'x,"2025-03-14 02:00,3\n', "a quote is never closed"),
        (TEXT + "x,2025-03-14 02:00,3\n" * 60 + "x,y,2025-03-14,3", "line 74 has more cells"),
        (LONG.to_parquet()[:-9], "not a sound Parquet file. Export"),
        ("time;a\n2025-01-01;1.024\n2025-01-02;2.048", "thousands mark"),
        (gzip.compress(TEXT.encode())[:-20], "Cannot read"),
        (pa.compress(TEXT.encode(), "zstd", asbytes=True)[:-20], "Cannot read"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not .*text"),
    ],
)
def test_bad_files_get_one_line_that_names_the_place(read, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content)
    assert "\n" not in str(caught.value)


def rows_of(header, *rows):
    return "\n".join([header, *(f"2025-01-01 0{hour}:00,{row}" for hour, row in enumerate(rows))])


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (rows_of("time,host,web", "1,5", "2,6"), {}, {"host": 1, "web": 5}),
        (rows_of("time,name,resource", "1.5,5", "2,6"), {}, {"name": 1.5, "resource": 5}),
        (rows_of("time,gpu,web", "1,5"), {"wide": True}, {"gpu": 1, "web": 5}),
        (rows_of("time,a,b,Total", "1,2,3", "2,2,4"), {}, {"a": 1, "b": 2}),
        (rows_of("time,ip,cpu", "10.0.0.1,5"), {}, {"10.0.0.1": 5}),
        (rows_of("time,vm,vcpus,usage", "a,8,0.4"), {}, {"a": 0.4}),
        (rows_of("time,vm,cpu,ram", "a,8,3"), {"value_column": "memory"}, {"a": 3}),
        (rows_of("Timestamp,CPUUtilization,Unit", "8,Percent"), {}, {"usage": 8}),
        (",zone,vm,2025-01-01,2025-01-02,2025-01-03,2025-01-04\n0,z,a,1,2,3,4", {}, {"a": 1}),
    ],
)
def test_names_and_readings_are_not_mixed_up(read, content, options, expected):
    assert read(content, **options).groupby("unique_id").y.first().to_dict() == expected


def test_a_vm_called_cpu1_is_not_the_cpu_column(read):
    with pytest.raises(InputError, match="Unknown column"):
        read(rows_of("time,cpu1,web", "1,2"), value_column="cpu")


def test_prometheus_labels_that_change_and_that_overlap(read):
    def response(*series):
        result = [
            {"metric": labels, "values": [[1.7e9 + 3600 * h, "1"] for h in hours]}
            for labels, hours in series
        ]
        return json.dumps({"data": {"resultType": "matrix", "result": result}})

    migrated = [
        ({"domain": "a", "instance": "h1"}, range(4)),
        ({"domain": "a", "instance": "h2"}, range(4, 8)),
    ]
    assert read(response(*migrated)).unique_id.tolist() == ["a"] * 8
    containers = response(*(({"pod": "p", "container": name}, range(4)) for name in "xy"))
    assert read(containers).y.tolist() == [2] * 4
    assert set(read(containers, id_column="pod,container").unique_id) == {"p / x", "p / y"}


def test_cloudwatch_labels_that_hold_the_metric(read):
    labels = ["i-1 CPUUtilization", "i-1 mem_used_percent"]
    results = [
        {"Id": f"m{n}", "Label": label, "Timestamps": [1.7e9], "Values": [n]}
        for n, label in enumerate(labels)
    ]
    found = read(json.dumps({"MetricDataResults": results}), value_column="memory")
    assert (list(found.unique_id), list(found.y)) == (["i-1"], [1])


def test_files_of_one_name_in_subfolders(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "cpu.csv").write_text(rows_of("time,value", "1"))
    assert list(read_usage(tmp_path).unique_id) == ["a/cpu", "b/cpu"]


def test_text_cells_of_a_workbook_obey_the_decimal_mark(tmp_path):
    pd.DataFrame({"time": STAMPS[:2], "a": ["1,250", 2.5]}).to_excel(
        tmp_path / "u.xlsx", index=False
    )
    assert list(read_usage(tmp_path / "u.xlsx", decimal=",").y) == [1.25, 2.5]


def test_limits_refuse_before_parsing(read, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 5)
    with pytest.raises(InputError, match="over the limit of 5"):
        read(TEXT)
    monkeypatch.setattr(archives, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="more than the limit"):
        read(gzip.compress(b"0" * 5000))


def test_repairs_are_counted(read):
    table = read("Title\n" + TEXT + "\n007,2025-03-13 22:00:02,2.5\nNA,2025-03-14 05:00:00,n/a\n")
    assert table.y[0] == 2
    assert table.attrs["repairs"] == {
        "lines above the header skipped": 1,
        "empty rows skipped": 1,
        "missing readings left as gaps": 1,
        "rows out of order sorted": 1,
        "jittered stamps moved onto the beat": 1,
        "clashing readings averaged": 1,
    }
