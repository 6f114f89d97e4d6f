"""From customers' messages to orders: by rules, or through a language model."""

from fleetcast.data.orders.local_model import LocalModel
from fleetcast.data.orders.scoring import labelled_requests, outcome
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
