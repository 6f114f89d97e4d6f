"""Requests, orders, and the checks that every extracted order passes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.files.tables import read_table, times_in

MAX_QUANTITY = 1_000_000
MAX_LEAD = timedelta(days=3 * 365)


@dataclass(frozen=True)
class Request:
    """A customer's message."""

    user: str
    sent: date
    text: str
    running: Mapping[str, int] = field(default_factory=dict)  # instance type: how many, today
    product: str = ""  # the demand series that its orders will show up in


@dataclass(frozen=True, order=True)
class Order:
    """So many instances of one type, wanted on a date."""

    user: str
    quantity: int
    instance_type: str
    date: date


@dataclass(frozen=True)
class Extraction:
    """A request gives at least one order or one reason for review, so none is ever dropped."""

    orders: tuple[Order, ...]
    review: tuple[str, ...]


def conclude(
    request: Request,
    found: Iterable[tuple[float, str, date]],
    doubts: Iterable[str],
    types: Iterable[str],
) -> Extraction:
    """Check (quantity, type, date) candidates. The user always comes from the request."""
    spelling = {name.casefold(): name for name in types}
    orders, review = [], list(doubts)
    for quantity, name, day in found:
        if name.casefold() not in spelling:
            review.append(f"{name!r} is not in the catalogue")
        elif not 1 <= quantity <= MAX_QUANTITY or quantity % 1:
            review.append(f"{quantity} is not a plausible number of {name}")
        elif not request.sent <= day <= request.sent + MAX_LEAD:
            review.append(f"{day} is in the past, or over three years away")
        else:
            orders.append(Order(request.user, int(quantity), spelling[name.casefold()], day))
    return Extraction(
        tuple(orders), tuple(dict.fromkeys(review or ["no order was found"] * (not orders)))
    )


def read_requests(path: str | Path) -> list[Request]:
    """A table of user, sent, text, product and, optionally, running (written "A2: 40, F4: 8")."""
    table = read_table(path, ["user", "sent", "text", "product"])
    stamps = times_in(table.sent)
    requests = []
    for place, row, stamp in zip(table.index, table.to_dict("records"), stamps):
        parts = [part for part in re.split(r"[;,]", row.get("running", "")) if part.strip()]
        pairs = [re.fullmatch(r"\s*(.+?)\s*[:=]\s*(\d+)\s*", part) for part in parts]
        if not all(pairs) or not row["user"] or pd.isna(stamp):
            raise InputError(
                f"{place} needs a user, a date under sent, and running as in 'A2: 40, F4: 8'."
            )
        running = {pair[1]: int(pair[2]) for pair in pairs if pair}
        requests.append(Request(row["user"], stamp.date(), row["text"], running, row["product"]))
    return requests


def order_table(
    requests: Iterable[Request], found: Iterable[Extraction], catalogue: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The orders as `forecast_demand` takes them, and the requests that need a person."""
    vcpus = catalogue.set_index("name").cpu
    orders, review = [], []
    for request, each in zip(requests, found, strict=True):
        review += [(request.user, request.sent, request.text, why) for why in each.review]
        for order in each.orders:
            days = pd.Timestamp(request.sent), pd.Timestamp(order.date)
            orders.append((request.product, *days, order.quantity * vcpus[order.instance_type]))
    return (
        pd.DataFrame(orders, columns=["unique_id", "sent", "due", "vcpus"]),
        pd.DataFrame(review, columns=["user", "sent", "text", "reason"]),
    )
