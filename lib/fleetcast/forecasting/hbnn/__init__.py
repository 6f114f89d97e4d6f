"""The LSTM, LSTMD and HBNN of Rossi et al. Importing this loads torch."""

from fleetcast.forecasting.hbnn.model import ClusterModel, Prediction, search
from fleetcast.forecasting.hbnn.network import Network, Settings
from fleetcast.forecasting.windows import Trace

__all__ = ["ClusterModel", "Network", "Prediction", "Settings", "Trace", "search"]
