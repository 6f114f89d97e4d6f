"""Numbers as a report writes them."""

from typing import Any

import numpy as np
import pandas as pd


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """A share that is not zero never reads as zero."""
    return "under 0.01%" if 0 < share < 5e-5 else f"{share:.2%}"


def amount(number: float) -> str:
    """Money, or any other amount, in full: 4,950,000, 12.5 or 0.1875."""
    decimals = 4 if abs(number) < 10 else 2
    return f"{number:,.{decimals}f}".rstrip("0").rstrip(".")


def shown(cell: Any) -> str:
    """A table's cell."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, pd.Timestamp):
        return f"{cell:%Y-%m-%d}"
    return amount(float(cell)) if isinstance(cell, float | np.floating) else str(cell)
