"""From bytes to text, in whatever encoding they have."""

import re

from charset_normalizer import from_bytes

from fleetcast_readers.errors import InputError

# A table has too few letters to tell code pages apart: among all of them, größe comes out Japanese.
_GUESSED = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def decode(name: str, content: bytes, encoding: str | None, repairs: dict[str, int]) -> str:
    """Text, in the encoding that is given, or else in Unicode or Western Windows-1252."""
    try:
        if "\0" not in (text := content.decode(encoding or "utf-8")):
            return text.lstrip("\ufeff")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError:
        pass
    found = from_bytes(content, cp_isolation=_GUESSED).best()
    western = bool(found and found.encoding == "cp1252")  # whose accents stand alone
    if not found or (western and (encoding or re.search(rb"\0|[\x80-\xff]{3}", content))):
        raise InputError(
            f"{name} is not {encoding or 'UTF-8'} text. Save it as CSV in UTF-8. For usage, you "
            "can also name its code page with --encoding."
        )
    repairs["files read as Windows-1252 (--encoding overrides)"] += western
    return str(found)


def is_binary(content: bytes) -> bool:
    """Parquet, or a workbook."""
    return content.startswith((b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def as_utf8(name: str, content: bytes, encoding: str | None, repairs: dict[str, int]) -> bytes:
    """The same as bytes. What is binary stays as it is, and a gigabyte of ASCII is not copied."""
    if is_binary(content) or (not encoding and content.isascii() and b"\0" not in content):
        return content
    return decode(name, content, encoding, repairs).encode()
