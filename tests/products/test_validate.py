"""Scoring a run against stations, and site adaptation."""

import numpy as np
import pandas as pd
import pytest

import gistel
from gistel import GistelError, GistelWarning
from tests.helpers import HERE


def record(month, path, factor=1.0, shift="0h"):
    ghi = gistel.extract(month, **HERE)["ghi"] * factor
    ghi.set_axis(ghi.index + pd.Timedelta(shift)).to_csv(path)
    return path


@pytest.mark.slow
def test_a_known_bias_is_scored_and_adapted_away(month, tmp_path):
    done = gistel.validate(
        month,
        record(month, tmp_path / "a.csv", 1 / 1.1),
        "<script>alert(1)</script>",
        **HERE,
        out=tmp_path,
        adapt=True,
    )
    overall = done.scores.query("subset == 'all'").set_index(["model", "period"])["nmbe"]
    assert overall["gistel"].to_dict() == pytest.approx({"hourly": 10, "daily": 10, "monthly": 10}, abs=0.02)
    assert abs(overall["gistel_adapted"]).max() < 0.05
    assert {"DJF", "partly cloudy"} <= set(done.scores["subset"])
    page = done.report.read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert page.count("data:image/png") == 4
    found = gistel.extract(month, **HERE, adapt=next(tmp_path.glob("adaptation_*.json")))
    np.testing.assert_allclose(found["ghi_adapted"], found["ghi"] / 1.1, atol=0.1)


@pytest.mark.parametrize(
    "factor, shift, message", [(1, "1h", "clock looks wrong"), (3.6, "0h", "kJ/m2"), (1, "365D", "in common")]
)
def test_what_is_not_model_error_is_refused(month, tmp_path, factor, shift, message):
    with pytest.raises(GistelError, match=message):
        gistel.validate(month, record(month, tmp_path / "a.csv", factor, shift), **HERE, out=tmp_path)


def test_a_record_in_two_files_is_one_station_but_two_instruments_are_two(month, tmp_path, no_plots):
    heading, *rows = record(month, whole := tmp_path / "whole.csv", 0.95).read_text().splitlines()
    for name, part in {"a.csv": rows[:300], "b.csv": rows[300:]}.items():
        (tmp_path / name).write_text("\n".join([heading, *part]))
    done = gistel.validate(month, [tmp_path / "b.csv", whole, tmp_path / "a.csv"], "X", **HERE, out=tmp_path)
    joined, alone = (part.drop(columns="station") for _, part in done.scores.groupby("station", sort=False))
    assert "monthly" in set(joined["period"])
    pd.testing.assert_frame_equal(joined, alone.reset_index(drop=True))


def test_a_correction_warns_away_from_its_place_and_its_maps(own_month, tmp_path, no_plots):
    gistel.validate(own_month, record(own_month, tmp_path / "a.csv"), "X", **HERE, adapt=True)
    saved = own_month / "validation/adaptation_x.json"
    with pytest.warns(GistelWarning, match="fitted 57 km from"):  # 0.51° of a meridian
        gistel.extract(own_month, lat=35.76, lon=3.02, adapt=saved)
    done = gistel.maps(own_month, clear_sky="ineichen", end="2021-02-01", workers=1)
    assert "validation/ is now older than the maps" in str(done)
    with pytest.warns(GistelWarning, match="other maps, with clear_sky_model = rest2"):
        gistel.extract(own_month, **HERE, adapt=saved, end="2021-02-01")


def test_a_stations_file_from_another_period_is_left_out(month, tmp_path, no_plots):
    files = record(month, tmp_path / "a.csv"), record(month, tmp_path / "b.csv", shift="365D")
    with pytest.warns(GistelWarning, match=r"b\.csv .* is left out"):
        assert gistel.validate(month, files, **HERE, out=tmp_path).scores["station"].nunique() == 1
