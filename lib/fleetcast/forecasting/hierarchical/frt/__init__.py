"""FRT (Wang et al., KDD 2025), and our FRT+."""

from fleetcast.forecasting.hierarchical.frt.model import FRT, Architecture

__all__ = ["FRT", "Architecture"]
