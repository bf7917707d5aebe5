"""The formats of services and networks, on simulated values."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import gistel
from gistel import GistelWarning, UsageError
from gistel.stations import site_list
from gistel.text import file_word
from tests.helpers import ROOT
from tests.stations.test_reader import GHI, HOURLY, PLACE, PLAIN, STARTS, clear, rows, save

INPUTS = ROOT / "tests/fixtures/inputs"
SITE = {"lat": 32.39, "lon": 3.78}
SAM = SITE | {"clock": "UTC", "label": "middle"}
DAVIS = SITE | {"clock": "+01:00", "label": "end"}


@pytest.mark.parametrize(
    "name, options",
    [
        ("solcast_15min.csv", SITE),
        ("nsrdb_30min.csv", SITE | {"clock": "+01:00"}),
        ("nsrdb_30min.csv", {}),
        ("openmeteo_hourly.csv", {}),
        ("openmeteo_hourly_algiers.csv", {}),
        ("tmy3.csv", {}),
        ("sam_zero_dni.csv", SAM),
        ("solargis_centre.csv", {}),
        ("nsrdb_hourly_utc.csv", {}),
        ("sam_zero_pressure.csv", SAM),
        ("half_hourly.epw", {}),
        ("mcclear.csv", {"columns": "ghi=ghi_clear"}),
        ("mcclear.csv", {"columns": "ghi=Clear sky GHI"}),
        ("davis_two_rows.txt", DAVIS | {"columns": "ghi=6"}),
        ("davis_two_rows.txt", DAVIS | {"columns": "time=1+2,ghi=6"}),
        ("davis_two_rows.txt", SITE | {"clock": "+01:00"}),
    ],
)
def test_each_file_gives_the_day(name, options):
    found = gistel.station(INPUTS / name, **options)
    day = found.means["ghi"]["2021-03-20"]
    assert day.sum() == pytest.approx(6402, abs=2)
    assert day.idxmax().hour == 11
    assert [day["2021-03-20 08:00"], day.max()] == pytest.approx([520, 887], abs=1)
    assert found.data["ghi"].notna().all()
    assert not found.problems + found.cautions
    assert found.site[1:3] == (32.39, 3.78)
    assert "ASSUMED UTC" not in str(found)
    assert ("pressure" in found.means, "dni" in found.means) != (True, True) or "zero" not in name


def test_no_data_days_months_and_clear_skies():
    ghi = gistel.station(INPUTS / "solargis_minus9.csv", label="middle").means["ghi"]
    assert ghi.count() == 46
    assert ghi.index[ghi.isna()].hour.tolist() == [11, 12]
    days = gistel.station(INPUTS / "openmeteo_daily.csv").means
    assert len(days) == 7
    assert days.iloc[0].to_dict() == pytest.approx(
        {"ghi": 250, "temp_max": 24.6, "temp_min": 10, "sunshine": 39400 / 3600}
    )
    months = gistel.station(INPUTS / "power_monthly.csv").means
    assert len(months) == 12
    assert months.loc["2020-01-01"].to_dict() == pytest.approx({"ghi": 150, "temp_air": 10})
    with pytest.warns(GistelWarning, match="only a modelled clear sky"):
        assert gistel.station(INPUTS / "mcclear.csv").means["ghi"].iloc[11] == 887


def test_a_real_tmy3_file_equals_pvlibs_reading():
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    theirs, about = pvlib.iotools.read_tmy3(path)
    found = gistel.station(path)
    both = found.means.join(theirs.tz_convert("UTC").shift(-1, "h").add_suffix("_pvlib")).dropna(
        subset=["ghi", "ghi_pvlib"]
    )
    assert len(both) > 8700
    assert not found.problems
    assert found.site[1:3] == (about["latitude"], about["longitude"])
    np.testing.assert_allclose(both[["ghi", "temp_air"]], both[["ghi_pvlib", "temp_air_pvlib"]])


@pytest.mark.parametrize("kind", ["csv", "json", "epw"])
def test_pvgis_typical_years_keep_their_offset(tmp_path, kind):
    hours = STARTS[::6]
    values = dict(zip(hours, clear(hours + pd.Timedelta(hours=0.1761) - pd.Timedelta("5min")), strict=True))
    where = {"latitude": 22.79, "longitude": 5.529, "elevation": 1385, "irradiance_time_offset": 0.1761}
    table = [{"time(UTC)": f"{t:%Y%m%d:%H%M}", "G(h)": g} for t, g in values.items()]
    outputs = {"months_selected": [], "tmy_hourly": table}
    lines = {
        "csv": [
            *(
                "Latitude (decimal degrees): 22.790",
                "Longitude (decimal degrees): 5.529",
                "Elevation (m): 1385",
            ),
            *("Irradiance Time Offset (h): 0.1761", "month,year", *(f"{m},2024" for m in range(1, 13))),
            *("time(UTC),T2m,G(h),SP", *(f"{t:%Y%m%d:%H%M},{t.hour},{g},86000" for t, g in values.items())),
            *("", "T2m: 2-m air temperature (degree Celsius)", "PVGIS (c) European Union, 2001-2025"),
        ],
        "json": [json.dumps({"inputs": {"location": where}, "outputs": outputs, "meta": {"inputs": {}}})],
        "epw": [
            *(
                "LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,22.79,5.529,1,1385",
                "DESIGN CONDITIONS,0",
                *["A,0"] * 4,
            ),
            *("COMMENTS 2,Irradiance Time Offset (h):-0.8239", "DATA PERIODS,1,1,Data,Thursday, 1/ 1,12/31"),
            *(
                f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,20,5,30,86000,0,0,0,{g},9999,9999" + ",0" * 19
                for t, g in values.items()
            ),
        ],
    }
    found = gistel.station(save(tmp_path, lines[kind]))
    assert found.middles[0] == np.datetime64("2024-02-13T00:10:34")
    assert not found.problems
    np.testing.assert_allclose(found.means["ghi"][hours[:-1]], HOURLY[:-1], atol=12)


def test_surfrad_and_the_climate_reference_network(tmp_path):
    ends = STARTS + pd.Timedelta("10min") + pd.Timedelta(seconds=240 * (5.529 + 105)).round("10min")
    surfrad = [" Somewhere", "   22.79  105.00 1385 m version 1"] + [
        f" {t.year} {t.day_of_year} {t.month} {t.day} {t.hour} {t.minute} 0 0 {g} {int(i == 70)}"
        + " -9999.9 1" * 19
        for i, (t, g) in enumerate(zip(ends, GHI, strict=True))
    ]
    five_minutes, hourly = (
        [
            f"53131 {t:%Y%m%d %H%M} 20240101 0000 3 -105.00 22.79 {before} {g} {3 * (i == 70)}{after}"
            for i, (t, g) in enumerate(zip(ends, GHI, strict=True))
        ]
        for before, after in [("-9999.0 0", " 0 C 0 -9999 0" + " 0" * 6), ("0 -9999.0 0 0 0", " 0" * 23)]
    )
    for lines in (surfrad, five_minutes, hourly):
        found = gistel.station(save(tmp_path, lines))
        assert found.site[1:3] == (22.79, -105)
        assert not found.problems
        assert list(found.data) == ["ghi"]
        np.testing.assert_array_equal(found.data["ghi"], np.where(np.arange(len(GHI)) == 70, np.nan, GHI))
        assert found.data.index[0] == ends[0] - pd.Timedelta("10min")


@pytest.mark.parametrize(
    "head, shift",
    [
        (["Latitude;22,79", "Longitude;5,529", "Time zone;1", "Period end;Global"], "70min"),
        (["Site;Lat;Lon;Timezone", "A;22,79;5,529;Africa/Algiers", "", "Start time;GHI"], "60min"),
        (
            ["lat: 22.79, lon: 5.529", "Times are UTC and mark the middle of each interval", "Date;GHI"],
            "5min",
        ),
        (
            [
                "Latitude = 22.79",
                "Longitude = 5.529",
                "Heure TU, fin de la période",
                "Date;Rayonnement global",
            ],
            "10min",
        ),
    ],
)
def test_plain_hints_in_an_unknown_layout(tmp_path, head, shift):
    found = gistel.station(save(tmp_path, head + rows("{t:%Y-%m-%d %H:%M};{g}", shift)))
    assert found.site[1:3] == (22.79, 5.529)
    assert not found.problems
    np.testing.assert_allclose(found.means["ghi"], HOURLY, atol=0.1)


def test_a_second_table_is_not_read_as_the_first(tmp_path):
    with pytest.warns(GistelWarning, match="line 435: a second table"):
        assert len(
            gistel.station(save(tmp_path, [*PLAIN, "", "time,temperature", "2024-02-20,30"])).data
        ) == len(GHI)


@pytest.mark.parametrize(
    "line", ["Longitude : 0,28 Ouest", "Longitude (°W): 0.28", "lon = 0.28° W", "Longitude (east): -0.28"]
)
def test_west_is_negative(tmp_path, line):
    assert (
        gistel.station(
            save(tmp_path, ["Latitude: 27.9", line, *(row.replace(",", ";") for row in PLAIN)])
        ).site[2]
        == -0.28
    )
    assert site_list.read(save(tmp_path, ["name,Latitude (°N),Longitude (°W)", "Tindouf,27.67,8.13"]))[0][
        1:3
    ] == (27.67, -8.13)


def test_a_wide_davis_export_and_mixed_instants(tmp_path):
    head = ["\t\tTemp\tHi\tLow\tWind\tSolar\tHi Solar", "Date\tTime\tOut\tTemp\tTemp\tDir\tRad.\tRad."]
    found = gistel.station(
        save(tmp_path, head + rows("{t:%d/%m/%y\t%H:%M}\t{t.hour}\t2\t1\tNW\t{g}\t0", "10min"))
    )
    np.testing.assert_allclose(found.means["ghi"], HOURLY)
    mixed = save(
        tmp_path, ["time,shortwave_radiation,direct_normal_irradiance_instant", *rows("{t},{g},{g}")]
    )
    assert list(gistel.station(mixed).means) == ["ghi"]
    assert not gistel.station(INPUTS / "power_monthly.csv").dropped


@pytest.mark.parametrize(
    "column, cell", [("pressure", "broken"), ("pressure", "{i}"), ("dni (lux/m)", "{i}"), ("t,ta", "{i},1")]
)
def test_a_fault_in_an_optional_column_only_leaves_it_out(tmp_path, column, cell):
    lines = [
        f"{PLAIN[0]},{column}",
        *(f"{line},{cell.format(i=i + 2000)}" for i, line in enumerate(PLAIN[1:])),
    ]
    found = gistel.station(save(tmp_path, lines), **PLACE)
    assert "Left out: " in str(found)
    assert list(found.means) == ["ghi"]


@pytest.mark.parametrize("name", ["sites_city.csv", "sites_name_fr.csv"])
def test_site_lists_keep_their_names(tmp_path, name):
    run = shutil.copytree(ROOT / "tests/fixtures/run_v1", tmp_path / "run")
    assert gistel.extract(run, sites=INPUTS / name).reset_index()["site"][0] == "Alger"


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "cp1256"])
def test_arabic_names_survive(month, archive, tmp_path, encoding):
    sites = save(tmp_path, ["الاسم;خط العرض;خط الطول", "الجزائر;36,27;3,02"], encoding)
    (site,) = site_list.read(sites)
    gistel.extract(month, sites=sites, out=tmp_path / "a.csv")
    station = archive.write_station(tmp_path / "s.csv", site, pd.Timestamp("2021-02-01").date(), 24)
    done = gistel.validate(month, station, adapt=True, out=tmp_path)
    assert all(
        "الجزائر" in path.read_text("utf-8")
        for path in (tmp_path / "a.csv", done.report, tmp_path / "scores.csv")
    )
    assert (tmp_path / "adaptation_الجزائر_simulated.json").exists()
    assert file_word("Béni Abbès") == "beni_abbes"


def test_no_input_is_written_over(month, tmp_path):
    table = save(tmp_path, ["time,aod550", "2021-02-01T12:00Z,0.3"])
    (link := tmp_path / "link.csv").hardlink_to(table)
    correction = tmp_path / "correction.csv"
    correction.write_text('{"site": "x", "latitude": 36, "longitude": 3, "gain": 1, "offset": 0}')
    calls = [
        lambda: gistel.station(table, out=link),
        lambda: gistel.series(INPUTS / "tmy3.csv", 30, 3, aerosol=table, out=table),
        lambda: gistel.run_model("rest2", "Adrar", aerosol=tmp_path / "r*.csv", out=table),
        lambda: gistel.compare_models(INPUTS / "tmy3.csv", aerosol=table, out=table),
        lambda: gistel.extract(month, lat=36, lon=3, adapt=correction, out=correction),
        lambda: gistel.extract(month, lat=36, lon=3, out=month / "hourly/2021/gistel_20210201.nc"),
    ]
    for call in calls:
        with pytest.raises(UsageError, match="would be overwritten"):
            call()
