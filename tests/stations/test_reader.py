import gzip

import numpy as np
import pandas as pd
import pvlib
import pytest

import gistel
from gistel import GistelError, UsageError
from gistel.stations import site_list
from gistel.stations.tables import files

PLACE = {"lat": 22.79, "lon": 5.529}
STARTS = pd.date_range("2024-02-13", periods=3 * 144, freq="10min", tz="UTC")


def clear(times):
    return (
        pvlib.location.Location(22.79, 5.529, altitude=1385)
        .get_clearsky(times + pd.Timedelta("5min"))["ghi"]
        .to_numpy()
        .round(1)
    )


GHI = clear(STARTS)
HOURLY = GHI.reshape(-1, 6).mean(axis=1)


def rows(pattern, shift="0min", factor=1.0):
    return [
        pattern.format(t=t, g=round(g * factor, 4))
        for t, g in zip(STARTS + pd.Timedelta(shift), GHI, strict=True)
    ]


def french(line):
    return line.replace(".", ",")


def hour_24(line):
    return (
        line
        if ";00:00;" not in line
        else f"{pd.to_datetime(line[:10], dayfirst=True) - pd.Timedelta('1D'):%d/%m/%Y};24:00{line[16:]}"
    )


PLAIN = ["time,ghi", *rows("{t:%Y-%m-%d %H:%M},{g}")]
FORMS = {
    "plain": (PLAIN, "utf-8", {}),
    "offset": (["Timestamp\tGHI (W/m2)", *rows("{t:%Y-%m-%dT%H:%M:%S}+01:00\t{g}", "1h")], "utf-16", {}),
    "french": (
        [
            "Station de mesure;;",
            "",
            "Date;Heure;Éclairement (W/m²)",
            *map(french, rows("{t:%d/%m/%Y;%H:%M};{g}", "1h")),
        ],
        "cp1252",
        {"clock": "Africa/Algiers"},
    ),
    "hour 24": (
        [
            "DATE;HEURE TU;Rayonnement global (J/cm2)",
            *map(hour_24, rows("{t:%d/%m/%Y;%H:%M};{g}", "10min", 0.06)),
        ],
        "utf-8-sig",
        {},
    ),
    "middle": (
        ["time,Global [kJ/m2]", *rows("{t:%m/%d/%Y %I:%M %p},{g}", "5min", 0.6)],
        "utf-8",
        {"label": "middle"},
    ),
    "parts": (
        [
            "year,month,day,hour,minute,ghi_Wh/m2",
            *rows("{t.year},{t.month},{t.day},{t.hour},{t.minute},{g}", factor=1 / 6),
        ],
        "utf-8",
        {},
    ),
    "named": (
        ["quand|Pyr 1|Pyr 2", *rows("{t:%d %b %Y %Hh%M}|0|{g}", factor=6e-4)],
        "utf-8",
        {"columns": "time=quand,ghi=Pyr 2", "units": "MJ/m2"},
    ),
    "untidy": ([PLAIN[0], *PLAIN[:0:-1], ",", "", PLAIN[0], *PLAIN[70:80], "Total,12"], "utf-8", {}),
    "toa5": (
        [
            '"TOA5","x","CR1000"',
            '"TIMESTAMP","RECORD","SlrW_Avg"',
            '"TS","RN","W/m^2"',
            '"","","Avg"',
            *rows('"{t:%Y-%m-%d %H:%M:%S}",1,{g}', "10min"),
        ],
        "utf-8",
        {},
    ),
}


def save(tmp_path, lines, encoding="utf-8"):
    (path := tmp_path / "record.csv").write_bytes("\r\n".join(lines).encode(encoding))
    return path


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_hours(tmp_path, form):
    lines, encoding, options = FORMS[form]
    found = gistel.station(save(tmp_path, lines, encoding), **PLACE, **options)
    assert not found.problems
    assert found.means.index[0] == STARTS[0]
    np.testing.assert_allclose(found.means["ghi"], HOURLY, atol=0.1)


def test_xlsx_and_true_solar_time(tmp_path):
    pd.DataFrame({"Date": STARTS.date, "Heure": STARTS.time, "Rayonnement global": GHI}).to_excel(
        tmp_path / "a.xlsx", index=False, startrow=2
    )
    np.testing.assert_allclose(gistel.station(tmp_path / "a.xlsx").means["ghi"], HOURLY)
    lead = pd.Timedelta(
        minutes=4 * 5.529
        + pvlib.solarposition.spa_python(STARTS[200:201], 22.79, 5.529)["equation_of_time"].iloc[0]
    )
    solar = [
        f"{t:%Y-%m-%d %H:%M},{g:.1f}"
        for t, g in zip(STARTS[::6], clear(STARTS - lead).reshape(-1, 6).mean(axis=1), strict=True)
    ]
    found = gistel.station(save(tmp_path, ["time,ghi", *solar]), **PLACE, clock="solar").means["ghi"]
    np.testing.assert_allclose(found[STARTS[::6][1:-1]], HOURLY[1:-1], atol=6)


def test_epw_and_power(tmp_path):
    head = ["LOCATION,Tam,,DZA,x,1,22.79,5.529,1.0,1385", "DESIGN CONDITIONS,0", *["COMMENTS,0"] * 6]
    local = STARTS[::6] + pd.Timedelta("1h")
    body = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,20,5,30,86000,0,0,0,{g},9999,9999" + ",0" * 19
        for t, g in zip(local, HOURLY, strict=True)
    ]
    found = gistel.station(save(tmp_path, head + body))
    np.testing.assert_allclose(
        found.means[["ghi", "pressure", "relative_humidity"]], [[g, 860, 0.3] for g in HOURLY]
    )
    power = [
        "-BEGIN HEADER-",
        "Location: latitude  22.79   longitude 5.53",
        "ALLSKY_SFC_SW_DWN  Irradiance (kW-hr/m^2/day)",
        "-END HEADER-",
    ]
    found = gistel.station(
        save(tmp_path, [*power, "YEAR,DOY,ALLSKY_SFC_SW_DWN", "2024,44,6.0", "2024,45,-999"])
    )
    assert found.means["ghi"].dropna().to_dict() == {STARTS[0]: 250}


@pytest.mark.parametrize(
    "shift, factor, problem",
    [
        ("1h", 1, "60 minutes later"),
        ("-30min", 1, "30 minutes earlier"),
        ("0min", 3.6, "unit looks wrong"),
        ("0min", 0.6, "kJ/m2 would fit"),
    ],
)
def test_a_wrong_clock_or_unit_is_caught(tmp_path, shift, factor, problem):
    with pytest.warns(gistel.GistelWarning, match=problem):
        gistel.station(save(tmp_path, ["time,ghi", *rows("{t:%Y-%m-%d %H:%M},{g}", shift, factor)]), **PLACE)


def test_what_is_dropped_is_counted(tmp_path):
    ghi = GHI.copy()
    ghi[5] = -3
    ghi[60] = 2500
    ghi[72:80] = 800
    ghi[210:212] = -999
    found = gistel.station(
        save(tmp_path, ["time,ghi", *(f"{t},{g}" for t, g in zip(STARTS, ghi, strict=True))]), **PLACE
    )
    assert found.dropped == {
        "ghi values outside physical limits": 1,
        "stuck ghi values": 8,
        "values of ghi that are empty, or stand for missing data": 2,
        "incomplete hours": 2,
    }
    assert found.means["ghi"].iloc[0] == 0
    assert found.means["ghi"].iloc[10] == pytest.approx(HOURLY[10], rel=0.005)


@pytest.mark.parametrize(
    "text, message",
    [
        ("date;ghi\n01/02/2024 10:00;5\n01/02/2024 11:00;6", "--date-order"),
        ("time;ghi\n2024-02-01 10:00;1,012\n2024-02-01 11:00;987", "--decimal"),
        ("time,ghi\n2024-02-01 10:00,512,5\n2024-02-01 11:00,600,1", "line 2: more values"),
        ("time,ghi\n2024-02-01 10:00,5\n2024-02-31 11:00,6", "line 3: '2024-02-31 ' is not a date"),
        ("time,ghi\n2024-02-01 10:00,5\n2024-02-01 11:00,6O0", "line 3: '6O0'"),
        ("time,global 1,global 2\n2024-02-01 10:00,5,6", "--columns ghi=NAME"),
        ("date,heure locale,ghi\n2024-02-01,10:00,5", "--clock"),
        ("time,ghi (BTU/ft2)\n2024-02-01 10:00,5", "--units"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(GistelError, match=message):
        gistel.station(save(tmp_path, [text]))


def test_the_size_limit_holds_through_gzip(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 5000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"0" * 10**6))
    for path in (save(tmp_path, PLAIN), tmp_path / "a.gz"):
        with pytest.raises(GistelError, match="the limit for a table"):
            gistel.station(path)


@pytest.mark.slow
def test_fuzzed_tables_give_only_our_errors(tmp_path, modest_memory):
    random, refused = np.random.default_rng(3), 0
    for lines, encoding, options in FORMS.values():
        original = np.frombuffer("\n".join(lines[:4] + lines[60:75]).encode(encoding), np.uint8)
        for _ in range(50):
            data, count = original.copy(), random.integers(1, 5)
            data[random.integers(len(data), size=count)] = random.choice(
                list(b'0123456789,;:./-"\n e\0\xff'), count
            )
            (tmp_path / "f.csv").write_bytes(
                data[: random.integers(len(data)) if random.random() < 0.2 else None]
            )
            try:
                str(gistel.station(tmp_path / "f.csv", **PLACE, **options))
            except GistelError:
                refused += 1
    assert 100 < refused < 440


def test_pvgis_with_a_slope_of_zero(tmp_path):
    head = [
        "Latitude (decimal degrees):\t22.790",
        "Longitude (decimal degrees):\t5.529",
        "Elevation (m):\t1385",
    ]
    head += ["Radiation database:\tPVGIS-SARAH2", "", "", "Slope: 0 deg. ", "Azimuth: 0 deg. "]
    middles = STARTS[::6] + pd.Timedelta("30min")
    body = [
        f"{t:%Y%m%d:%H%M},{0.8 * g:.2f},{0.2 * g:.2f},0.0,0.0" for t, g in zip(middles, HOURLY, strict=True)
    ]
    found = gistel.station(save(tmp_path, [*head, "time,Gb(i),Gd(i),Gr(i),Int", *body, "", "PVGIS"]))
    np.testing.assert_allclose(found.means[["ghi", "dhi"]], np.outer(HOURLY, [1, 0.2]), atol=0.02)
    assert not found.problems
    assert found.site.altitude == 1385


def test_a_site_far_from_the_files_own_is_pointed_out(tmp_path):
    path = save(tmp_path, ["# Latitude: 23.79", "# Longitude: 5.529", *PLAIN])
    with pytest.warns(gistel.GistelWarning, match="from 23.79N 5.529E, 111 km from Tamanrasset"):
        assert gistel.station(path, "Tamanrasset").site.latitude == 22.79


def test_several_stations_in_one_file_are_refused(tmp_path):
    lines = [
        "station,month,ghi",
        *(f"{n},{m},{g + m}" for n, g in [("A", 200), ("B", 250)] for m in range(1, 13)),
    ]
    with pytest.raises(GistelError, match="give each its own file"):
        gistel.station(save(tmp_path, lines), **PLACE)


def test_sunshine_in_tenths_of_an_hour(tmp_path):
    body = ["2024-02-13;250;95", "2024-02-14;260;101"]
    found = gistel.station(save(tmp_path, ["date;ghi;Durée d'insolation (1/10 h)", *body]))
    assert found.means["sunshine"].tolist() == pytest.approx([9.5, 10.1])
    found = gistel.station(path := save(tmp_path, ["date;ghi;insolation", *body]))
    assert "reaches 101 hours a day. Give --units sunshine=0.1h" in str(found)
    assert list(found.means) == ["ghi"]
    assert gistel.station(path, units="sunshine=0.1h").means["sunshine"].tolist() == pytest.approx(
        [9.5, 10.1]
    )


def test_a_file_of_sites(tmp_path):
    found = site_list.read(
        save(tmp_path, ["Nom;Latitude;Longitude", "Béchar;31,617;-2,233", ";;", "=1+1;30;2"], "cp1252")
    )
    assert [site[:3] for site in found] == [("Béchar", 31.617, -2.233), ("=1+1", 30, 2)]
    with pytest.raises(UsageError, match="line 2"):
        site_list.read(save(tmp_path, ["name,lat,lon", "x,310,2"]))
    with pytest.raises(UsageError, match="line 3: a coordinate is missing"):
        site_list.read(save(tmp_path, ["name,lat,lon", "x,31,2", "y,,2"]))


def test_a_line_break_in_a_name_and_a_stray_byte(tmp_path):
    (tmp_path / "s.csv").write_bytes('name,lat,lon\n"Béni\nAbbès",30,-2\nSétif'.encode() + b"\xff,36,5\n")
    with pytest.warns(gistel.GistelWarning, match="damaged letter in Sétif"):
        assert [site.name for site in site_list.read(tmp_path / "s.csv")] == ["Béni\nAbbès", "Sétif\ufffd"]


@pytest.mark.slow
def test_real_stations(real):
    day = gistel.station(real / "stations/tamanrasset_2024-02-01.tab")
    assert day.means["ghi"].sum() == pytest.approx(5895, rel=0.005)
    assert not day.problems
    assert "faulty" in gistel.station(real / "stations/tamanrasset_2025-10-01_faulty.csv").problems[0]
    payerne = gistel.station(real / "stations/pay0616.dat.gz")
    assert payerne.means["ghi"].count() > 700
    assert not payerne.problems
    golden = real / "stations/srrl_tilted_2014-07.csv", None, 39.74, -105.18
    assert "clock" in gistel.station(*golden).problems[0]
    assert not gistel.station(*golden, clock="-7", label="end").problems
    assert gistel.station(real / "formats/cams_radiation_1min_verbose.csv").data["ghi"].iloc[
        0
    ] == pytest.approx(13.5893 * 60)
    for path in set((real / "formats").iterdir()) - set((real / "formats").glob("cams*")):
        with pytest.raises(GistelError, match=r"no (horizontal )?irradiance column"):
            gistel.station(path)
