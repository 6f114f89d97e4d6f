"""Asking a server over HTTP. urllib3 does the retries."""

import json
import os
import time
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import requests
import urllib3

from fleetcast_readers.errors import InputError

MAX_WAIT = 120  # seconds for which a server's Retry-After is obeyed
PASSING = (408, 429, *range(500, 600))  # answers that are worth another try


class Patience(NamedTuple):
    timeout: float  # seconds for each attempt
    retries: int
    pause: float  # urllib3's backoff factor, in seconds
    limit: int  # bytes of an answer. A longer one counts as 413, too large


def is_plain_address(url: str) -> bool:
    """Outputs record an address, so it must hold no password or key."""
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        return False
    return bool(sound) and not {*"@?#"} & {*url}


def secret(variable: str) -> str:
    """Read at each call, so that it is in no object or parameter."""
    value = os.environ.get(variable, "").strip()
    if not (value.isascii() and value.isprintable()):
        raise InputError(f"{variable} must be one line of plain text. Set it again.")
    return value


def one_line(said: object) -> str:
    """What a server said, fit for a message."""
    printable = "".join(letter if letter.isprintable() else " " for letter in str(said)[:2000])
    return " ".join(printable.split())[:300].rstrip(".")


def json_object(body: bytes) -> dict[str, Any]:
    """Empty if the body is anything else."""
    try:
        return {**json.loads(body)}
    except (ValueError, TypeError, RecursionError):
        return {}


def ask(url: str, patience: Patience, **request: Any) -> tuple[int, bytes]:
    """The last answer's status and body. `request` has the options of requests."""
    timeout, retries, pause, limit = patience
    waits: dict[str, Any] = {"backoff_factor": pause, "retry_after_max": MAX_WAIT}
    retry = urllib3.Retry(
        retries, allowed_methods=None, status_forcelist=PASSING, raise_on_status=False, **waits
    )
    method, body = "POST" if request.get("json") else "GET", bytearray()
    try:
        with requests.Session() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
            response = session.request(method, url, timeout=timeout, stream=True, **request)
            # A timeout counts from the last byte, so a server that drips would never meet one.
            deadline = time.monotonic() + timeout
            with response:
                while len(body) <= limit and (chunk := response.raw.read1(2**20, True)):
                    body += chunk
                    if time.monotonic() > deadline:
                        raise requests.Timeout("timed out")
        return (response.status_code, bytes(body)) if len(body) <= limit else (413, b"")
    except requests.exceptions.SSLError:
        problem = "has a certificate that is not trusted. Name its CA in REQUESTS_CA_BUNDLE"
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        problem = "cannot be reached, or hung up. Check the address, and that it is running"
        if "timed out" in str(error):
            problem = f"did not answer in {timeout:g} s. Raise the timeout"
    raise InputError(f"{url} {problem}.")
