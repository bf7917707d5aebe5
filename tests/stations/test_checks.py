"""Quality control keeps what is sound, and its advice works. The series are simulated with pvlib."""

import re
import shlex
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gistel
from gistel import GistelError
from tests.stations.test_reader import PLACE, save

PLACES = {"start": 0, "middle": 0.5, "end": 1}
SEEDED = settings(
    max_examples=120, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


@cache
def truth(step, cloudy=False):
    minutes = pd.date_range("2024-02-13", periods=3 * 1440, freq="min", tz="UTC")
    place = pvlib.location.Location(22.79, 5.529, altitude=1385)
    sky = place.get_clearsky(minutes + pd.Timedelta("30s"))
    if cloudy:
        share = np.repeat(np.random.default_rng(1).uniform(0.2, 1, 72), 60)
        beam = sky["ghi"] - sky["dhi"]
        sky = sky.assign(dni=sky["dni"] * share, dhi=sky["dhi"] + 0.4 * (1 - share) * beam)
        sky["ghi"] = sky["dhi"] + beam * share
    return sky.resample(f"{step}min").mean()


def written(table, step, label="start", hours=0):
    times = table.index + pd.Timedelta(minutes=step * PLACES[label] + 60 * hours)
    return table.set_axis(times.tz_localize(None)).round(4)


def lines_of(table):
    return table.to_csv(index_label="time").splitlines()


@pytest.mark.slow
@SEEDED
@given(
    step=st.sampled_from([1, 5, 10, 15, 30, 60]),
    label=st.sampled_from(list(PLACES)),
    hours=st.sampled_from([0, 1, -7, 5.5]),
    unit=st.sampled_from(["W/m2", "kW/m²", "Wh/m2", "kJ/m2", "MJ/m2", "J/cm2"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    dates=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y{}%I:%M:%S %p", "%d.%m.%Y{}%H:%M:%S"]
    ),
    header=st.sampled_from(["options", "comments", "table", "heading"]),
)
def test_any_layout_reads_back_the_same(tmp_path, step, label, hours, unit, marks, dates, header):
    (separator, decimal), seconds, options = marks, 60 * step, {}
    size = {
        "W": 1,
        "kW": 1e3,
        "Wh": 3600 / seconds,
        "kJ": 1e3 / seconds,
        "MJ": 1e6 / seconds,
        "J": 1e4 / seconds,
    }
    table = written(truth(step), step, label, hours) / size[unit.partition("/")[0]]
    zone, time = f"{int(hours):+03d}:{int(hours % 1 * 60):02d}", "Date{}Time" if "{}" in dates else "Time"
    top = []
    if header == "options":
        options = PLACE | {"clock": zone, "label": label, "units": unit}
    elif header == "comments":
        top = [
            "# Latitude: 22.79",
            "# Longitude: 5.529",
            f"# Time zone: UTC{zone}",
            f"# Time is the {label} of the interval",
        ]
    elif header == "table":
        top = [
            f"Latitude{separator}Longitude{separator}Time Zone",
            separator.join(["22.79", "5.529", f"{hours}"]).replace(".", decimal),
        ]
        options = {"label": label}
    else:
        time, options = f"{time} {label} (UTC{zone})", PLACE
    names = [time.format(separator), *(name if header == "options" else f"{name} [{unit}]" for name in table)]
    body = [
        separator.join(
            [t.strftime(dates.format(separator)), *(f"{value:.6f}".replace(".", decimal) for value in row)]
        )
        for t, row in zip(table.index, table.to_numpy(), strict=True)
    ]
    found = gistel.station(save(tmp_path, [*top, separator.join(names), *body]), **options)
    assert not found.problems + found.cautions
    assert list(found.data.index) == list(truth(step).index)
    np.testing.assert_allclose(found.data[list(table)], truth(step), atol=0.02)


@pytest.mark.slow
@settings(SEEDED, max_examples=50)
@given(step=st.sampled_from([15, 20, 30, 60]), labels=st.permutations(list(PLACES)), cloudy=st.booleans())
def test_a_wrong_label_warns_or_loses_no_rows(tmp_path, step, labels, cloudy):
    found = gistel.station(
        save(tmp_path, lines_of(written(truth(step, cloudy), step, labels[0]))), **PLACE, label=labels[1]
    )
    assert found.data["ghi"].notna().all()
    assert found.problems + found.cautions or found.data.notna().all(axis=None)


def advised(text):
    """The first choice of options that a message names."""
    words = shlex.split(re.search(r"(--\w[\w-]* \S+ ?)+", text)[0].rstrip(",. "))
    return {name[2:].replace("-", "_"): value for name, value in zip(words[::2], words[1::2], strict=True)}


@pytest.mark.parametrize(
    "step, label, hours, factor",
    [
        (15, "end", 0, 1),
        (30, "middle", 0, 1),
        (60, "middle", 1, 1),
        (10, "start", -7, 1),
        (10, "start", 0, 0.6),
    ],
)
def test_the_advice_on_a_problem_works(tmp_path, step, label, hours, factor):
    path = save(tmp_path, lines_of(written(truth(step), step, label, hours) * factor))
    found = gistel.station(path, **PLACE)
    assert found.data["ghi"].notna().all()
    again = gistel.station(path, **PLACE, **advised(found.problems[0]))
    assert not again.problems + again.cautions
    np.testing.assert_allclose(again.means["ghi"], truth(60)["ghi"], atol=0.1)


@pytest.mark.parametrize(
    "text, name",
    [
        ("date;ghi\n01/02/2024 10:00;500\n01/02/2024 11:00;600", ""),
        ("time,global 1,global 2\n2024-02-01 10:00,500,0\n2024-02-01 11:00,600,0", "global 1"),
        ("time,Pyr\n2024-02-01 10:00,500\n2024-02-01 11:00,600", "Pyr"),
        ("date,hour,hr,ghi\n2024-02-01,10,1,500\n2024-02-01,11,2,600", "hour"),
        ("date,date,time,ghi\n2024-02-01,2020-01-01,10:00,500\n2024-02-01,2020-01-01,11:00,600", "1"),
        ("date,heure locale,ghi\n2024-02-01,11:00,500\n2024-02-01,12:00,600", ""),
        ("time,ghi (watts/m)\n2024-02-01 10:00,500\n2024-02-01 11:00,600", ""),
        ("time;ghi\n2024-02-01 10:00;500.000\n2024-02-01 11:00;600.000", ""),
    ],
)
def test_the_advice_in_a_refusal_works(tmp_path, text, name):
    with pytest.raises(GistelError) as refusal:
        gistel.station(path := save(tmp_path, [text]))
    advice = re.sub(r"Say which with --clock, |(?<=--units) as", "", str(refusal.value)).replace(
        "NAME", repr(name)
    )
    options = advised(advice.replace("global 1", "2"))
    assert gistel.station(path, **options).means["ghi"]["2024-02-01 10:00"] == 500


@pytest.mark.parametrize("cloudy", [False, True])
@pytest.mark.parametrize(
    "culprit, change",
    [
        ("dni", lambda t: t.assign(dni=t.dni * 0.6)),
        ("dni", lambda t: t.assign(dni=t.ghi - t.dhi)),
        ("dni", lambda t: t.assign(dni=t.dni.where(t.index.day < 15, 0))),
        ("dhi", lambda t: t.assign(dhi=t.dhi * 3.6)),
        ("dhi", lambda t: t.assign(dhi=t.ghi)),
        ("dhi", lambda t: t[["ghi"]].assign(dhi=t.ghi * 2)),
        ("dni and dhi", lambda t: t.assign(dni=t.dhi, dhi=t.dni)),
        ("ghi", lambda t: t.assign(ghi=t.ghi * 0.85)),
    ],
)
def test_one_wrong_column_is_named_and_the_others_are_kept(tmp_path, cloudy, culprit, change):
    found = gistel.station(save(tmp_path, lines_of(change(written(truth(10, cloudy), 10)))), **PLACE)
    assert f"and {culprit} look" in " ".join(found.problems if culprit == "ghi" else found.cautions)
    assert found.data[[name for name in found.data if name not in culprit]].notna().all(axis=None)


def test_a_large_loss_is_never_silent(tmp_path):
    table = written(truth(10), 10)[["ghi"]]
    table.iloc[60:75] = 700
    with pytest.warns(gistel.GistelWarning, match="8% of the daylight values of ghi were dropped"):
        gistel.station(save(tmp_path, lines_of(table)), **PLACE)


def test_only_a_decimal_comma_is_called_one(tmp_path):
    for text in (
        "time;ghi\n2024-02-01 10:00;5;6",
        "time,ghi\n2024-02-01 10:00,5.1,6",
        "time,ghi\n2024-02-01 10:00,a1",
    ):
        with pytest.raises(GistelError) as refusal:
            gistel.station(save(tmp_path, [text]))
        assert "decimal" not in str(refusal.value).partition(".csv")[2]
