"""What a notebook needs around its experiment: parameters, cached parallel work, and results."""

from fleetcast.runs.run import Run, start
from fleetcast.runs.scorecard import above, at_least, at_most, below, published, within

__all__ = ["Run", "above", "at_least", "at_most", "below", "published", "start", "within"]
