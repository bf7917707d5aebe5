"""A unit is understood wholly, or its column is left out with the cause."""

import re

import pytest

import gistel
from gistel import UsageError
from tests.stations.test_reader import save

STAMPS = {
    "hourly": ["2024-02-01 10:00", "2024-02-01 11:00"],
    "daily": ["2024-02-01", "2024-02-02"],
    "monthly": ["2024-04", "2024-05"],
}


def read(folder, heading, value, step="hourly", unit_cell=None, **options):
    lines = [f"time;GHI (W/m2);{heading}", *(f"{stamp};200;{value}" for stamp in STAMPS[step])]
    if unit_cell:
        lines.insert(1, f";;{unit_cell}")
    return gistel.station(save(folder, lines), **options)


@pytest.mark.parametrize(
    "heading, value, step, hours_per_day",
    [
        ("Insolation (dixièmes)", 80, "monthly", 8),
        ("Insolation (dixième d’heure)", 80, "monthly", 8),
        ("Insolation (1/10ème h)", 80, "monthly", 8),
        ("Insolation (1/10)", 80, "daily", 8),
        ("Insolation (min/jour)", 480, "monthly", 8),
        ("Insolation (en minutes par jour)", 480, "monthly", 8),
        ("Insolation (h/mois)", 15, "monthly", 0.5),
        ("Insolation (cumul min)", 15, "daily", 0.25),
        ("Insolation (min/h)", 30, "hourly", 12),
        ("Insolation (secondes)", 1800, "hourly", 12),
    ],
)
def test_sunshine_in_its_units(tmp_path, heading, value, step, hours_per_day):
    assert read(tmp_path, heading, value, step).data["sunshine"].iloc[0] == pytest.approx(hours_per_day)


def test_sunshine_cannot_be_longer_than_its_row(tmp_path):
    assert "Left out: sunshine. sunshine is longer than the 60 minutes" in str(
        read(tmp_path, "Insolation", 30)
    )
    assert read(tmp_path, "Insolation", 30, units="sunshine=min").data["sunshine"].iloc[0] == pytest.approx(
        12
    )


@pytest.mark.parametrize(
    "heading, value, name, expected",
    [
        ("Pression (mmHg)", 720, "pressure", 959.92),
        ("Tension vapeur (mmHg)", 8, "vapour_pressure", 10.67),
        ("Visibility (miles)", 10, "visibility", 16.09),
        ("Temp (ºF)", 50, "temp_air", 10),
        ("Temp (℉)", 50, "temp_air", 10),
        ("T air (°F, 2 m)", 50, "temp_air", 10),
        ("Temp (moy. °F)", 50, "temp_air", 10),
        ("Temp (2m °C)", 20, "temp_air", 20),
        ("Pressure (station hPa)", 950, "pressure", 950),
        ("T air (2 m)", 20, "temp_air", 20),
        ("T air (°C) (sonde 1)", 20, "temp_air", 20),
        ("T (10ème de °C)", 50, "temp_air", 5),
        ("T (°C, dixièmes)", 50, "temp_air", 5),
        ("Precipitable water (mm, total)", 8, "precipitable_water", 0.8),
    ],
)
def test_weather_in_its_units(tmp_path, heading, value, name, expected):
    assert read(tmp_path, heading, value).data[name].iloc[0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    "heading, unit_cell, name",
    [
        ("Visibility (furlongs)", None, "visibility"),
        ("Visibility", "furlongs", "visibility"),
        ("T (°Réaumur)", None, "temp_air"),
        ("T (centièmes de °C)", None, "temp_air"),
        ("T (0.1 °C) (1/10)", None, "temp_air"),
        ("T (°C) (°F)", None, "temp_air"),
        ("Insolation (quarts d'heure)", None, "sunshine"),
    ],
)
def test_no_unit_is_assumed_in_place_of_an_unknown_one(tmp_path, heading, unit_cell, name):
    station = read(tmp_path, heading, 10, "daily", unit_cell)
    assert name not in station.data
    assert f"Left out: {name}. unknown unit" in str(station)


def test_the_advice_on_an_unknown_unit_can_be_pasted(tmp_path):
    advice = re.search(r"--units (\S+) \(known", str(read(tmp_path, "T (abri)", 20)))[1]
    assert read(tmp_path, "T (abri)", 20, units=advice).data["temp_air"].iloc[0] == 20


def test_an_ordinal_sign_is_a_degree_sign(tmp_path):
    assert read(tmp_path, "T", 20, units="temp_air=ºC").data["temp_air"].iloc[0] == 20


def test_a_count_of_instruments_is_no_factor(tmp_path):
    rows = ["2024-02-01 10:00;500", "2024-02-01 11:00;600"]
    assert gistel.station(save(tmp_path, ["time;GHI CMP11 x 2 (W/m2)", *rows])).data["ghi"].iloc[0] == 500
    with pytest.raises(UsageError, match="unknown unit"):
        gistel.station(save(tmp_path, ["time;GHI CMP11 x 10 (W/m2)", *rows]))


def irradiance_file(folder, heading):
    return save(folder, [f"time;{heading}", "2024-02-01 10:00;500", "2024-02-01 11:00;600"])


@pytest.mark.parametrize(
    "heading",
    [
        *(
            f"GHI ({unit})"
            for unit in ("mV", "µV", "mV DC", "0.1 mV", "V, avg", "4-20 mA", "klux", "Ly", "kW")
        ),
        *("GHI_mV", "GHI en mV", "GHI_lux"),
        *("GHI\n;mV", "GHI\n;V"),  # in a row of units
    ],
)
def test_watts_are_not_assumed_for_an_irradiance_in_another_unit(tmp_path, heading):
    file = irradiance_file(tmp_path, heading)
    with pytest.raises(UsageError, match="unknown unit"):
        gistel.station(file)
    assert gistel.station(file, units="W/m2").data["ghi"].iloc[0] == 500


@pytest.mark.parametrize("heading", ["GHI (CMP11, cal)", "GHI_V2", "Solar radiation (thermal sensor)"])
def test_a_remark_on_the_sensor_is_no_unit(tmp_path, heading):
    assert gistel.station(irradiance_file(tmp_path, heading)).data["ghi"].iloc[0] == 500
