"""The rules that judge a claim by its interval."""

import math
from collections.abc import Callable
from typing import Literal

from fleetcast.metrics.uncertainty import ENOUGH_FOR_STUDENT, Estimate, FromFewCases

Verdict = Literal["holds", "differs", "inconclusive", "not testable", "not run"]
Rule = Callable[[float, float], Verdict]  # from the two ends of an interval


def _rule(inside: Callable[[float], bool], least: float, most: float) -> Rule:
    def verdict(low: float, high: float) -> Verdict:
        if inside(low) and inside(high):
            return "holds"
        outside = (high <= least and not inside(high)) or (low >= most and not inside(low))
        return "differs" if outside else "inconclusive"

    return verdict


def within(least: float, most: float) -> Rule:
    """Holds if the whole interval is in the range, ends included, and differs if none of it is."""
    return _rule(lambda value: least <= value <= most, least, most)


def at_least(limit: float) -> Rule:
    return within(limit, math.inf)


def at_most(limit: float) -> Rule:
    return within(-math.inf, limit)


def above(limit: float) -> Rule:
    return _rule(lambda value: value > limit, limit, math.inf)


def below(limit: float) -> Rule:
    return _rule(lambda value: value < limit, -math.inf, limit)


def lack_of_evidence(found: Estimate | float, cases: int | None = None) -> str:
    """Why no rule may judge `found`, or nothing. A plain number is exact, on its `cases`."""
    if isinstance(found, FromFewCases) or (cases is not None and cases < ENOUGH_FOR_STUDENT):
        return "too few cases"
    if not isinstance(found, Estimate):
        return ""
    if math.isnan(found.low):
        return "too few cases"
    if math.isclose(found.low, found.high, rel_tol=1e-9, abs_tol=1e-12):
        return "no spread"
    return "" if found.low <= found.value <= found.high else "outside its interval"


def growth_to_decide(found: Estimate, rule: Rule) -> float:
    """How many times the cases would narrow the interval enough, were its value to stay.

    Right to within 2%, and infinite if a million times would not do.
    """
    value, low, high = found
    for growth in (1.02**step for step in range(700)):
        narrowed = (value + (end - value) / math.sqrt(growth) for end in (low, high))
        if rule(*narrowed) != "inconclusive":
            return growth
    return math.inf
