"""The atlas's page in a browser, and its maps for print. The data are simulated."""

import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from PIL import Image

import gistel
from gistel import Config, GistelWarning
from gistel.config import Uncertainty
from gistel.products import planning
from gistel.report import print_map
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin
from tests.helpers import empty_run, program, write_maps

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("page")]
FARM = {"type": "Polygon", "coordinates": [[[2.6, 35.9], [3.0, 35.9], [3.0, 36.3], [2.6, 35.9]]]}


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    """A run of a year over Algeria, in which each cell has its own share of the same clear sky."""
    folder = RunFolder(tmp_path_factory.mktemp("national"))
    region = empty_run(folder, Config(resolution=0.5, clear_sky="ineichen"))
    times = pd.date_range("2021-01-01 00:30", "2021-12-31 23:30", freq="h", tz="UTC")
    sky = (
        pvlib.location.Location(28, 2)
        .get_clearsky(times, linke_turbidity=3)
        .assign(ghi_clear=lambda sky: sky["ghi"])
    )
    by_cell = (
        0.75 + 0.2 * np.linspace(0, 1, region.size) + 0.05 * np.random.default_rng(0).random(region.size)
    )
    shape = -1, 24, region.size
    irradiances = {name: np.outer(hours, by_cell).reshape(shape) for name, hours in sky.items()}
    irradiances["ghi_clear"] = np.outer(sky["ghi"], np.ones(region.size)).reshape(shape)
    write_maps(folder, date(2021, 1, 1), irradiances)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(print_map, "save", lambda *_: None)
        gistel.atlas(folder.root, 25, tracker=True)
        gistel.atlas(folder.root, 25, "fr", tracker=True, out=folder.root / "french")
        gistel.atlas(folder.root, 25, tracker=True, end="2021-03-05", out=folder.root / "spring")
    return folder.root


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    chromium = program("chromium")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking", "--disable-component-update"]
        )


@pytest.fixture
def expect(browser):
    return pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def visit(browser, national):
    """Open an atlas of `national` in a new window. Any error of its scripts fails the test."""
    errors = []
    pages = []

    def open_page(folder="atlas", address="", width=1200):
        page = browser.new_page(viewport={"width": width, "height": 900})
        pages.append(page)
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((national / folder / "index.html").as_uri() + address)
        page.wait_for_function("document.getElementById('title').textContent")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert errors == []


def type_coordinate(page, text):
    page.fill("#coordinate", text)
    page.press("#coordinate", "Enter")


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return pd.read_csv(download.value.path(), dtype={"Code": str})


def whole_view(page):
    page.wait_for_function("document.getElementById('position').textContent.startsWith('Adrar')")
    page.wait_for_function("document.getElementById('title').textContent.endsWith('July')")
    controls = [page.input_value(f"#{name}") for name in ("layer", "period", "town", "coordinate")]
    texts = [page.inner_text(part) for part in ("#title", "aside", "#areas")]
    return controls, texts, page.evaluate("canvas.toDataURL()")


def test_a_link_a_reload_and_back_keep_the_whole_view_in_a_browser(visit, national):
    page = visit()
    page.select_option("#town", "Adrar")
    page.select_option("#layer", "dni")
    page.select_option("#period", "7")
    page.click("#in")
    page.click("[data-key=pv_yield] button")
    view = whole_view(page)
    assert view[0] == ["dni", "7", "Adrar", "27.883°N 0.28°W"]
    assert whole_view(visit(address=page.url[page.url.index("#") :])) == view
    page.reload()
    assert whole_view(page) == view
    page.goto((national / "atlas/atlas.json").as_uri())
    page.go_back()
    assert whole_view(page) == view


def test_a_damaged_link_opens_the_first_view_in_a_browser(visit, expect):
    page = visit(address="#layer=<b>&period=13&at=x,1&view=0,,&sort=toString&town=Oz")
    expect(page.locator("#title")).to_have_text("Global horizontal irradiation · Whole year 2021")
    expect(page.locator("#position")).to_contain_text("Algiers")


def test_a_typed_coordinate_gives_its_own_cell_in_a_browser(visit, expect, national):
    page = visit()
    for text in (
        "31.95°N 5.33°E",
        "31.95, 5.33",
        "31,95 5,33",
        "5.33E 31.95N",
        "N31.95 E5.33",
        "31°57'N 5°19'48\"E",
    ):
        page.select_option("#town", "Oran")
        type_coordinate(page, text)
        expect(page.locator("#position")).to_have_text("31.95°N 5.33°E")
    for text in ("31,95", "95 5", "31N 5N", "-3W 30N", "Adrar"):
        type_coordinate(page, text)
        expect(page.locator("#typing-error")).to_be_visible()
    type_coordinate(page, "31.7 5.5")  # a corner of four cells
    expect(page.locator("#position")).to_have_text("31.70°N 5.50°E")
    july = gistel.extract(national, lat=31.7, lon=5.5, period="monthly", start="2021-07-01", end="2021-07-31")
    table = saved(page, "#save").set_index(["quantity", "period"])
    assert table.loc[("ghi", "7"), "value"] == pytest.approx(july["ghi"].item() * 0.024, abs=0.0051)
    assert table.loc[("gti", "7"), "tilt"] == 25
    assert "tracker" in table.loc[("pv_yield", "7"), "plane"]
    assert "365.25 days" in table.loc[("ghi_yearly_total", "year"), "description"]


def test_a_click_beside_a_town_stays_there_and_outlines_its_cell_in_a_browser(visit, expect):
    page = visit(address="#view=8,31.95,5.33")
    x, y = page.evaluate("toScreen(31.97, 5.35)")
    page.locator("#map").click(position={"x": x, "y": y})
    expect(page.locator("#where")).to_contain_text("Ouargla")
    expect(page.locator("#town")).to_have_value("")
    picture = Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB")
    for edge in ("32.2, 5.2", "31.7, 5.2", "32.1, 5", "32.1, 5.5"):
        x, y = map(round, page.evaluate(f"toScreen({edge})"))
        assert (0, 114, 178) in [picture.getpixel((x + step, y + step)) for step in (-1, 0, 1)], edge


def test_the_point_and_not_its_cell_names_the_wilaya_in_a_browser(visit, expect):
    page = visit()
    page.select_option("#town", "Annaba")
    expect(page.locator("#where")).to_contain_text("Annaba")
    for text, wilaya in {"36.75 5.06": "Béjaïa", "35.70 -0.63": "Oran", "36.47 2.83": "Blida"}.items():
        type_coordinate(page, text)
        expect(page.locator("#where")).to_contain_text(wilaya)


def test_the_table_equals_the_csv_in_a_browser(visit, expect, national):
    page = visit()
    stored = pd.read_csv(national / "atlas/wilayas.csv", dtype={"code": str}).set_index(["period", "code"])
    names = ["ghi", "dni", "dhi", "gti", "pv_yield", "coverage"]
    for period in ["all", *map(str, range(1, 13))]:
        page.select_option("#period", period)
        rows = [line.split("\t") for line in page.inner_text("#areas tbody").splitlines()]
        shown = pd.DataFrame({code: figures for code, _, *figures in rows}, dtype=float).T
        expected = stored.loc["year" if period == "all" else period, names]
        assert (shown.loc[expected.index] - expected.to_numpy()).abs().max(axis=None) <= 0.005 + 1e-9
    expect(page.locator("#table-period")).to_have_text("December")
    expect(page.locator("[data-key=ghi]")).to_contain_text("kWh/m² a day")
    table = saved(page, "#save-table").set_index("Code")
    assert table["DNI (kWh/m² a day)"].to_dict() == stored.loc["12", "dni"].to_dict()
    assert set(table["Period"]) == {"December"}


def test_the_table_stays_sorted_by_its_quantity_in_a_browser(visit, expect):
    page = visit(address="#layer=kt")
    page.click("[data-key=kt] button")
    order = page.locator("#areas td:first-child").all_inner_texts()
    page.select_option("#layer", "sunshine")
    expect(page.locator("[data-key=kt]")).to_have_attribute("aria-sort", "descending")
    assert page.locator("#areas td:first-child").all_inner_texts() == order


def test_the_months_share_a_scale_and_an_empty_one_has_none_in_a_browser(visit, expect):
    page = visit("spring")
    legends = []
    for period, name in [("1", "January"), ("2", "February"), ("3", "March")]:
        page.select_option("#period", period)
        expect(page.locator("#title")).to_contain_text(name)
        legends.append(page.inner_html("#legend"))
    assert "rect" in legends[0]
    assert legends == [legends[0], legends[0], ""]
    expect(page.locator("#unit")).to_contain_text("Too few images")


def test_the_printed_page_has_a_legend_and_no_buttons_in_a_browser(visit, expect):
    page = visit(width=718)  # A4 within its margins
    page.emulate_media(media="print")
    page.add_style_tag(content="* { background: none !important }")  # as a printer's default does
    colours = Image.open(io.BytesIO(page.locator("#legend").screenshot())).convert("RGB")
    assert (
        len({colours.getpixel((x, 5)) for x in range(colours.width)})
        >= page.locator("#legend rect").count()
        > 5
    )
    expect(page.locator("button:visible:not(th *), select:visible, input:visible")).to_have_count(0)
    assert page.locator("#areas").bounding_box()["width"] <= 718


def test_french_on_a_phone_in_a_browser(visit, expect):
    page = visit("french", "#town=Adrar", width=375)
    expect(page.locator("#position")).to_have_text("Adrar, 27,883°N 0,28°O")
    page.press("#coordinate", "Enter")  # what the page shows can be typed
    expect(page.locator("#position")).to_have_text("27,883°N 0,28°O")
    assert list(saved(page, "#save"))[:6] == [
        "lieu",
        "latitude",
        "longitude",
        "grandeur",
        "période",
        "valeur",
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    figure = page.locator("#areas tbody tr:first-child td").nth(2).bounding_box()
    assert figure["x"] + figure["width"] <= 375
    # Left to itself, a list is as wide as its longest entry.
    room = page.locator("#layer").bounding_box()["width"]
    page.add_style_tag(content="#layer { width: auto }")
    assert page.locator("#layer").bounding_box()["width"] <= room


def test_a_print_map_has_the_users_polygons_a_scale_bar_and_the_plane(own_month, tmp_path, monkeypatch):
    pages = {}
    monkeypatch.setattr(print_map, "save", lambda stem, *given: pages.setdefault(stem.name, given))
    (tmp_path / "farm.json").write_text(json.dumps({"properties": {"name": "$Farm$"}, "geometry": FARM}))
    gistel.atlas(own_month, 25, regions=tmp_path / "farm.json", tracker=True)
    for name, plane in {"gti": "tilted 25°", "pv_yield": "One-axis tracker"}.items():
        page = print_map._drawn(*pages[name])
        assert any(plane in text.get_text() for text in page.texts)
    axes = page.axes[0]
    np.testing.assert_array_equal(axes.collections[-1].get_segments()[0], FARM["coordinates"][0])
    (bar,) = axes.artists
    assert bar.txt_label.get_text() == "20 km"
    # At 36.3°N, a degree of longitude has 89.8 km on the WGS 84 ellipsoid.
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(20 / 89.8, rel=0.005)


@pytest.mark.parametrize(
    "config, percent",
    [({}, np.hypot(6, 2)), ({"uncertainty": {"ghi": 4, "dni": 20, "pv_yield": 5}}, np.hypot(4, 2))],
    ids=["own", "stated"],
)
def test_the_published_method_has_its_own_uncertainty(tmp_path, no_print, recwarn, config, percent):
    folder = RunFolder(tmp_path)
    empty_run(folder, Config(bbox=(2, 28, 2.2, 28.1), resolution=0.1, method="published"))
    hours = np.zeros((365, 24, 2))
    hours[:, 9:15] = 600
    write_maps(
        folder,
        date(2021, 1, 1),
        {"ghi": hours, "dni": hours, "dhi": hours / 4, "ghi_clear": hours},
        "published",
    )
    done = gistel.atlas(tmp_path, config=Config(**config))
    np.testing.assert_allclose(
        xr.load_dataset(tmp_path / "atlas/atlas.nc").ghi_uncertainty, percent, rtol=1e-5
    )
    warned = [str(each.message) for each in recwarn if each.category is GistelWarning]
    assert any("rough estimate" in message for message in warned) == (not config)
    assert ('<p class="simulated">The published' in done.page.read_text("utf-8")) == (not config)


def test_one_stated_error_leaves_the_published_methods_others():
    errors = planning.method_errors(Origin.of({"method": "published"}), Uncertainty(ghi=8))
    assert (errors.percent.ghi, errors.percent.dni) == (8, 31)
    assert "rough estimate" in errors.caution
