import numpy as np
import pandas as pd
import pytest

from gistel import UsageError, models
from gistel.models import MONTHLY
from gistel.physics.sun import daily_extraterrestrial
from tests.helpers import printed

# At a sunshine fraction of 0.5 and 0.8.
FIXED = """glover_mcculloch 0.4946 0.6506, page 0.4700 0.6140, iqbal_a 0.4735 0.2830, iqbal_b 0.2382 0.1262,
khogali_a 0.4765 0.6478, khogali_b 0.5130 0.6426, khogali_c 0.4890 0.6252, benson 0.4800 0.6600,
ogelman 0.4975 0.6449,
bahel_1986 0.4510 0.6166, bahel_1987 0.4850 0.6397,
gopinathan 0.5189 0.6886, newland 0.4888 0.6435, alsaad 0.4815 0.6660,
akinoglu_ecevit 0.4975 0.6418, samuel 0.4725 0.6485, lewis 0.4213 0.5521, aksoy 0.4623 0.6318,
ampratwum_dorvlo 0.5626 0.6135, chegaar_2001_north 0.4930 0.6034, chegaar_2001_beni_abbes 0.5505 0.6606,
chegaar_2001_tamanrasset 0.5285 0.7058, akpabio_etuk 0.4200 0.5340, ahmad_ulfat_a 0.5265 0.6480,
ahmad_ulfat_b 0.5255 0.6488, bakirci_2007 0.5125 0.5871, bakirci_2009_a 0.7096 0.7324, bakirci_2009_b 0.7222 0.7104"""
# With coefficients 0.01, 0.02, ...
FITTED = """swartman_ogunlade 0.0410 0.0350, chen 0.0516 0.0600, olayinka 0.3450 0.7540, adaramola_a 0.2300 0.5700,
adaramola_b 0.0175 0.0211, adhikari 0.0264 0.0012, li 0.1014 0.1610, hassan_a 0.0732 0.0900, hassan_b 0.3898 0.5500,
jahani 43.21 171.85, fan 0.4204 0.5850, yildirim 0.0553 0.0912"""
WEATHER = {
    "sunshine_fraction": [0.5, 0.8],
    "relative_humidity": [0.7, 0.3],
    "temp_max": [16, 36],
    "temp_min": [6, 20],
}


@pytest.mark.parametrize("name, low, high", [row.split() for row in f"{FIXED},{FITTED}".split(",")])
def test_check_values(name, low, high, monkeypatch):
    monkeypatch.setattr(
        models.monthly.fitted, "daily_extraterrestrial", lambda *_: np.array([18, 40]) / 0.0036
    )
    coefficients = 0.01 * np.arange(1, MONTHLY[name].coefficients + 1)
    weather = {key: np.array(values) for key, values in WEATHER.items()}
    assert list(
        MONTHLY[name](**weather, latitude=36, altitude=500, day_of_year=15, coefficients=coefficients)
    ) == [printed(low), printed(high)]


def test_benson_in_summer():
    assert list(models.benson(np.array([0.5, 0.8]), 196)) == [printed("0.5050"), printed("0.6640")]


@pytest.mark.parametrize(
    "zone, lat, n, sunshine, h0, expected",
    [
        ("north", 36.72, 15, 0.5, "16.99", "8.67"), ("north", 36.72, 196, 0.78, "40.85", "24.62"),
        ("bechar", 31.62, 15, 0.8, "20.08", "14.02"), ("bechar", 31.62, 196, 0.85, "40.67", "26.88"),
        ("tamanrasset", 22.78, 15, 0.8, "25.22", "17.96"), ("tamanrasset", 22.78, 196, 0.75, "39.76", "25.54"),
    ],
)  # fmt: skip
def test_chegaar_check_values(zone, lat, n, sunshine, h0, expected):
    top = 0.0036 * daily_extraterrestrial(lat, n)
    assert [top, top * getattr(models, f"chegaar_{zone}")(sunshine, lat, n)] == [
        printed(h0),
        printed(expected),
    ]


def test_boutora_check_values_and_refit():
    found = models.boutora(np.array([5.62, 29.55, 9.9]), np.array([0.705, 0.341, 0.901]))
    assert list(100 * found) == list(map(printed, ["50.79768", "66.61455", "49.65928"]))
    assert list(found[:2] * daily_extraterrestrial(36.2875, np.array([17, 198]))) == [
        printed("2467"),
        printed("7531"),
    ]
    refit = models.fit(
        "boutora", [0.518, 0.624, 0.5004], temp_air=[9.8, 27.5, 9.1], relative_humidity=[0.697, 0.583, 0.845]
    )
    assert list(refit.coefficients) == list(map(printed, ["0.0142216", "-10.62059", "57.83671"]))
    assert np.isnan(refit.cross_validated).all()


@pytest.mark.parametrize("file, rows, tolerance", [("tables2to5", 47, 1e-4), ("table6", 29, 0.035)])
def test_boutoras_tables(real, file, rows, tolerance):
    table = pd.read_csv(real.parent / "models" / f"boutora2022_{file}.csv").query("reproduces")
    assert len(table) == rows
    np.testing.assert_allclose(
        100 * models.boutora(table["t_c"], table["rh_fraction"]), table["ratio_pct_printed"], atol=tolerance
    )


@pytest.mark.parametrize("name", [name for name, model in MONTHLY.items() if model.coefficients])
def test_a_fit_recovers_its_coefficients(name):
    random = np.random.default_rng(0)
    ranges = {
        "sunshine_fraction": (0.3, 0.9),
        "relative_humidity": (0.2, 0.8),
        "temp_max": (22, 40),
        "temp_min": (2, 18),
        "temp_air": (9, 30),
        "day_of_year": (1, 365),
    }
    known = {key: random.uniform(*span, 60) for key, span in ranges.items()} | {"latitude": 30}
    coefficients = random.uniform(0.01, 0.1, MONTHLY[name].coefficients)
    assert models.fit(
        name, MONTHLY[name](**known, coefficients=coefficients), **known
    ).coefficients == pytest.approx(coefficients, rel=1e-4)


def test_cross_validation_leaves_the_row_out():
    sunshine = np.array([0.3, 0.5, 0.6, 0.8, 0.9])
    ratio = np.array([0.41, 0.48, 0.57, 0.63, 0.74])
    expected = [
        np.polyval(np.polyfit(np.delete(sunshine, i), np.delete(ratio, i), 1), sunshine[i]) for i in range(5)
    ]
    np.testing.assert_allclose(
        models.fit("angstrom_prescott", ratio, sunshine_fraction=sunshine).cross_validated, expected
    )
    with pytest.raises(UsageError, match="do not determine"):
        models.fit("angstrom_prescott", ratio, sunshine_fraction=0.5)


def test_lists_are_taken_and_series_must_pair():
    np.testing.assert_allclose(models.page(sunshine_fraction=[0.5, 1]), [0.47, 0.71])  # 0.23 + 0.48 σ
    ratio, sunshine = pd.Series([0.5, 0.6, 0.7, 0.65]), pd.Series([0.4, 0.6, 0.8, 0.7])
    with pytest.raises(UsageError, match="different indexes"):
        models.fit("angstrom_prescott", ratio, sunshine_fraction=sunshine[::-1])
