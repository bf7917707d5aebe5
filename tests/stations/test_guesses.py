"""Tables as theses and loggers hold them: a guess must fit the values, and nothing vanishes in silence."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gistel
from gistel import GistelError, GistelWarning, UsageError
from tests import reference
from tests.stations.test_checks import SEEDED, advised, truth
from tests.stations.test_formats import INPUTS
from tests.stations.test_reader import PLACE, save

DAILY = {"lat": 36.7, "lon": 3.2, "columns": "time=YYYYMMDD,ghi=Q"}
LOGGER = {"lat": 37.09, "lon": -2.36, "columns": "ghi=Pyr_Avg"}


def test_impossible_weather_is_left_out_with_a_note():
    found = gistel.station(INPUTS / "daily_tenths.txt", **DAILY, units="J/cm2")
    assert found.means.iloc[0].to_dict() == pytest.approx({"ghi": 66.32}, abs=0.005)
    for name in ("temp_max", "temp_min", "pressure", "relative_humidity"):
        assert f"Left out: {name}." in str(found)
    assert "Not used: STN, SQ, UG" in str(found)


def test_the_advice_on_tenths_and_on_another_column_works():
    assert "--units temp_max=0.1°C" in str(
        gistel.station(INPUTS / "daily_tenths.txt", **DAILY, units="J/cm2")
    )
    stated = {
        "units": "ghi=J/cm2,temp_max=0.1°C,temp_min=0.1C",
        "columns": DAILY["columns"] + ",relative_humidity=UG",
    }
    first = gistel.station(INPUTS / "daily_tenths.txt", **DAILY | stated).means.iloc[0]
    assert first[["temp_max", "temp_min", "relative_humidity"]].tolist() == pytest.approx([13.1, 4.8, 0.79])


@pytest.mark.parametrize(
    "heading, units, expected",
    [
        ("ghi (0.1 W/m2),T (0.1 °C)", None, [50, 21.5]),
        ("ghi,Température (1/10 °C)", "0.001 kWh/m2", [500, 21.5]),
        ("ghi,temp_air", "ghi=Wh/m2/h,temp_air=dixièmes de degré", [500, 21.5]),
        ("ghi (W/m2 x 10),temp_air", None, "unknown unit"),
        ("ghi,temp_air", "W/m2/nm", "unknown unit"),
        ("ghi,temp_air", "ghi=W/m2,temp_air=10th C", "unknown unit"),
        ("ghi,temp_air", "ghi=W/m2,temp_air=C", "impossible as temp_air"),
    ],
)
def test_a_unit_is_understood_wholly_or_refused(tmp_path, heading, units, expected):
    path = save(tmp_path, [f"time,{heading}", "2024-02-01 10:00,500,215", "2024-02-01 11:00,100,225"])
    if isinstance(expected, str):
        with pytest.raises(UsageError, match=expected):
            gistel.station(path, units=units)
    else:
        assert gistel.station(path, units=units).data.iloc[0].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"columns": "ghi=ssrd", "units": "J/m2"}])
def test_era5s_ssrd_is_the_energy_of_the_hour_before(options):
    found = gistel.station(INPUTS / "era5_point.csv", **options)
    day = found.means["ghi"]["2021-03-20"]
    assert found.site[1:3] == (32.5, 3.75)
    assert [day.iloc[8], day.max(), day.sum()] == pytest.approx([501, 866, 6203], abs=1)
    assert day.idxmax().hour == 11
    assert not found.problems


def test_era5s_monthly_rows_keep_their_month(tmp_path):
    rows = [f"2021-{month:02d}-01 06:00:00,{month}8000000,32.5,3.75" for month in (1, 2)]
    found = gistel.station(save(tmp_path, ["valid_time,ssrd,latitude,longitude", *rows]))
    assert found.means["ghi"]["2021-01"].item() == pytest.approx(18e6 / 86400)


@pytest.mark.parametrize(
    "name",
    [
        "months_jui.csv",
        "months_jui_across.txt",
        "months_letters.txt",
        "months_hr.txt",
        "months_hr_dotted.txt",
    ],
)
def test_twelve_months_are_known_by_their_place(name):
    months = gistel.run_model("page", "Ghardaia", weather=INPUTS / name)
    assert months.index.month.tolist() == list(range(1, 13))
    assert months["H/H0"].iloc[5] == pytest.approx(0.604, abs=5e-4)
    assert ("relative_humidity = H" in " ".join(months.attrs["notes"])) == ("_hr" in name)


def test_hr_is_humidity_where_its_unit_or_its_values_say_so(tmp_path):
    assert gistel.station(INPUTS / "daily_hr.csv", "Algiers").means["relative_humidity"].iloc[
        0
    ] == pytest.approx(0.79)
    hours = gistel.station(INPUTS / "hourly_hr.csv", "Ghardaia").means
    assert len(hours) == 72
    assert hours["ghi"].sum() == pytest.approx(18642, abs=1)
    assert hours["relative_humidity"].iloc[0] == pytest.approx(0.55)
    bare = save(tmp_path, (INPUTS / "daily_hr.csv").read_text("utf-8").replace(" (%)", "").splitlines())
    assert gistel.station(bare, "Algiers").means["relative_humidity"].iloc[0] == pytest.approx(0.79)
    clock = save(tmp_path, ["date,hr,ghi", "2024-02-01,10,500", "2024-02-01,11,600"])
    assert gistel.station(clock).means.index.hour.tolist() == [10, 11]


def test_a_row_of_numbers_without_a_date_is_a_caution_but_a_total_is_not(tmp_path):
    rows = ["Mois;GHI (kWh/m2/day)", "jan;3,1", "fev;4,2", "jui;7,9", "Moyenne;5,1"]
    with pytest.warns(GistelWarning, match=r"1 rows have numbers but no date.*line 4, with 'jui'"):
        gistel.station(save(tmp_path, rows))


def test_a_clock_with_summer_time_is_named_and_its_advice_works():
    for clock in ("+01:00", "+02:00"):
        (problem,) = gistel.station(INPUTS / "toa5_summer_time.csv", **LOGGER, clock=clock).problems
        assert "the clock changes" in problem
        assert "--clock Europe/Madrid" in problem
    for options in (advised(problem), {"clock": "Europe/Madrid"}):
        found = gistel.station(INPUTS / "toa5_summer_time.csv", **LOGGER, **options)
        assert not found.problems
        assert found.means["ghi"].count() == 192
        assert found.means["ghi"].sum() == pytest.approx(50122, abs=1)
        assert found.means["temp_air"].mean() == pytest.approx(17.9, abs=0.05)


def test_coordinates_in_every_row_and_a_column_of_uncertainty(tmp_path):
    found = gistel.station(INPUTS / "monthly_coordinates.csv", date_order="dmy")
    assert found.site[:3] == ("Roof", 36.7, 3.2)
    assert found.means.iloc[0].to_dict() == pytest.approx({"ghi": 94.2, "temp_air": 8.9}, abs=0.05)
    with pytest.raises(GistelError, match="highest and the lowest temperature"):  # and not for its place
        gistel.compare_models(INPUTS / "monthly_coordinates.csv", date_order="dmy")
    moving = save(tmp_path, ["time,lat,lon,ghi", "2024-02-01 10:00,30,2,500", "2024-02-01 11:00,31,2,600"])
    with pytest.warns(GistelWarning, match="change from row to row"):
        assert gistel.station(moving).site is None


@pytest.mark.parametrize("path", sorted(INPUTS.iterdir()), ids=lambda path: path.name)
def test_no_message_names_an_option_that_its_command_lacks(path, month, cli):
    known = set(reference.promises())
    calls = {
        "gistel extract": ["extract", month, "--sites", path, "--end", "2021-02-01"],
        "gistel series": ["series", path, "--lat", 30, "--lon", 2],
        "gistel scan": ["scan", month / "run.json", "--boundary", path],
    }
    for command, words in calls.items():
        errors = re.sub(r"`.*?`", "", cli(*words)[2])
        assert {f"{command} {flag}" for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]+", errors)} <= known, (
            errors
        )


WEATHER = {
    "temp_air": (["T (°C)", "Température (°C)", "AirTC_Avg", "Temp. air [degC]", "Ta"], 10, 35),
    "relative_humidity": (["HR (%)", "H.R (%)", "Humidité relative (%)", "RH_Avg", "HR"], 12, 95),
    "pressure": (["Pression (hPa)", "Pres", "station pressure [mbar]"], 850, 865),
}
# These mean nothing to gistel, though some look as if they did.
STRANGERS = {
    "Vent (m/s)": (0, 12), "RECORD": (1, 9000), "Batt_V": (11, 14), "H (%)": (5, 90), "SP (%)": (0, 100),
    "G (°C)": (5, 40), "TX (mm)": (0, 30), "Incertitude globale (W/m²)": (2, 20), "Mn (%)": (0, 100),
}  # fmt: skip


@pytest.mark.slow
@SEEDED
@given(
    step=st.sampled_from([10, 30, 60]),
    times=st.sampled_from(
        ["Date;Heure", "Jour;Hr", "TIMESTAMP", "Année;Mois;Jour;Heure;Minute", "DATE;HEURE TU"]
    ),
    ghi=st.sampled_from(
        ["Rayonnement global (W/m²)", "G (W/m2)", "SlrW_Avg", "Éclairement", "Insolation (W/m²)"]
    ),
    weather=st.fixed_dictionaries(
        {}, optional={name: st.sampled_from(own[0]) for name, own in WEATHER.items()}
    ),
    strangers=st.lists(st.sampled_from(list(STRANGERS)), unique=True, max_size=4),
    order=st.randoms(use_true_random=False),
)
def test_french_and_logger_headings_read_back_among_strange_columns(
    tmp_path, step, times, ghi, weather, strangers, order
):
    sky, random = truth(step), np.random.default_rng(step)
    formats = {1: ["%Y-%m-%d %H:%M"], 2: ["%d/%m/%Y", "%H:%M"], 5: ["%Y", "%m", "%d", "%H", "%M"]}[
        times.count(";") + 1
    ]
    table = pd.DataFrame(
        {name: sky.index.strftime(form) for name, form in zip(times.split(";"), formats, strict=True)}
    )
    columns = {ghi: sky["ghi"].to_numpy()}
    columns |= {heading: random.uniform(*WEATHER[name][1:], len(sky)) for name, heading in weather.items()}
    columns |= {heading: random.uniform(*STRANGERS[heading], len(sky)) for heading in strangers}
    table = table.assign(
        **{heading: columns[heading].round(1) for heading in order.sample(list(columns), len(columns))}
    )
    found = gistel.station(
        save(tmp_path, table.to_csv(sep=";", decimal=",", index=False).splitlines()), **PLACE
    )
    np.testing.assert_allclose(found.data["ghi"], sky["ghi"], atol=0.06)
    assert set(found.data) == {"ghi", *weather}
    for name, heading in weather.items():
        np.testing.assert_allclose(
            found.data[name], table[heading] / (100 if name == "relative_humidity" else 1)
        )
    unused = next((note for note in found.notes if note.startswith("Not used")), "")
    assert all(heading in unused for heading in strangers)


@pytest.mark.parametrize(
    "lines, options",
    [
        (["time;GHI;ssrd", "2024-02-01 10:00;500;9", "2024-02-01 11:00;600;8"], {}),
        (["time;Pyr;ssrd", "2024-02-01 10:00;500;9", "2024-02-01 11:00;600;8"], {"columns": "ghi=Pyr"}),
        (["# gaps filled from ERA5 ssrd", "time;GHI", "2024-02-01 10:00;500", "2024-02-01 11:00;600"], {}),
        (
            ["time;GHI;ssrd", "2024-02-01 11:00;9;1800000", "2024-02-01 12:00;8;2160000"],
            {"columns": "ghi=ssrd"},
        ),
        (["date;heure;ssrd", "2024-02-01;11:00;1800000", "2024-02-01;12:00;2160000"], {}),
        (["year,month,day,hour,ssrd", "2024,2,1,11,1800000", "2024,2,1,12,2160000"], {}),
    ],
)
def test_a_table_is_era5s_only_if_its_ghi_is_ssrd(tmp_path, lines, options):
    ghi = gistel.station(save(tmp_path, lines), **options).data["ghi"]
    assert ghi.index.hour.tolist() == [10, 11]
    assert ghi.tolist() == pytest.approx([500, 600])


@pytest.mark.parametrize(
    "heading, stamp",
    [
        ("time", "2024-02-01 1{}:00"),
        ("time", "2024-02-01 10:0{}"),
        ("date;heure", "2024-02-01;1{}"),
        ("date", "2024-02-1{}"),
    ],
)
@pytest.mark.parametrize("percents", [[15, 15, 15, 15], [20, 20, 21, 22], [23, 22, 21, 20]])
def test_dry_air_is_not_the_clock(tmp_path, heading, stamp, percents):
    rows = [f"{stamp.format(row)};{percent};20{row}" for row, percent in enumerate(percents)]
    station = gistel.station(save(tmp_path, [f"{heading};HR;GHI", *rows]))
    assert (100 * station.data["relative_humidity"]).tolist() == pytest.approx(percents)


def test_an_hour_beside_its_timestamp_is_not_humidity(tmp_path):
    lines = ["time;hr;ghi", "2024-02-01 10:00;10;500", "2024-02-01 11:00;11;600"]
    assert list(gistel.station(save(tmp_path, lines)).data) == ["ghi"]


@pytest.mark.parametrize("unit, cell", [("K Wh/M2/J", "3,6"), ("kWh/m2/j", "٣٫٦"), ("kWh/m2/j", "３,６")])
def test_a_prefix_apart_and_other_digits(tmp_path, unit, cell):
    lines = [f"Date;Rg ({unit})", f"2024-01-15;{cell}", "2024-01-16;4,8"]
    assert gistel.station(save(tmp_path, lines)).data["ghi"].tolist() == pytest.approx([150, 200])


@pytest.mark.parametrize("longitude", ["3.2, W. Alger", "3.2 (W. de Blida)", "3,2;O. Smar"])
def test_the_initial_of_a_wilaya_is_not_the_west(tmp_path, longitude):
    lines = [
        "# Latitude: 36.7",
        f"# Longitude: {longitude}",
        "time;GHI",
        "2024-02-01 10:00;500",
        "2024-02-01 11:00;600",
    ]
    with pytest.warns(GistelWarning, match="ASSUMED to start a name"):
        assert gistel.station(save(tmp_path, lines)).site.longitude == 3.2
