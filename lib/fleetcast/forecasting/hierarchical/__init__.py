"""Coherent forecasts for a hierarchy: FRT, and what it is compared with."""

import numpy as np

LEVELS = tuple(np.arange(1, 20) / 20)  # the quantiles on which FRT's paper computes CRPS
