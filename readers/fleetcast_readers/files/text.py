"""From bytes to text, in whatever encoding they have."""

import codecs
import re
from collections import Counter

from fleetcast_readers.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(name: str, content: bytes, encoding: str | None, repairs: Counter) -> str:
    """Text, in the encoding that the file marks, or else the one given, UTF-8, or Windows-1252."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    if not (marked or encoding) and content[:200].count(0) > len(content[:200]) // 3:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError as error:
        text = content.decode("cp1252", "replace")
        # Western text has lone accents and units. Anything else is some other code page.
        foreign = re.search(r"[^\x00-\x7f]{3}|[^\x00-\x7f\xa0\xb0\xb5\xc0-\xff\u2013\u20ac]", text)
        if marked or encoding or foreign:
            raise InputError(
                f"{name} is not {marked or encoding or 'UTF-8'} text ({error}). "
                "Save it as UTF-8. For usage, you can also name its code page with --encoding."
            ) from None
        repairs["files read as Windows-1252 (--encoding overrides)"] += 1
    if "\0" in text:
        raise InputError(f"{name} is not text. Save it as CSV, Parquet or .xlsx.")
    return text.lstrip("\ufeff")
