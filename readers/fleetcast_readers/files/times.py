"""Timestamps as people write them. All come out in UTC, or as typed if no zone is known."""

import re
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import pyarrow as pa
from dateutil import parser

from fleetcast_readers.errors import BadCell, InputError

_DAY_MONTH = re.compile(r"^(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d),?")
_DATED = re.compile(
    r"^\d{4}[-/.]\d{1,2}([-/.]\d{1,2}|$)|^\d{8}T\d|^\d{1,2}([./-])\d{1,2}\2\d{2}(\d{2})?(?![\d.])"
    r"|^(\w+,? )?(\d{1,2}[ -][A-Za-z]{3,9}\.?[ -]"
    r"|[A-Za-z]{3,9}\.? +\d{1,2}(st|nd|rd|th)?,? )\d{2,4}\b"
)
_EPOCH = re.compile(r"^\d{9,19}([.,]\d*)?$|^\d\.\d+e\+?\d+$", re.I)
_LOCAL_FORMS = [
    (re.compile(r"^(\d{1,4})\. ?(\d\d?)\. ?(\d{1,4})(?:\.| \u0433\.)? (?=\S)"), r"\1.\2.\3 "),
    (re.compile(r" (\d\d?)(?:\.| h )(\d\d)(?:\.| min )(\d\d)(?: s)?$"), r" \1:\2:\3"),
    (re.compile(r"(?:오전|上午|午前) ?([\d:]+)$"), r"\1 AM"),
    (re.compile(r"(?:오후|下午|午後) ?([\d:]+)$"), r"\1 PM"),
    (re.compile(r"(?:a\. ?m|\u03c0\.\u03bc)\.$", re.I), "AM"),
    (re.compile(r"(?:p\. ?m|\u03bc\.\u03bc)\.$", re.I), "PM"),
]
_HOURS = {"WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3}
_HOURS |= {"SAST": 2, "MSK": 3, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10}
_HOURS |= {"AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3, "EDT": -4, "EST": -5, "MDT": -6}
_HOURS |= {"MST": -7, "PDT": -7, "PST": -8, "AKDT": -8, "AKST": -9, "HST": -10}
# Each of these is more than one zone: India or Israel, Chicago or China, Britain or Bangladesh.
_AMBIGUOUS = r"\s+(?:IST|CST|CDT|BST|AST|GST)\b"
# Go, Java and JavaScript add the zone's name to its offset.
_AFTER_OFFSET = re.compile(
    r"(:\d\d\S*\s*(?:GMT|UTC)?(?:[+-]\d\d:?\d\d|Z))"
    r"\s*(?:[A-Z]{2,5}|[+-]\d+|\(.*\)|\[.*\])(?: m=\S+)?$"
)
_PLACE = re.compile(r"\s+\(?([A-Za-z]+/[\w/+-]+)\)?$")


def _plain(cell: str) -> str:
    """Without what Windows adds in some languages."""
    cell = re.sub("[\xa0\u202f]", " ", cell)
    for form, plain in _LOCAL_FORMS:
        cell = form.sub(plain, cell)
    return cell


def looks_like_date(cell: str) -> bool:
    return bool(_DATED.match(_plain(cell))) and not re.fullmatch(r"\d+\.\d+", cell)


def looks_like_time(cell: str) -> bool:
    return looks_like_date(cell) or bool(_EPOCH.match(cell))


def parse_times(
    cells: pd.Series, series: np.ndarray, day_first: bool | None, timezone: str | None
) -> tuple[np.ndarray, bool]:
    """The stamps, and whether their zone is known."""
    if pd.api.types.is_datetime64_any_dtype(cells) and not (timezone or cells.hasnans):
        with suppress(pd.errors.OutOfBoundsDatetime):
            return cells.array.as_unit("ns").to_numpy("datetime64[ns]"), cells.dt.tz is not None
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = pd.Series(distinct).astype(str).str.strip()

    def refuse(bad: pd.Series, why: str, remedy: str) -> None:
        if bad.any():
            typed = str(distinct[bad.argmax()]).strip()[:60]
            raise BadCell(codes == bad.argmax(), f"the time {typed!r} {why}", remedy)

    if (iso := _from_iso(texts)) is not None:
        stamps, zoned = iso.dt.tz_localize(None), pd.Series(iso.dt.tz is not None, iso.index)
    elif (numbers := pd.to_numeric(texts.str.replace(",", "."), "coerce")).notna().mean() > 0.5:
        stamps, zoned = _from_numbers(numbers.astype(float))
    else:
        texts = texts.map(_plain).str.replace(_AFTER_OFFSET, r"\1", regex=True)
        unclear = texts.str.contains(_AMBIGUOUS) & (timezone is None)
        refuse(unclear, "names a zone that may be one of several", "Give it with --timezone")
        undated = ~texts.str.match(_DATED) | texts.str.fullmatch(r"\d+\.\d+")
        refuse(undated, "has no date", "Correct or delete the row, or see --time-column")
        parts = texts.str.extract(_DAY_MONTH).dropna()
        first, second = parts[0].astype(int), parts[2].astype(int)
        if day_first is None and (first != second).any():
            if max(first.max(), second.max()) <= 12 and (parts[1] != ".").any():
                two_ways = (first != second).reindex(texts.index, fill_value=False)
                refuse(two_ways, "can be read two ways", "Pass --day-first or --month-first")
            day_first = second.max() <= 12
        moments = [_from_text(text, bool(day_first)) for text in texts]
        stamps = pd.Series(pd.to_datetime(moments, utc=True, errors="coerce").tz_localize(None))
        zoned = pd.Series([bool(moment and moment.tzinfo) for moment in moments])
    remedy = "Write times as 2025-01-31T14:00:00Z or as epoch seconds, or see --time-column"
    refuse(stamps.isna(), "is not a time that can be read", remedy)
    found = stamps.to_numpy()[codes]
    if timezone is not None:
        local = ~zoned.to_numpy()[codes]
        found[local] = _to_utc(pd.DatetimeIndex(found[local]), series[local], timezone)
    elif zoned.mean() < 0.5:
        refuse(zoned, "has a zone, but others do not", "Give theirs with --timezone")
    else:
        refuse(~zoned, "has no offset, but others do", "Give its zone with --timezone")
    return found, timezone is not None or bool(zoned.all())


def _from_iso(texts: pd.Series) -> pd.Series | None:
    """As programs write them, perhaps by the million: all with an offset, or all without."""
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            kind = pa.timestamp("ns", zone)
            pa.array(texts[:1]).cast(kind)  # to fail early
            return pa.array(texts).cast(kind).to_pandas()
    return None


def _from_numbers(numbers: pd.Series) -> tuple[pd.Series, pd.Series]:
    typical, zoned = numbers.median(), pd.Series(False, numbers.index)
    for layout, digits in {"%Y%m%d": 8, "%Y%m%d%H%M": 12, "%Y%m%d%H%M%S": 14}.items():
        if 1990 <= typical / 10 ** (digits - 4) < 2100:
            texts = numbers.map("{:.0f}".format)
            return pd.to_datetime(texts, format=layout, errors="coerce"), zoned
    if 30_000 < typical < 60_000 and numbers.min() > 20_000:  # a spreadsheet's day numbers
        seconds = ((numbers - 25_569) * 86_400).round()
    else:  # seconds, milliseconds, microseconds or nanoseconds, each by its own size
        seconds = numbers / 1000.0 ** np.digitize(numbers, [1e11, 1e14, 1e17])
        seconds, zoned = seconds * (1 if typical > 1e8 else np.nan), ~zoned
    seconds = seconds.where(seconds.abs() < 9e9)
    return pd.to_datetime((seconds * 1000).round(), unit="ms").dt.round("ms"), zoned


def _from_text(text: str, day_first: bool) -> datetime | None:
    if date := _DAY_MONTH.match(text):
        day, month = (date[1], date[3]) if day_first else (date[3], date[1])
        text = f"{('20' + date[4])[-4:]}-{month:0>2}-{day:0>2}{text[date.end() :]}"
    with suppress(ValueError):
        return datetime.fromisoformat(text)  # a hundred times as fast as dateutil
    place = _PLACE.search(text)
    text = re.sub(_AMBIGUOUS, "", _PLACE.sub("", text))
    text = re.sub(r"(UTC|GMT)(?=[+-])|[()]", " ", text.upper())  # dateutil takes UTC+1 for -01:00
    with suppress(ValueError, OverflowError, ZoneInfoNotFoundError, OSError):
        moment = parser.parse(text, default=datetime(1, 1, 1), tzinfos=_zone)
        return moment.replace(tzinfo=ZoneInfo(place[1])) if place else moment
    return None


def _zone(name: str | None, offset: int | None) -> ZoneInfo | int | None:
    """Left to itself, dateutil passes over a name that it does not know."""
    if name is None or offset is not None:
        return offset
    return 3600 * _HOURS[name] if name in _HOURS else ZoneInfo(name)


def _to_utc(stamps: pd.DatetimeIndex, series: np.ndarray, timezone: str) -> np.ndarray:
    try:
        zone = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown time zone {timezone!r}. Write it like Europe/Berlin.") from None
    # When clocks go back, a series' earlier reading of a repeated time is the summer one.
    newest_first = (np.diff(stamps.asi8) < 0).sum() > (np.diff(stamps.asi8) > 0).sum()
    rows = pd.DataFrame({"series": series, "stamp": stamps})
    twice = stamps.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna()
    summer = np.ones(len(stamps), bool)
    summer[twice] = ~rows[twice].duplicated(keep="last" if newest_first else "first")
    local = stamps.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if local.hasnans:
        raise InputError(
            f"{stamps[local.isna()][0]} never occurred in {timezone}. Check --timezone."
        )
    return local.tz_convert(None).to_numpy()


def as_times(column: pd.Series) -> pd.Series:
    """Timestamps, or whole numbers that count steps."""
    if pd.api.types.is_integer_dtype(column) or pd.api.types.is_datetime64_any_dtype(column):
        return column
    if pd.api.types.is_float_dtype(column) and (column % 1 == 0).all():
        return column.astype(int)
    try:
        texts = column.astype(str)
        zoned = texts.str.contains(r":\d\d(?:Z|[+-]\d\d:?\d\d)$").any()  # offsets change in spring
        return pd.to_datetime(texts, format="ISO8601", utc=bool(zoned))
    except ValueError:
        raise InputError(
            f"{column.name} must hold times like 2025-01-31 14:00, or whole numbers. "
            "Give other forms as a file, which read_usage reads."
        ) from None


def duration(step: str) -> pd.Timedelta:
    try:
        return pd.Timedelta(step if step[:1].isdigit() else f"1{step}")
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"step must be a length such as 30min, 1h or 1D; got {step!r}.") from None
