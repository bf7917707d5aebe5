"""info, plot and the lazy Datasets."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import gistel
from gistel import GistelError, GistelWarning
from gistel.geography.sites import Site
from gistel.report import day_figures
from gistel.store import cubes
from tests.helpers import ALBEDO, AS_ONE_PIXEL, FIRST, HERE, QUICK, days_of, maps

DAY = "2021-02-10"


def texts(figure):
    return [text.get_text() for text in figure.texts] + [axes.get_title() for axes in figure.axes]


@pytest.mark.slow
def test_a_sheet_has_each_sunlit_hour_on_one_scale(month, tmp_path):
    figure = gistel.plot(month, DAY, tmp_path / "a.pdf", language="fr")
    clear = maps(month).ghi_clear.sel(time=DAY).max(["lat", "lon"])
    hours = clear.time.dt.hour[clear > 20].values
    drawn = [axes for axes in figure.axes if axes.images]
    assert [axes.get_title()[:2] for axes in drawn] == [f"{hour:02d}" for hour in hours]
    assert len({axes.images[0].get_clim() for axes in drawn}) == 1
    assert {"Éclairement global horizontal", "SIMULÉ"} <= set(texts(figure))
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    gistel.plot(month, DAY, tmp_path / "a.gif", variable="dni")
    assert Image.open(tmp_path / "a.gif").n_frames == len(hours)


def test_a_sites_curves_have_the_ground_models_also_if_they_were_not_mapped(month, own_month):
    expected = gistel.extract(month, **HERE, start=DAY, end=DAY)
    gistel.maps(own_month, models="none")
    lines = gistel.plot(own_month, DAY, **HERE).axes[0].lines
    assert [line.get_label() for line in lines] == ["GISTEL", "Clear sky", "Hoyt", "Liu & Jordan"]
    for line, name in zip(lines, ["ghi", "ghi_clear", "ghi_hoyt", "ghi_liu_jordan"], strict=True):
        np.testing.assert_allclose(line.get_ydata(), expected[name], atol=2)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["robust", "published"])
def test_the_steps_are_those_of_the_pixels_own_series(own_month, tmp_path, method, monkeypatch):
    gistel.references(own_month, method=method, **AS_ONE_PIXEL[method])
    gistel.maps(own_month)
    monkeypatch.setattr(day_figures, "steps", lambda region, panels, caption: (region, panels))
    region, panels = gistel.plot(own_month, DAY, steps="12h05")
    assert [panel.title.split()[1].rstrip(",") for panel in panels] == [
        "Reflectance",
        "Rib",
        "Rc",
        "Rn",
        "Kt",
        "G",
    ]
    cell = region.index[6, 5]
    lat, lon = (float(centres[cell]) for centres in region.centres)
    pixel = gistel.pixel_series(own_month, lat=lat, lon=lon, out=tmp_path / "pixel.csv")
    series = gistel.series(tmp_path / "pixel.csv", lat, lon, method=method, **ALBEDO[method]).join(
        pixel["reflectance"]
    )
    noon = series.loc[f"{DAY} 12:00" : f"{DAY} 12:15", ["reflectance", "rib", "rc", "rn", "kt", "ghi"]].iloc[
        0
    ]
    np.testing.assert_allclose([panel.values[cell] for panel in panels], noon, rtol=0.03)


@pytest.mark.parametrize(
    "options, cause",
    [
        (["--day", "2022-01-01"], "has maps from 2021-02-01"),
        ([], "as in --day 2021-02-01"),
        (["--day", DAY, "--variable", "ghy"], "Did you mean ghi"),
        (["--day", DAY, "--steps", "03:00"], f"Try --steps {DAY}T07:00"),
        (["--day", DAY, "--steps", "noon"], "--steps noon is not a time"),
        (["--day", DAY, "--steps", "2021-02-11T12:00"], "two days"),
        (["--day", DAY, "--steps", "12:00", "--site", "Algiers"], "Leave out --site"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(month, tmp_path, cli, options, cause):
    status, _, errors = cli("plot", month, "--out", tmp_path / "a.png", *options)
    assert status in (1, 2)
    assert cause in errors
    assert "Delete" not in errors


def test_info_names_gaps_and_the_commands_that_fix_the_run(archive, tmp_path):
    gistel.run([*days_of(archive, 0, 2), *days_of(archive, 5, 7)], tmp_path, **QUICK)
    held = gistel.info(tmp_path)
    assert held.period == ("2021-02-01", "2021-02-07")
    assert held.gaps == [("2021-02-03", "2021-02-05")]
    assert held.images == {"Meteosat-11, VIS006_000.0E_simulated": len(list(tmp_path.rglob("*.slot")))}
    assert held.disk["hourly"] == sum(path.stat().st_size for path in tmp_path.glob("hourly/*/*"))
    flags = maps(tmp_path).quality
    assert held.flags["low_sun"] == pytest.approx(((flags & 4) > 0).sum() / ((flags & 16) == 0).sum())
    assert held.outdated == []
    gistel.ingest(days_of(archive, 3, 4), tmp_path)
    assert "have images but no maps. Run `gistel references` and `gistel maps`" in str(gistel.info(tmp_path))
    gistel.references(tmp_path)
    gistel.maps(tmp_path)
    assert gistel.info(tmp_path).outdated == []


def test_open_maps_equals_the_files_and_opens_only_one(month, monkeypatch):
    files = [xr.load_dataset(path, decode_coords="all") for path in sorted(month.glob("hourly/*/*.nc"))]
    expected = xr.concat(
        files, "time", data_vars="minimal", coords="minimal", compat="override", join="exact"
    )
    opened, real = [], cubes.opened
    monkeypatch.setattr(cubes, "opened", lambda path, region: opened.append(path) or real(path, region))
    lazy = gistel.open_maps(month)
    assert len(opened) == 1
    for of_one_file in ("images", "history", "gistel_version", "cloud_albedo_used"):
        del expected.attrs[of_one_file]
    xr.testing.assert_identical(lazy.load(), expected)
    lazy = gistel.open_maps(month)
    for selection in [
        {"lat": [3, 1], "lon": -1},
        {"time": slice(30, 5, -4)},
        {"time": 13, "lon": slice(0, 0)},
    ]:
        xr.testing.assert_equal(lazy.isel(selection).load(), expected.isel(selection))


def test_a_point_reads_only_its_own_cell(month, monkeypatch):
    boxes, real = [], cubes.PackedFile.box
    monkeypatch.setattr(
        cubes.PackedFile, "box", lambda cube, name, box: boxes.append(box) or real(cube, name, box)
    )
    gistel.open_maps(month, end="2021-02-03").ghi.sel(**HERE, method="nearest").load()
    assert boxes == [(slice(0, 24), slice(6, 7), slice(5, 6))] * 3


def test_days_with_other_variables_open_together(own_month):
    gistel.maps(own_month, models="none", end="2021-02-02")
    hoyt = maps(own_month).ghi_hoyt
    assert hoyt.sel(time=slice("2021-02-02")).isnull().all()
    assert hoyt.sel(time="2021-02-03").notnull().all()


def test_a_wilaya_that_the_box_cuts_has_no_mean(own_month, no_print):
    done = gistel.atlas(own_month, workers=1)
    table = pd.read_csv(own_month / "atlas/wilayas.csv").query("period == '2'").set_index("name")
    assert np.isnan(table.loc["M'Sila", "ghi"])
    assert table.loc["M'Sila", "mapped_share"] < 0.05
    assert table.loc["Blida", "ghi"] > 2
    assert "No mean is given for" in str(done)


@pytest.mark.parametrize("name", ["series.csv", "series.nc"])
def test_a_series_from_far_away_is_scored_with_a_warning(month, archive, tmp_path, no_plots, name):
    gistel.extract(month, **HERE, out=tmp_path / name)
    station = archive.write_station(
        tmp_path / "s.csv", Site("far", HERE["lat"] - 1.304, HERE["lon"]), FIRST, 5
    )
    with pytest.warns(GistelWarning, match="145 km from the station"):
        assert "145 km" in gistel.validate(tmp_path / name, station).report.read_text("utf-8")


def test_steps_without_references_name_the_command(own_month):
    shutil.rmtree(own_month / "references")
    with pytest.raises(GistelError, match="gistel references"):
        gistel.plot(own_month, DAY, steps="12:00")


@pytest.mark.parametrize("day", ["2021-02-02", "2021-02-01"], ids=["mapped", "not mapped"])
def test_steps_warn_once_of_references_that_are_older_than_the_images(archive, tmp_path, day):
    gistel.run(days_of(archive, 0, 2), tmp_path, **QUICK)
    (tmp_path / "hourly/2021/gistel_20210201.nc").unlink()
    gistel.ingest(days_of(archive, 2, 3), tmp_path)
    with pytest.warns(GistelWarning, match="older than the run's images.*Run `gistel references`") as caught:
        gistel.plot(tmp_path, day, steps=12)
    assert [warning.category for warning in caught].count(GistelWarning) == 1


def test_steps_name_a_damaged_image(own_month):
    image = min(own_month.rglob("*.slot"))
    image.write_bytes(image.read_bytes()[:100])
    with pytest.raises(GistelError, match=image.name):
        gistel.plot(own_month, FIRST, steps=12)


@pytest.mark.parametrize("is_cut", [False, True])
def test_info_names_a_damaged_map_once(own_month, is_cut):
    day = own_month / "hourly/2021/gistel_20210210.nc"
    day.write_bytes(bytes(500 if is_cut else day.stat().st_size))
    report = gistel.info(own_month)
    assert str(report).count(day.name) == 1
    assert report.flags


def test_info_names_a_damaged_image_and_counts_the_other_days(own_month):
    images = sorted(own_month.rglob("*.slot"))
    images[0].write_bytes(images[0].read_bytes()[:100])
    report = gistel.info(own_month)
    assert sum(report.images.values()) == sum(path.parent != images[0].parent for path in images)
    assert images[0].name in report.outdated[0]


def test_a_tracker_with_a_tilt_is_told_whose_irradiance_it_gets(month):
    with pytest.warns(GistelWarning, match="fixed plane"):
        gistel.pv_yield(month, **HERE, end="2021-02-02", tracker=True, tilt=10)
