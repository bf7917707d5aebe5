"""A site's corrections, its quarters of an hour, its report, and the products of a Dataset. All is simulated."""

import json
import shutil

import dask
import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import gistel
from gistel import GistelError, GistelWarning, UsageError
from gistel.physics import exceedance
from gistel.stations import horizon_file

CELL = {"lat": 36.25, "lon": 3.05}


def written(path, text):
    path.write_text(text, "utf-8")
    return path


def constant_horizon(folder, degrees):
    return written(
        folder / "horizon.csv", "azimuth,elevation\n" + "".join(f"{a},{degrees}\n" for a in range(0, 360, 30))
    )


def correction(folder, **more):
    about = {"site": "x", "latitude": CELL["lat"], "longitude": CELL["lon"], "gain": 0.92, "offset": 0}
    return written(folder / "adaptation.json", json.dumps(about | more))


def test_an_adaptation_reaches_the_plane_the_yield_and_the_sums(month, tmp_path):
    days = gistel.extract(month, **CELL, adapt=correction(tmp_path), tilt=30, pv=True, period="daily")
    plain = gistel.extract(month, **CELL, tilt=30, pv=True, period="daily")
    pd.testing.assert_frame_equal(days[plain.columns], plain)
    for name in ("ghi", "dni", "dhi", "irradiation_kwh_m2_day"):
        np.testing.assert_allclose(days[f"{name}_adapted"], 0.92 * days[name], rtol=1e-4)
    for name in ("poa_global", "pv_yield"):
        assert days[f"{name}_adapted"].sum() / days[name].sum() == pytest.approx(0.92, abs=0.012)


def test_the_components_close_with_a_factor_for_dni(month, tmp_path):
    hours = gistel.extract(month, **CELL, adapt=correction(tmp_path, dni_gain=1.3)).query("dni > 100")
    sin_h = (hours["ghi"] - hours["dhi"]) / hours["dni"]
    np.testing.assert_allclose(
        hours["dni_adapted"] * sin_h + hours["dhi_adapted"], hours["ghi_adapted"], atol=0.5
    )
    assert (hours["dhi_adapted"] / hours["ghi_adapted"]).min() == pytest.approx(0.07, abs=0.005)


def test_validate_fits_the_dni_too(month, tmp_path, no_plots):
    (gistel.extract(month, **CELL)[["ghi", "dni"]] * [1, 0.9]).to_csv(tmp_path / "a.csv")
    done = gistel.validate(month, tmp_path / "a.csv", "x", **CELL, adapt=True, out=tmp_path)
    assert json.loads((tmp_path / "adaptation_x.json").read_bytes())["dni_gain"] == pytest.approx(
        0.9, abs=1e-3
    )
    assert done.scores.query("model == 'gistel_adapted_dni'")["nrmse"].max() < 0.1


def test_a_horizon_of_zero_changes_nothing(month, tmp_path):
    plain = gistel.extract(month, **CELL, tilt=30, pv=True)
    found = gistel.extract(month, **CELL, tilt=30, pv=True, horizon=constant_horizon(tmp_path, 0))
    pd.testing.assert_frame_equal(found.drop(columns="kt"), plain.drop(columns="kt"), atol=1e-3)


def shaded_by_pvlib(hours, lat, lon, degrees, tilt):
    """The sums of ghi, dni and the plane behind a constant horizon. Each hour is shared out by Ineichen's clear sky."""
    minutes = hours.index.repeat(60) + pd.to_timedelta(np.tile(np.arange(60) + 0.5, len(hours)), "min")
    place = pvlib.location.Location(lat, lon)
    sun = place.get_solarposition(minutes)
    clear = place.get_clearsky(minutes, solar_position=sun, linke_turbidity=3)
    shares = clear / clear.groupby(minutes.floor("h")).transform("mean")
    dni, dhi = (shares[name].fillna(0) * hours[name].to_numpy().repeat(60) for name in ("dni", "dhi"))
    dni, dhi = dni * (sun["elevation"] > degrees), dhi * np.cos(np.radians(degrees)) ** 2
    ghi = dni * np.sin(np.radians(sun["elevation"])) + dhi
    extra = pvlib.irradiance.get_extra_radiation(minutes)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt, 180, sun["zenith"], sun["azimuth"], dni, ghi, dhi, extra, albedo=0.2, model="haydavies"
    )
    return np.array([ghi.sum(), dni.sum(), plane["poa_global"].sum()]) / 60


def test_a_horizon_of_twenty_degrees_against_pvlib(month, tmp_path):
    expected = shaded_by_pvlib(gistel.extract(month, **CELL), **CELL, degrees=20, tilt=30)
    found = gistel.extract(month, **CELL, tilt=30, horizon=constant_horizon(tmp_path, 20))
    np.testing.assert_allclose(found[["ghi", "dni", "poa_global"]].sum(), expected, rtol=0.01)


@pytest.mark.parametrize(
    "name, text",
    [
        ("a.csv", "Elevation;Azimuth\n0;0\n10,5;90\n0;180\n0;270"),
        ("a.hor", "PVsyst horizon\nAzimuth Height\n-180 0\n-90 10.5\n0 0\n90 0\n180 0"),
        (
            "a.csv",
            "Latitude (deg.):\t36\nA\t\tH_hor\t\tA_sun(w)\n"
            "-180\t\t0\t\t1\n-90\t\t10.5\t\t1\n0\t\t0\t\t1\n90\t\t0\t\t1\nA: Azimuth",
        ),
        (
            "a.json",
            json.dumps(
                {
                    "outputs": {
                        "horizon_profile": [{"A": a, "H_hor": 10.5 * (a == -90)} for a in (-180, -90, 0, 90)]
                    }
                }
            ),
        ),
        ("a.txt", "0\n10.5\n0\n0"),
    ],
)
def test_each_form_of_a_horizon_has_its_hill_in_the_east(tmp_path, name, text):
    assert horizon_file.read(written(tmp_path / name, text)).at(np.array([90, 135, 270])) == pytest.approx(
        [10.5, 5.25, 0], abs=1e-4
    )


@pytest.mark.parametrize(
    "text, cause",
    [
        ("0,1\n90,2\n180,1", "north is not known"),
        ("azimuth,elevation\n-90,5\n90,5", "add 180"),
        ("azimuth,elevation\n0,5\n180,95", "below 90"),
        ("azimuth,elevation\n0,5\n180,", "is not an azimuth and an elevation"),
        ("azimuth,elevation\n0,0.1\n3.1,0.2\n6.2,0.1", "no point across"),
        ("A title\nazimuth,elevation\n#DIV/0!,5\n180,5", "is not an azimuth"),
        ("", "no heading"),
    ],
)
def test_a_bad_horizon_is_refused(tmp_path, text, cause):
    with pytest.raises(UsageError, match=cause):
        horizon_file.read(written(tmp_path / "a.csv", text))


@pytest.mark.parametrize("order", [1, -1])
def test_vertical_edges_stay_walls(tmp_path, order):
    rows = ["0,5", "90,5", "90,30", "270,30", "270,0", "360,0"][::order]
    horizon = horizon_file.read(written(tmp_path / "a.csv", "\n".join(["azimuth,elevation", *rows])))
    assert horizon.at(np.array([1, 89, 91, 269, 271, 359])) == pytest.approx([5, 5, 30, 30, 0, 0])


def test_a_masts_wind_reaches_the_yield(month, tmp_path):
    hours = gistel.extract(month, **CELL, end="2021-02-03").index
    pd.DataFrame({"Wind speed (km/h)": 36 + 0.001 * np.sin(np.arange(len(hours)))}, hours).to_csv(
        tmp_path / "mast.csv"
    )
    with pytest.warns(GistelWarning, match="gives no temp_air"):
        found = gistel.pv_yield(month, **CELL, end="2021-02-03", weather=tmp_path / "mast.csv")
    windy = gistel.pv_yield(
        month, **CELL, end="2021-02-03", config=written(tmp_path / "a.toml", "[pv]\nwind_speed = 10")
    )
    np.testing.assert_allclose(found["pv_yield"], windy["pv_yield"], atol=1e-4)


def test_a_higher_site_has_more_beam_and_less_diffuse(month):
    plain, high = (
        gistel.extract(month, **CELL, altitude=metres).sum(numeric_only=True) for metres in (None, 2500)
    )
    assert 1.01 < high["ghi"] / plain["ghi"] < high["dni"] / plain["dni"] < 1.3
    assert high["dhi"] < plain["dhi"]


def test_a_masts_temperature_reaches_the_yield(month, tmp_path):
    hours = gistel.extract(month, **CELL).index
    pd.DataFrame({"temp_air": 40 + 0.01 * np.sin(np.arange(len(hours)))}, hours)[:240].to_csv(
        tmp_path / "mast.csv"
    )
    with pytest.warns(GistelWarning, match="temp_air in only 42% of the hours"):
        found = gistel.pv_yield(month, **CELL, weather=tmp_path / "mast.csv")["pv_yield"]
    hot = gistel.pv_yield(month, **CELL, config=written(tmp_path / "a.toml", "[weather]\ntemp_air = 40"))[
        "pv_yield"
    ]
    np.testing.assert_allclose(found[:240], hot[:240], atol=1e-4)
    np.testing.assert_allclose(found[240:], gistel.pv_yield(month, **CELL)["pv_yield"][240:], atol=1e-6)


def test_quarters_have_the_means_of_their_hours(month, tmp_path):
    options = CELL | {"end": "2021-02-06", "tilt": 30, "pv": True}
    quarters = gistel.extract(month, **options, period="15min", out=tmp_path / "a.nc").drop(columns="site")
    hours = gistel.extract(month, **options)
    means = quarters.resample("h").mean()
    for name in ("ghi", "dni", "dhi", "ghi_clear"):
        np.testing.assert_allclose(means[name], hours[name], atol=0.01)
    assert quarters["pv_yield"].sum() == pytest.approx(hours["pv_yield"].sum(), rel=0.01)
    assert quarters["kt"].resample("h").std().max() > 0.05
    assert xr.load_dataset(tmp_path / "a.nc").time.dt.minute.values[:4].tolist() == [0, 15, 30, 45]


def test_quarters_need_the_images(own_month):
    shutil.rmtree(sorted(own_month.glob("reflectance/2021/*"))[1])
    with pytest.raises(GistelError, match="those of 2021-02-02 were deleted"):
        gistel.extract(own_month, **CELL, period="15min")


def test_exceedance_levels_against_a_worked_example():
    """Totals of 1900, 2000 and 2100 have a deviation of 5 %. With 12 % from the method, that gives 13 %."""
    between_years = exceedance.Spread.of(list(np.array([[1900.0], [2000], [2100]]))).percent(assumed=2)
    one_year, ten_years = (exceedance.uncertainty(12, between_years, years).item() for years in (1, 10))
    assert (one_year, ten_years) == pytest.approx((13, 146.5**0.5))
    levels = [exceedance.level(2000, one_year, chance) for chance in (50, 75, 90, 99)]
    assert levels == pytest.approx(
        [2000, 2000 - 260 * 0.674, 2000 - 260 * 1.282, 2000 - 260 * 2.326], abs=0.2
    )


def test_a_report_without_a_whole_year_says_so(month, tmp_path):
    with pytest.warns(GistelWarning, match="no typical year"):
        study = gistel.site(month, **CELL, out=tmp_path, language="fr")
    assert study.exceedance.empty
    assert "pas de chiffres annuels" in study.report.read_text("utf-8")
    written(study.report, "an atlas")
    with pytest.raises(UsageError, match="another page"):
        gistel.site(month, **CELL, out=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("period", ["hourly", "daily", "monthly", "yearly"])
def test_the_products_of_a_lazy_dataset_are_those_of_a_series(month, period):
    def refuse(*arguments, **options):
        raise AssertionError("A lazy value was computed.")

    hours = gistel.open_maps(month)
    with dask.config.set(scheduler=refuse):
        products = [
            gistel.tilted(hours, 30, 200, period=period),
            gistel.pv_yield(hours, tilt=30, azimuth=200, period=period),
        ]
        products += [] if period == "hourly" else [gistel.means(hours, period)]
    expected = gistel.extract(month, **CELL, tilt=30, azimuth=200, pv=True, period=period)
    for product in products:
        for name, values in product.sel(**CELL, method="nearest").compute().items():
            if name in expected:
                np.testing.assert_allclose(values, expected[name], rtol=1e-4, atol=1e-3, err_msg=name)


def test_a_dataset_of_one_place_or_of_some_hours(month):
    hours = gistel.open_maps(month, end="2021-02-02").sel(**CELL, method="nearest").load()
    some = hours.isel(time=slice(10, 14))
    xr.testing.assert_equal(gistel.tilted(some), gistel.tilted(hours).isel(time=slice(10, 14)))
    with pytest.raises(UsageError, match="all 24 hours"):
        gistel.means(some)
    with pytest.raises(UsageError, match="daily means"):
        gistel.tilted(gistel.means(hours))
    with pytest.raises(UsageError, match="look like longer means"):
        gistel.tilted(hours.resample(time="3h").mean())
    with pytest.raises(UsageError, match="change the others too"):
        gistel.pv_yield(hours.assign(ghi=hours["ghi"] * 0.92))
