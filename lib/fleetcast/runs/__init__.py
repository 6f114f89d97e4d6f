"""What a notebook needs around its experiment: parameters, cached parallel work, and results."""

from fleetcast.runs.run import Run, start
from fleetcast.runs.scorecard import Claim, above, below, published, within

__all__ = ["Claim", "Run", "above", "below", "published", "start", "within"]
