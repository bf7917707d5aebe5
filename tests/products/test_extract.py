"""Series at sites from the maps."""

import numpy as np
import openpyxl
import pandas as pd
import pvlib
import pytest
import xarray as xr

import gistel
from gistel import UsageError
from tests.helpers import HERE, assert_cf, maps


def test_sampling_agrees_with_xarray(month):
    ghi = maps(month).ghi
    expected = {
        "nearest": ghi.sel(**HERE, method="nearest"),
        "bilinear": ghi.interp(**HERE),
        "3x3": ghi.sel(lat=slice(36.4, 36.1), lon=slice(2.9, 3.2)).mean(["lat", "lon"]),
    }
    for sampling, values in expected.items():
        np.testing.assert_allclose(gistel.extract(month, **HERE, sampling=sampling)["ghi"], values, atol=0.01)
    daily = gistel.extract(month, **HERE, period="daily")
    np.testing.assert_allclose(
        daily["irradiation_kwh_m2_day"], expected["nearest"].resample(time="D").sum() / 1000, rtol=1e-5
    )
    with pytest.raises(UsageError, match="look swapped"):
        gistel.extract(month, lat=3.02, lon=36.27)


def test_a_tilted_plane_agrees_with_pvlib(month):
    found = gistel.extract(month, **HERE, tilt=40, azimuth=120).between_time("08:00", "15:00")
    where = pvlib.solarposition.spa_python(found.index + pd.Timedelta("30min"), *HERE.values()).set_axis(
        found.index
    )
    light = found["dni"], found["ghi"], found["dhi"]
    peer = pvlib.irradiance.get_total_irradiance(
        40, 120, where["zenith"], where["azimuth"], *light, 1400, albedo=0.2, model="haydavies"
    )
    np.testing.assert_allclose(found["poa_global"], peer["poa_global"], atol=15)


def test_files_of_many_sites(month, tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon\n=1+1,36.27,3.02\nB,36.0,2.7\n")
    for ending in ("csv", "xlsx", "nc"):
        found = gistel.extract(
            month, sites=tmp_path / "sites.csv", out=tmp_path / f"out.{ending}", end="2021-02-02"
        )
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("2021-02-01T00:00:00+00:00,'=1+1,0")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["B2"].data_type == "s"
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc").ghi.values.ravel(), found["ghi"])
    with pytest.raises(UsageError, match="would be overwritten"):
        gistel.extract(month, sites=tmp_path / "sites.csv", out=tmp_path / "sites.csv")
    assert_cf(tmp_path / "out.nc")


def test_a_period_within_a_day(month):
    period = {"start": "2021-02-02T10:00", "end": "2021-02-02T12:00"}
    assert gistel.extract(month, **HERE, **period).index.hour.tolist() == [10, 11, 12]
    with gistel.open_maps(month, **period) as opened:
        assert opened.time.dt.hour.values.tolist() == [10, 11, 12]
    with pytest.raises(UsageError, match="swap them"):
        gistel.extract(month, **HERE, start="2021-02-05", end="2021-02-02")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"site": ["Oran", "Adrar"]}, "Unknown site"),
        ({"site": 60680}, "Tamanrasset .* lies outside"),
        ({"sites": pd.DataFrame({"lat": [36]})}, "path of a table"),
        (HERE | {"sampling": "4x4"}, "any odd size"),
        (HERE | {"sampling": "3x5"}, "any odd size"),
        (HERE | {"variables": "poa_global"}, "needs --tilt"),
        (HERE | {"reflectance": True, "period": "daily"}, "gives a table of its own"),
    ],
)
def test_wrong_arguments(month, options, message):
    with pytest.raises(UsageError, match=message):
        gistel.extract(month, **options)
