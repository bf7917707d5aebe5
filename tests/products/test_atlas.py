import json
from datetime import date
from unittest import mock

import numpy as np
import pandas as pd
import pvlib
import pytest
import rasterio
import xarray as xr

import gistel
from gistel import Config
from gistel.report import print_map
from gistel.store.folder import RunFolder
from tests.helpers import QUICK, assert_cf, days_of, empty_run, maps, program, write_maps

TAMANRASSET = {"lat": 22.79, "lon": 5.529, "method": "nearest"}


def means(run):
    return xr.load_dataset(run / "atlas/atlas.nc")


@pytest.mark.slow
def test_totals_tables_and_reuse(own_month, no_print):
    done = gistel.atlas(own_month, tilt=30, workers=1)
    hours = maps(own_month)
    daily = xr.load_dataset(own_month / "atlas/daily/daily_202102.nc")
    found = means(own_month)
    for name in ("ghi", "dni", "dhi", "ghi_hoyt"):
        np.testing.assert_allclose(daily[name], hours[name].resample(time="D").sum() / 1000, atol=6e-4)
    site = gistel.extract(own_month, lat=36.25, lon=3.05, period="monthly", tilt=30).iloc[0]
    cell = found.sel(lat=36.25, lon=3.05, month=2)
    assert [cell.ghi_monthly, cell.gti_monthly] == pytest.approx(
        [0.024 * site["ghi"], 0.024 * site["poa_global"]], rel=1e-3
    )
    assert 0.8 < cell.coverage_monthly < 24 / 28
    assert 1 < cell.ghi_monthly / daily.ghi.sel(lat=36.25, lon=3.05).mean() < 1.04
    assert found.ghi_yearly_total.isnull().all()
    assert not done.whole_year
    with rasterio.open(own_month / "atlas/geotiff/ghi_monthly.tif") as file:
        np.testing.assert_array_equal(file.read(2), found.ghi_monthly.sel(month=2))

    box = {
        "type": "Feature",
        "properties": {"name": "</script>"},
        "geometry": {
            "type": "Polygon",
            "coordinates": [[[2.5, 35.7], [3, 35.7], [3, 36.9], [2.5, 36.9], [2.5, 35.7]]],
        },
    }
    (own_month / "r.json").write_text(json.dumps(box))
    assert gistel.atlas(own_month, tilt=30, regions=own_month / "r.json", workers=1).months_reused == 1
    expected = found.ghi_monthly.sel(month=2, lon=slice(2, 3)).weighted(np.cos(np.radians(found.lat))).mean()
    assert pd.read_csv(own_month / "atlas/regions.csv")["ghi"].iloc[-1] == pytest.approx(
        float(expected), abs=1e-4
    )
    assert done.page.read_text().count("</script>") == 2
    assert_cf(own_month / "atlas/atlas.nc", own_month / "atlas/daily/daily_202102.nc")


@pytest.mark.slow
def test_gaps_are_not_darkness(archive, own_month, tmp_path, no_print):
    files = sorted(archive.folder.glob("*/*"))
    kept = [
        f for f, draw in zip(files, np.random.default_rng(0).random(len(files)), strict=True) if draw > 0.2
    ]
    for inputs, name in [(kept, "holes"), (days_of(archive, 0, 5), "five")]:
        gistel.run(inputs, tmp_path / name, **QUICK)
    assert gistel.atlas(tmp_path / "five", workers=1).insufficient == ["2021-02"]
    assert means(tmp_path / "five").ghi_monthly.isnull().all()
    for run in (own_month, tmp_path / "holes"):
        gistel.atlas(run, workers=1)
    assert float(
        means(tmp_path / "holes").ghi_monthly.mean() / means(own_month).ghi_monthly.mean()
    ) == pytest.approx(1, abs=0.01)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """Two years of pvlib's clear sky around Tamanrasset, the second 10 % darker. Simulated."""
    folder = RunFolder(tmp_path_factory.mktemp("years"))
    config = Config(bbox=(5.3, 22.5, 5.8, 23), resolution=0.1, clear_sky="ineichen")
    empty_run(folder, config)
    times = pd.date_range("2021-01-01 00:05", "2022-12-31 23:55", freq="10min", tz="UTC")
    sky = pvlib.location.Location(22.79, 5.529, altitude=1385).get_clearsky(times).resample("h").mean()
    darkened = sky.mul(np.where(sky.index.year == 2021, 1, 0.9), axis=0).assign(ghi_clear=sky["ghi"])
    by_cell = np.linspace(0.98, 1.02, 25)
    irradiances = {name: np.outer(hours, by_cell).reshape(-1, 24, 25) for name, hours in darkened.items()}
    write_maps(folder, date(2021, 1, 1), irradiances)
    save = print_map.save

    def save_two(stem, *arguments):
        """The maps for print are slow to draw, and the demo makes them all."""
        if stem.name in ("ghi", "tilt"):
            save(stem, *arguments)

    with mock.patch.object(print_map, "save", save_two):
        gistel.atlas(folder.root, tilt="optimal", language="fr", workers=1)
    return folder.root, sky["ghi"].groupby(sky.index.year).sum().to_numpy() / 1000 * [1, 0.9]


@pytest.mark.slow
@pytest.mark.xdist_group("years")
def test_years_optimum_and_p90(years):
    run, totals = years
    cell = means(run).sel(**TAMANRASSET)
    assert cell.tilt == pytest.approx(23, abs=2)
    assert cell.gti_yearly > 1.05 * cell.ghi_yearly
    assert [cell.ghi_p50, cell.ghi_p90] == pytest.approx(
        [totals.mean(), totals.mean() - 1.2816 * totals.std(ddof=1)], rel=1e-3
    )
    assert xr.load_dataset(run / "atlas/years/atlas_2022.nc").ghi_yearly_total.sel(
        **TAMANRASSET
    ) == pytest.approx(totals[1], rel=1e-3)
    spread = 100 * totals.std(ddof=1) / totals.mean()
    for name, error in {"ghi": 3, "dni": 10, "pv_yield": 4}.items():
        assert cell[f"{name}_uncertainty"] == pytest.approx(
            np.hypot(error, spread), abs=0.6 if name == "pv_yield" else 0.05
        )
        share = 1 - 0.012816 * cell[f"{name}_uncertainty"]
        assert cell[f"{name}_p90_total"] == pytest.approx(
            float(cell[f"{name}_yearly_total"] * share), rel=1e-4
        )
    assert (run / "atlas/maps/ghi.pdf").read_bytes().startswith(b"%PDF")
    assert (run / "atlas/maps/tilt.png").exists()


@pytest.mark.slow
@pytest.mark.xdist_group("years")
@pytest.mark.parametrize("width", [1200, 380])
def test_the_page_in_a_browser(years, width):
    api = pytest.importorskip("playwright.sync_api")
    chromium = program("chromium")
    run = years[0]
    cell = means(run).sel(**TAMANRASSET)
    errors = []
    requests = []
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking", "--disable-component-update"]
        )
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((run / "atlas/index.html").as_uri())
        value = page.locator("[data-layer=ghi]")
        page.locator("#map").click(position={"x": 80, "y": 200})
        api.expect(value).not_to_have_text(f"{cell.ghi_yearly:.2f}".replace(".", ","))
        page.click("#in")
        page.click("#reset")
        x, y = page.evaluate("toScreen(22.79, 5.529)")
        page.locator("#map").click(position={"x": x, "y": y})
        api.expect(value).to_have_text(f"{cell.ghi_yearly:.2f}".replace(".", ","))
        api.expect(page.locator("#where")).to_contain_text("Tamanrasset")
        for name in ("ghi", "dni", "pv_yield"):
            figures = page.locator(f"[data-year={name}] td")
            api.expect(figures.first).to_have_text(f"{cell[f'{name}_yearly_total']:.0f}")
            api.expect(figures.last).to_have_text(f"{cell[f'{name}_p90_total']:.0f}")
        api.expect(page.locator("[data-year=tilt]")).to_contain_text(f"{cell.tilt:.0f}°")
        with page.expect_download() as download:
            page.locator("#save").press("Enter")
        saved = pd.read_csv(download.value.path()).query("grandeur == 'pv_yield' and période != 'année'")
        np.testing.assert_allclose(saved["valeur"], cell.pv_yield_monthly, atol=0.0051)
        page.select_option("#period", "7")
        api.expect(value).to_have_text(f"{cell.ghi_monthly.sel(month=7):.2f}".replace(".", ","))
        page.locator("#map").press("ArrowDown")
        api.expect(page.locator("#position")).to_contain_text("22,69")
        page.locator("#areas th button").nth(2).press("Enter")
        api.expect(page.locator("#areas th").nth(2)).to_have_attribute("aria-sort", "descending")
        assert (
            page.locator("#chart rect").count() == 12
            and page.evaluate("document.documentElement.scrollWidth") <= width
        )
    assert not errors
    assert [url for url in requests if not url.startswith(("file:", "blob:", "data:"))] == []


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"tilt": 25}, {"tilt": 25, "tracker": True}, {"tilt": "optimal"}])
def test_the_atlas_and_a_site_have_the_same_yield(own_month, no_print, options):
    (own_month / "c.toml").write_text("[pv]\nsoiling = 10\n[weather]\ntemp_air = 40")
    done = gistel.atlas(own_month, **options, config=own_month / "c.toml", workers=1)
    cell, place = (
        means(own_month).sel(lat=36.25, lon=3.05, month=2),
        {"lat": 36.25, "lon": 3.05, "period": "monthly"},
    )
    site, plain = (
        gistel.extract(own_month, **place, **options | {"tilt": float(cell.tilt)}, pv=True, config=config)
        for config in (own_month / "c.toml", None)
    )
    assert cell.pv_yield_monthly == pytest.approx(site["pv_yield"].item(), rel=2e-3)
    assert 0.8 < site["pv_yield"].item() / plain["pv_yield"].item() < 0.86
    assert "typical weather" in plain.attrs["notes"][1]
    assert "typical" not in str(done) + str(site.attrs)
    assert pd.read_csv(own_month / "atlas/wilayas.csv")["pv_yield"].notna().any()


@pytest.mark.slow
@pytest.mark.parametrize("tracker", [False, True])
def test_a_cell_of_the_atlas_and_a_series_at_it_agree(own_month, no_print, tracker):
    gistel.atlas(own_month, tilt=35, tracker=tracker, workers=1)
    place = {"lat": 36.25, "lon": 3.05}
    site = gistel.extract(own_month, **place, period="monthly", tilt=35, pv=True, tracker=tracker).iloc[0]
    cell = means(own_month).sel(**place, month=2)
    assert cell.gti_monthly == pytest.approx(0.024 * site["poa_global"], rel=1e-4)
    assert cell.pv_yield_monthly == pytest.approx(site["pv_yield"], rel=1e-4)


@pytest.mark.parametrize("azimuth", [100, 180, 250])
def test_the_plane_follows_pvlibs_hay(month, azimuth):
    place = {"lat": 36.25, "lon": 3.05}
    hours = gistel.extract(month, **place, tilt=40, azimuth=azimuth).between_time("09:00", "14:00")
    middles = hours.index + pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(middles, *place.values()).set_axis(hours.index)
    e0 = pvlib.irradiance.get_extra_radiation(hours.index)
    expected = pvlib.irradiance.get_total_irradiance(
        40,
        azimuth,
        sun.zenith,
        sun.azimuth,
        hours.dni,
        hours.ghi,
        hours.dhi,
        e0,
        albedo=0.2,
        model="haydavies",
    )
    np.testing.assert_allclose(hours.poa_global, expected.poa_global, rtol=0.01, atol=6)
