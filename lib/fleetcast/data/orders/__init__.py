"""From customers' messages to orders: by rules, or through a language model."""

from fleetcast.data.orders.language_model import LanguageModel
from fleetcast.data.orders.records import (
    Extraction,
    Order,
    Request,
    labelled_requests,
    read_requests,
)
from fleetcast.data.orders.rules import extract_by_rules

__all__ = [
    "Extraction",
    "LanguageModel",
    "Order",
    "Request",
    "extract_by_rules",
    "labelled_requests",
    "read_requests",
]
