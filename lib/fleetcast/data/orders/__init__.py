"""From customers' messages to orders, by rules or a language model, and how well that is done."""

import json
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Literal

import pandas as pd

from fleetcast.data.orders.local_model import LocalModel
from fleetcast.errors import unknown
from fleetcast_readers.messages.chat_server import LanguageModel
from fleetcast_readers.messages.records import (
    Extraction,
    Order,
    Request,
    order_table,
    read_requests,
)
from fleetcast_readers.messages.rules import extract_by_rules

__all__ = [
    "Extraction",
    "LanguageModel",
    "LocalModel",
    "Order",
    "Request",
    "extract_by_rules",
    "labelled_requests",
    "order_table",
    "outcome",
    "read_requests",
]
PARTS = ("development", "held_out")


def labelled_requests(part: str = "development") -> pd.DataFrame:
    """Made-up, model-labelled requests for the `azure_mix` catalogue.

    The extractors were developed on "development". "held_out" was written without sight of them.
    Columns: request, kind, orders (the right ones), review (whether a person should look).
    """
    if part not in PARTS:
        raise unknown("set of requests", part, PARTS)
    rows = []
    for row in json.loads((Path(__file__).parent / "samples" / f"{part}.json").read_bytes()):
        user = row["user"]
        request = Request(user, date.fromisoformat(row["sent"]), row["text"], row["running"])
        orders = tuple(
            Order(user, each["quantity"], each["instance_type"], date.fromisoformat(each["date"]))
            for each in row["orders"]
        )
        rows.append((request, row["kind"], orders, row["review"]))
    return pd.DataFrame(rows, columns=["request", "kind", "orders", "review"])


def outcome(
    found: Extraction, orders: tuple[Order, ...], review: bool
) -> Literal["right", "needless review", "wrong"]:
    """Wrong is an order that nobody placed, or a miss that nobody is told about."""
    got, expected = Counter(found.orders), Counter(orders)
    if got - expected or (not found.review and (review or expected - got)):
        return "wrong"
    return "right" if got == expected and bool(found.review) == review else "needless review"
