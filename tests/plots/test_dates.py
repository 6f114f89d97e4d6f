import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from fleetcast.plots.charts import dates


@pytest.mark.filterwarnings("error")
def test_every_span_gets_a_few_ticks_and_no_warning():
    ax, start = dates(Figure().subplots()), pd.Timestamp("2020-02-11")
    for hours in np.geomspace(1, 24 * 365 * 30, 200):
        ax.set_xlim(start, start + pd.Timedelta(hours=hours).round("s"))
        assert 2 <= len(ax.get_xticks()) <= 9, hours
