"""Wrong calls and files, each with the words that tell the user what to do."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistel
from gistel import GistelError, GistelWarning
from gistel.atmosphere.state import Atmosphere
from gistel.atmosphere.weather import HourlyWeather, available
from gistel.config import Weather
from gistel.geography.sites import Site
from gistel.physics.sun import Places
from tests.helpers import BBOX, FIRST, HERE, QUICK, days_of

DAY = "2021-02-10"
JUNE = {"site": "Adrar", "start": "2021-06-01", "end": "2021-06-01"}


@pytest.mark.parametrize(
    "function, options, advice",
    [
        ("extract", {}, "Say where"),
        ("extract", {"lat": 36.5}, "both --lat and --lon"),
        ("extract", {"lat": 136.5, "lon": 3}, "136.5"),
        ("extract", HERE | {"variables": "pv_yield"}, "needs --pv"),
        ("extract", HERE | {"variables": "ghy"}, "Did you mean ghi"),
        ("extract", HERE | {"period": "weekly"}, "hourly"),
        ("extract", HERE | {"utc_offset": 1}, "only for --typical-year"),
        ("extract", HERE | {"tilt": 120}, "from 0 to 90"),
        ("extract", HERE | {"start": "2030-01-01"}, "none in the period"),
        ("extract", HERE | {"out": "series.doc"}, "End its name in"),
        ("extract", HERE | {"adapt": "absent.json"}, "validate --adapt"),
        ("typical_year", HERE | {"utc_offset": 20}, "from -12 to 14"),
        ("open_reflectance", {"start": "2030-01-01"}, "Check --start"),
        ("validate", {"files": []}, "at least one"),
        ("atlas", {"language": "de"}, "language 'de'"),
        ("plot", {"day": DAY, "language": "de"}, "language 'de'"),
        ("plot", {"day": DAY, "steps": 12, "out": "a.gif"}, "End --out in .png"),
        ("plot", {"day": "2022-01-01", "steps": 12}, "holds no image"),
    ],
)
def test_a_wrong_question_to_a_run(month, tmp_path, monkeypatch, function, options, advice):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(GistelError, match=advice):
        getattr(gistel, function)(month, **options)


@pytest.mark.parametrize(
    "function, options, advice",
    [
        ("Config", {"method": "published", "clear_sky": "rest2"}, "--method robust"),
        ("Config", {"weather": {"file": "w.nc", "temp_air": 20}}, "not both"),
        ("list_models", {"kind": "cloudy"}, "clear-sky"),
        ("run_model", {"name": "hoit", **JUNE}, "Did you mean hoyt"),
        ("run_model", {"name": "hoyt", "site": "Adrar"}, "--start and --end"),
        ("run_model", {"name": "hoyt", **JUNE, "site": None}, "--site"),
        ("run_model", {"name": "hoyt", **JUNE, "tilt": 30, "transposition": "capderou"}, "[Cc]apderou"),
        ("download", {"start": DAY, "end": DAY}, "one of --out"),
        ("download", {"start": DAY, "end": DAY, "dry_run": True, "service": "goes"}, "service 'goes'"),
        ("download", {"start": DAY, "end": DAY, "dry_run": True, "via": "post"}, "range"),
        ("download", {"start": DAY, "end": DAY, "dry_run": True, "connections": 9}, "1 to 3"),
        ("retrieve", {"reflectance": np.zeros(3)}, "must be a DataArray"),
        ("retrieve", {"reflectance": xr.DataArray(np.zeros(3))}, "a dimension `time`"),
    ],
)
def test_a_wrong_call(monkeypatch, function, options, advice):
    monkeypatch.setenv("GISTEL_DATA_STORE", "http://127.0.0.1:9")  # no call may get as far as the service
    with pytest.raises(GistelError, match=advice):
        getattr(gistel, function)(**options)


@pytest.mark.parametrize(
    "hours, value, method, advice",
    [
        (range(8, 16), 30.0, "robust", "Divide a percentage by 100"),
        (range(8, 16), np.nan, "robust", "no usable daylight value"),
        ([8, 9], 0.2, "published", "of solar noon"),
    ],
)
def test_a_series_that_cannot_be_used(hours, value, method, advice):
    times = [np.datetime64(f"{DAY}T{hour:02d}", "s") for hour in hours]
    pixel = xr.DataArray(np.full(len(times), value), {"time": times, "lat": 30.0, "lon": 3.0}, "time")
    with pytest.raises(GistelError, match=advice):
        gistel.retrieve(pixel, method=method)


def maps_file(path, **values):
    axes = {"lat": [28.0, 32.0], "lon": [1.0, 5.0]}
    xr.Dataset(
        {name: (list(axes), np.full((2, 2), value)) for name, value in values.items()}, axes
    ).to_netcdf(path)
    return path


def written(path, content):
    path.write_bytes(content)
    return path


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data.grib", "GRIB")
    return path


def without_axes(path):
    xr.Dataset({"tl": (("row", "column"), np.full((2, 2), 3.0))}).to_netcdf(path)
    return path


@pytest.mark.parametrize(
    "settings, advice",
    [
        (lambda at: {"turbidity": maps_file(at / "a.nc", a=3.0, b=4.0)}, "Name the right variable"),
        (lambda at: {"turbidity": written(at / "a.nc", b"text")}, "Check the path and the format"),
        (lambda at: {"turbidity": without_axes(at / "a.nc")}, "Regrid it"),
        (lambda at: {"weather": {"file": maps_file(at / "a.nc", swh=2.0)}}, "no weather that gistel knows"),
        (lambda at: {"aerosol": zipped(at / "a.zip")}, "in NetCDF format"),
        (
            lambda at: {"aerosol": [maps_file(at / name, aod550=0.2) for name in ("a.nc", "b.nc")]},
            "one map for all days",
        ),
        (
            lambda at: {
                "aerosol": [maps_file(at / "a.nc", aod550=0.2), written(at / "b.csv", b"time,aod550")]
            },
            "Give one kind",
        ),
    ],
)
def test_a_wrong_file_of_the_atmosphere(tmp_path, settings, advice):
    sky = gistel.Config(**settings(tmp_path)).sky
    with pytest.raises(GistelError, match=advice):
        Atmosphere.at_point(sky, 30, 3, 0).on_day(np.datetime64(DAY))


def test_a_wind_in_another_unit(tmp_path):
    file = maps_file(tmp_path / "w.nc", t2m=290.0, d2m=280.0, sp=95000.0, si10=400.0)
    weather = HourlyWeather(Weather(file=file), Places(*np.float32([[30], [3]])), np.zeros(1), 2)
    with pytest.raises(GistelError, match="unit is m/s"):
        weather.for_plant(np.datetime64(DAY))


def test_a_weather_file_that_is_gone(tmp_path):
    with pytest.warns(GistelWarning, match="Restore it"):
        assert available(Weather(file=tmp_path / "w.nc")) == Weather()


def square(west, south, side):
    ring = [
        [west, south],
        [west + side, south],
        [west + side, south + side],
        [west, south + side],
        [west, south],
    ]
    return {"type": "Polygon", "coordinates": [ring]}


@pytest.mark.parametrize(
    "geometry, advice",
    [
        (square(500_000, 4_000_000, 1000), "EPSG:4326"),
        (square(20, 10, 1), "Change --bbox or --boundary"),
        ({"type": "Point", "coordinates": [3, 36]}, "Point"),
    ],
)
def test_a_wrong_boundary(archive, tmp_path, geometry, advice):
    feature = {"type": "Feature", "properties": {}, "geometry": geometry}
    path = written(
        tmp_path / "a.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()
    )
    with pytest.raises(GistelError, match=advice):
        gistel.scan(days_of(archive, 0, 1), bbox=BBOX, boundary=path)


HOURS = b"time,ghi\n2021-02-10 10:00,500\n2021-02-10 11:00,600\n"


@pytest.mark.parametrize(
    "content, options, advice",
    [
        (HOURS, {"clock": "solar"}, "Give --site"),
        (HOURS, {"clock": "teatime"}, "Africa/Algiers"),
        (HOURS, {"label": "midst"}, "--label"),
        (HOURS, {"columns": "light=ghi"}, "'light'"),
        (HOURS.replace(b"11:00", b"13:00"), {}, "a row every 3 hours"),
        (gzip.compress(HOURS, mtime=0)[:-12], {}, "Fetch it again"),
    ],
)
def test_a_station_that_cannot_be_read(tmp_path, content, options, advice):
    with pytest.raises(GistelError, match=advice):
        gistel.station(written(tmp_path / "s.csv", content), **options)


@pytest.mark.parametrize(
    "options, change, advice",
    [
        ({"variables": "ghi"}, None, "no column ghi_clear"),
        ({}, lambda table: pd.concat([table, table]), "several rows for one time"),
        ({}, lambda table: pd.concat([table.assign(site="A"), table.assign(site="B")]), "with --site"),
        ({}, lambda table: table.assign(ghi="bright"), "neither a run folder nor a series"),
    ],
)
def test_a_series_that_cannot_be_validated(month, archive, tmp_path, options, change, advice):
    series = tmp_path / "series.csv"
    gistel.extract(month, **HERE, end="2021-02-05", out=series, **options)
    if change:
        change(pd.read_csv(series)).to_csv(series, index=False)
    station = archive.write_station(tmp_path / "s.csv", Site("here", HERE["lat"], HERE["lon"]), FIRST, 5)
    with pytest.raises(GistelError, match=advice):
        gistel.validate(series, station)


def test_references_that_cannot_be_borrowed(archive, own_month, tmp_path):
    images = days_of(archive, 0, 1)
    with pytest.raises(GistelError, match="another grid"):
        gistel.run(images, tmp_path / "coarse", **QUICK | {"resolution": 0.2, "references": own_month})
    gistel.ingest(images, tmp_path / "lender", **QUICK)
    with pytest.raises(GistelError, match="no references to lend"):
        gistel.run(images, tmp_path / "fine", **QUICK | {"references": tmp_path / "lender"})


def test_maps_with_an_overwritten_ledger_are_read_with_a_warning(own_month):
    (ledger,) = own_month.glob("state/ledger*")
    ledger.write_bytes(b"damaged" * 1000)
    with pytest.warns(GistelWarning, match="not known whether these maps are current"):
        assert len(gistel.extract(own_month, **HERE, end="2021-02-01")) == 24


def test_the_demo_spares_a_folder_with_other_files(tmp_path):
    written(tmp_path / "thesis.txt", b"mine")
    with pytest.raises(GistelError, match="new or empty folder"):
        gistel.demo(tmp_path)
