"""Dates and amounts as customers write them."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta

from dateutil import parser
from dateutil.relativedelta import relativedelta

_SMALL = (  # noqa: SIM905
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen "
    "fifteen sixteen seventeen eighteen nineteen"
).split()
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety".split()  # noqa: SIM905
_VALUES = {word: n for n, word in enumerate(_SMALL)} | {
    word: 20 + 10 * n for n, word in enumerate(_TENS)
}
_SCALES = {"dozen": 12, "hundred": 100, "thousand": 1000, "k": 1000}
_WORD = rf"(?:{'|'.join([*_VALUES, 'dozen', 'hundred', 'thousand'])})\b"
AMOUNT = (
    r"(?:(?:\d{1,3}(?:[, ]\d{3})+(?!\d)|\d+(?:\.\d+)?)(?: ?(?:k|thousand|hundred|dozen)\b)?"
    rf"|(?:(?:half )?a )?\b{_WORD}(?:(?:[ -]|(?<=d) and ){_WORD})*)"
)
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\b"
)
_WEEKDAY = r"(?:mon|tues|wednes|thurs|fri|satur|sun)day\b"
_DAY, _YEAR = r"\d{1,2}(?:st|nd|rd|th)?\b", r"(?:,? 20\d\d\b)?"


class Unclear(ValueError):
    """A phrase that a person must settle. The message says why."""


def amount(text: str) -> float:
    if re.fullmatch(r"\d{1,3}\.\d{3}", text):
        raise Unclear(f"{text!r} may have a thousands mark")
    total = group = 0.0
    for word in re.findall(r"[\d.]+|[a-z]+", re.sub(r"(?<=\d)[, ](?=\d)", "", text.lower())):
        if word in _SCALES:
            group = (group or 1) * _SCALES[word]
            if _SCALES[word] == 1000:
                total, group = total + group, 0
        elif word not in ("a", "and"):
            group += 0.5 if word == "half" else _VALUES[word] if word in _VALUES else float(word)
    return round(total + group, 6)


def _coming(day: date, sent: date) -> date:
    """A day without a year is the next such day, unless it has only just passed."""
    if timedelta(0) < sent - day <= timedelta(days=31):
        raise Unclear(f"{day:%B} {day.day} has just passed")
    return day if day >= sent else day + relativedelta(years=1)


def _named(text: str, sent: date) -> date:
    text = re.sub(r"(?i)\b(the|of) ", "", text)
    day = parser.parse(text, default=datetime(sent.year, 1, 1)).date()
    weekday = re.match(_WEEKDAY, text, re.I)
    day = day if re.search(r"\d{4}", text) else _coming(day, sent)
    if weekday and parser.parserinfo().weekday(weekday[0]) != day.weekday():
        raise Unclear(f"{day} is not a {weekday[0]}")
    return day


def _numeric(text: str, sent: date) -> date:
    first, second, *year = map(int, re.split(r"[./-]", text))
    if first != second and max(first, second) <= 12 and (year or "/" in text):
        raise Unclear(f"{text!r} can be read day first or month first")
    month, day = (second, first) if first > 12 else (first, second)  # "6.1" is June 1
    return (
        date(2000 + year[0] % 100, month, day)
        if year
        else _coming(date(sent.year, month, day), sent)
    )


def _edge(text: str, sent: date) -> date:
    """The start or the end of a month, a quarter or a year."""
    text = text.lower()
    quarter, month = re.search(r"q([1-4])", text), re.search(rf"\b{_MONTH}", text)
    months = 3 if quarter or "quarter" in text else 1 if month or "month" in text else 12
    year = re.search(r"20\d\d", text)
    first = (sent.month - 1) // months * months + 1
    if quarter or month:
        first = (
            3 * int(quarter[1]) - 2 if quarter else parser.parse(f"{month and month[0]} 1").month
        )
    start = date(int(year[0]) if year else sent.year, first, 1)
    if "next" in text:
        start += relativedelta(
            months=12 if "next year" in text else 0 if quarter or month else months
        )
    day = start + relativedelta(months=months, days=-1) if re.match("end|last", text) else start
    return (
        _coming(day, sent) if (quarter or month) and not year and "next year" not in text else day
    )


def _offset(text: str, sent: date) -> date:
    found = re.search(rf"({AMOUNT}|\ban?) (day|week|fortnight|month)", text, re.I)
    count = 1 if not found or found[1].lower() in ("a", "an") else amount(found[1])
    if not found or count % 1:
        raise Unclear(f"{text!r} is not a whole number of days")
    days = {"day": 1, "week": 7, "fortnight": 14}.get(found[2].lower())
    return sent + (
        relativedelta(days=int(count) * days) if days else relativedelta(months=int(count))
    )


def _weekday(text: str, sent: date) -> date:
    return parser.parse(
        text.split()[-1], default=datetime(sent.year, sent.month, sent.day) + timedelta(1)
    ).date()


def _vague(text: str, sent: date) -> date:
    raise Unclear(f"{text!r} is not a definite day")


_SPAN = rf"(?:{AMOUNT}|an?) (?:day|week|fortnight|month)s?"
_VAGUE = (
    rf"last {_WEEKDAY}|{_WEEKDAY} (?:after next|week\b|(?:of )?next week)|yesterday"
    rf"|\d+(?:st|nd|rd|th) or \d+\w*|{_SPAN} (?:after|before|later)"
)
_NAMED = (
    rf"(?:{_WEEKDAY},? )?(?:{_MONTH}\.? (?:the )?{_DAY}(?!,\d{{3}}\b)"
    rf"|(?:the )?{_DAY} (?:of )?{_MONTH}){_YEAR}"
)
_NUMERIC = (
    r"\d{1,2}[./-]\d{1,2}[./-](?:20)?\d\d\b"
    r"|\d{1,2}[./]\d{1,2}\b(?! ?(?:k\b|thousand|hundred|gb|%|x\b|\.\d|(?:day|week|month)s))"
)
_EDGE = (
    r"(?:end|start|beginning|first day|last day|first|1st) of (?:the |this |next )?"
    rf"(?:q[1-4]\b|{_MONTH}|month|quarter|year)(?: 20\d\d\b| next year)?"
)
_READERS: dict[str, Callable[[str, date], date]] = {
    _VAGUE: _vague,
    r"20\d\d[-./]\d{1,2}[-./]\d{1,2}": _named,
    _NAMED: _named,
    _NUMERIC: _numeric,
    _EDGE: _edge,
    rf"in {_SPAN}(?: from (?:now|today))?|{_SPAN} from (?:now|today)": _offset,
    rf"(?:(?:next|this|coming) )*{_WEEKDAY}": _weekday,
    r"day after tomorrow": lambda _, sent: sent + timedelta(2),
    r"tomorrow": lambda _, sent: sent + timedelta(1),
    r"(?:(?<=by )|(?<=for )|(?<=from )|(?<=starting ))today": lambda _, sent: sent,
}
DATE = re.compile("|".join(rf"(?<![\w.,])({pattern})" for pattern in _READERS), re.I)


def read_date(found: re.Match, sent: date) -> date:
    """The day that a match of DATE stands for."""
    reader = list(_READERS.values())[(found.lastindex or 1) - 1]
    try:
        return reader(found[0], sent)
    except Unclear:
        raise
    except (ValueError, OverflowError):
        raise Unclear(f"{found[0]!r} is not a date") from None
