"""Error metrics."""

import numpy as np
import pandas as pd
import pytest

import gistel
from gistel import UsageError
from gistel.stations import metrics
from tests.helpers import printed


def test_metrics_check_values():
    found = gistel.score([110, 380, 735, 490, np.nan], [100, 400, 700, 500, 300])
    expected = {
        "mbe": "3.75",
        "rmse": "21.360",
        "nmbe": "0.882",
        "nrmse": "5.026",
        "mape": "5.500",
        "r": "0.99610",
        "r2": "0.99027",
        "mae": "18.75",
    }
    assert {name: found[name] for name in expected} == {
        name: printed(text) for name, text in expected.items()
    }
    assert list(map(metrics.mape_class, [10, 10.19, 20, 29.9, 30])) == [
        "excellent",
        "good",
        "good",
        "fair",
        "poor",
    ]
    assert gistel.score([5, 110], [0, 100])["mape"] == pytest.approx(10)
    observed = pd.Series([100.0, 100], pd.to_datetime(["2021-12-01", "2021-07-01"]))
    assert {
        k: v["mbe"] for k, v in gistel.score_by_season(observed + np.array([2, 4]), observed).items()
    } == {"all": 3, "DJF": 2, "JJA": 4}


def test_series_that_do_not_pair_are_refused():
    with pytest.raises(UsageError, match="equal lengths"):
        gistel.score([1, 2, 3], [100, 200])
    with pytest.raises(UsageError, match="different indexes"):
        gistel.score(pd.Series([1, 2], [0, 1]), pd.Series([1, 2], [1, 2]))
