"""The paper's study: chosen days, several runs, the station's weather, the figures and the page. All is simulated."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import gistel
from gistel import GistelWarning, UsageError
from gistel.report import day_figures
from gistel.report.validation import page
from tests.helpers import HERE, program

DAYS = ["2021-02-03", "2021-02-17"]


@pytest.fixture(scope="module")
def published(month, tmp_path_factory):
    run = shutil.copytree(month, tmp_path_factory.mktemp("study") / "paper")
    gistel.references(run, method="published", k0=0.3, turbidity=3.5)
    gistel.maps(run)
    return run


@pytest.fixture(scope="module")
def station(month, tmp_path_factory):
    """The run's own hours with some noise, a warm and humid air, and fill values on the 17th."""
    table = gistel.extract(month, **HERE)[["ghi"]].astype(float)
    table["ghi"] *= np.random.default_rng(0).normal(1, 0.03, len(table))
    table["temp_air"] = 30.0 + np.sin(np.arange(len(table)))
    table["relative_humidity"] = 80.0 + np.cos(np.arange(len(table)))
    table.loc["2021-02-17 11:00":"2021-02-17 12:00", "ghi"] = -9999
    table.to_csv(path := tmp_path_factory.mktemp("station") / "station.csv")
    return path


@pytest.fixture(scope="module")
def study(month, published, station, tmp_path_factory):
    with pytest.warns(GistelWarning, match="nothing in common on 2021-03-30"):
        days = [*DAYS, "2021-03-30"]
        return gistel.validate(
            month, station, "Médéa $x$", **HERE, days=days, also=published, out=tmp_path_factory.mktemp("out")
        )


def test_the_table_and_the_lines_follow_from_the_pairs(study):
    pairs = pd.read_csv(study.report.with_name("pairs.csv"))
    days = pd.read_csv(study.report.with_name("days.csv")).set_index(["day", "model"])
    scores = study.scores.query("period == 'hourly' and subset == 'all'").set_index("model")
    assert list(scores.index) == ["gistel", "paper", "hoyt", "liu_jordan"]
    assert list(days.index.levels[0]) == DAYS
    for (day, model), row in days.iterrows():
        own = pairs[pairs["time"].str.startswith(day) & (pairs["measured"] > 50)]
        percents = [100 * abs(c - o) / o for c, o in zip(own[model], own["measured"], strict=True)]
        assert row["mape"] == pytest.approx(sum(percents) / len(percents), abs=0.01)
        assert row["mape_24h"] == pytest.approx(sum(percents) / 24, abs=0.01)
        assert f"{row['mape']:.1f} / {row['mape_24h']:.1f}" in study.report.read_text("utf-8")
    for model, row in scores.iterrows():
        slope = pairs[model].cov(pairs["measured"]) / pairs["measured"].var()
        assert row["slope"] == pytest.approx(slope, abs=1e-4)
        assert row["intercept"] == pytest.approx(
            pairs[model].mean() - slope * pairs["measured"].mean(), abs=0.01
        )


def test_the_page_gives_the_answer_the_settings_and_what_was_not_scored(study):
    text = study.report.read_text("utf-8")
    assert re.search(r"GISTEL \(month\d\) is best, with an RMSE of \d\.\d %", text)
    assert "GISTEL, published method (k0 = 0.3)" in text
    assert "Hoyt takes from the station, in so many of the pairs: temperature 100 %, humidity 100 %" in text
    assert "Liu &amp; Jordan takes no weather" in text
    assert "2021-02-17*" in text
    assert "Dropped: 2 values of ghi that are empty" in text
    assert "of their sunlight is missing: 1." in text
    assert set(study.scores.query("period != 'hourly'")["mape_class"]) == {""}


def test_each_figure_is_a_file_for_print(study):
    folder = study.report.with_name("figures")
    assert {path.name.partition("_x_")[2] for path in folder.iterdir()} == {
        f"{kind}.{ending}" for kind in ("curves", "scatter", "errors") for ending in ("png", "pdf")
    }
    with Image.open(next(folder.glob("*.png"))) as image:
        assert round(image.info["dpi"][0]) == 300


def test_hoyt_takes_the_stations_weather(study, station):
    pairs = pd.read_csv(study.report.with_name("pairs.csv"), index_col="time", parse_dates=True)
    minutes = gistel.run_model(
        "hoyt", **HERE, weather=station, start=f"{DAYS[0]}T11:00", end=f"{DAYS[0]}T12:00", step="1min"
    )
    assert pairs.loc[f"{DAYS[0]} 11:00", "hoyt"] == pytest.approx(minutes["ghi"].mean(), abs=1.5)


def test_runs_are_scored_on_the_hours_that_all_share(month, published, station, tmp_path, no_plots):
    gistel.extract(published, **HERE, start="2021-02-10", out=tmp_path / "short.csv")
    done = gistel.validate(
        month, station, **HERE, also=[tmp_path / "short.csv"], end="2021-02-12", out=tmp_path
    )
    alone = gistel.validate(month, station, **HERE, start="2021-02-10", end="2021-02-12", out=tmp_path)
    assert done.scores.query("period == 'hourly' and subset == 'all'")["n"].nunique() == 1
    np.testing.assert_allclose(
        *(each.scores.query("model == 'gistel'")["rmse"] for each in (done, alone)), atol=1e-4
    )


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"days": "2021-02-03", "start": "2021-02-01"}, "either --days"),
        ({"days": "10 January"}, "is not a date"),
        ({"days": "2022-01-10"}, "none of the days asked for"),
        ({"start": "2021-02-09", "end": "2021-02-01"}, "Swap them"),
        ({"language": "de"}, "Unknown language"),
    ],
)
def test_a_wrong_option_is_refused(month, station, tmp_path, options, cause):
    with pytest.raises(UsageError, match=cause):
        gistel.validate(month, station, **HERE, out=tmp_path, **options)


def test_one_lacking_hour_and_partial_weather_are_told(month, station, tmp_path, no_plots):
    table = pd.read_csv(station, index_col="time", parse_dates=True)
    table.loc["2021-02-03 08:00", "ghi"] = np.nan
    table.loc["2021-02-05":, "relative_humidity"] = np.nan
    table.to_csv(tmp_path / "gaps.csv")
    done = gistel.validate(
        month, tmp_path / "gaps.csv", **HERE, start="2021-02-03", end="2021-02-06", out=tmp_path
    )
    assert done.days.groupby("day")["complete"].all().tolist() == [False, True, True, True]
    assert re.search("temperature 100 %, humidity (4[6-9]|50) %", done.report.read_text("utf-8"))
    assert "4 days between 3 February 2021 and" in done.report.read_text("utf-8")


def test_two_separate_days_show_every_model(month, station, tmp_path, monkeypatch):
    drawn = {}
    monkeypatch.setattr(
        page,
        "_plots",
        lambda section, _: drawn.update((d.kind, d.figure) for d in page.drawings(section)) or [],
    )
    gistel.validate(month, station, **HERE, days="2021-02-03,2021-02-20", language="fr", out=tmp_path)
    lines = drawn["days"].axes[0].lines
    assert [line.get_label() for line in lines] == ["Mesuré", "GISTEL", "Hoyt", "Liu & Jordan"]
    assert all(line.get_marker() != "None" and np.isfinite(line.get_ydata()).sum() == 2 for line in lines)


def test_plot_draws_the_measurements_and_the_references(published, station, monkeypatch):
    lines = gistel.plot(published, DAYS[0], station=station, **HERE).axes[0].lines
    measured = pd.read_csv(station, index_col="time", parse_dates=True).loc[DAYS[0], "ghi"]
    np.testing.assert_allclose(
        next(line for line in lines if line.get_label() == "Measured").get_ydata(), measured, atol=0.01
    )
    monkeypatch.setattr(day_figures, "steps", lambda region, panels, caption: (region, panels))
    region, panels = gistel.plot(published, references=True)
    stored = xr.load_dataset(next(published.glob("references/*/noon.nc")))
    for panel, name in zip(panels, ("rc", "rn"), strict=True):
        np.testing.assert_allclose(panel.values, region.from_map(stored[name].values), atol=1e-4)
    with pytest.raises(UsageError, match="figure of its own"):
        gistel.plot(published, DAYS[0], references=True, station=station)


@pytest.mark.slow
@pytest.mark.parametrize(
    "media, width", [("screen", 375), ("screen", 1000), ("print", 680)]
)  # A4 within its margins
def test_the_page_in_a_browser(study, media, width):
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium"),
            args=["--disable-background-networking", "--disable-component-update"],
        )
        tab = browser.new_page(viewport={"width": width, "height": 900})
        tab.emulate_media(media=media)
        tab.goto(study.report.as_uri())
        api.expect(tab.locator(".caution", has_text="2021-03-30")).to_be_visible()
        tab.evaluate("document.querySelectorAll('details').forEach(section => section.open = true)")
        cells = tab.evaluate(
            "[...document.querySelectorAll('td')].map(cell => "
            "[cell.getBoundingClientRect().right, parseFloat(getComputedStyle(cell).fontSize)])"
        )
        assert max(right for right, _ in cells) <= width
        assert min(size for _, size in cells) >= (
            14 if media == "screen" else 10.5
        )  # pixels; 8 points in print
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
