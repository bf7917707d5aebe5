"""Tables of months, down a column or across the headings."""

import pytest

import gistel
from gistel import GistelError, GistelWarning
from tests.stations.test_reader import save

MONTHS = "Jan;Fév;Mar;Avr;Mai;Juin;Juil;Août;Sep;Oct;Nov;Déc"
TOTALS = "108;126;177;207;229;234;239;217;177;146;111;99"  # kWh/m², 2070 in all
LABELS = [
    "J F M A M J J At S O N D",
    "Jan Fév Mar Avr Mai Jn Jl Août Sep Oct Nov Déc",
    "I II III IV V VI VII VIII IX X XI XII",
    "J F M A M J J A S O N D M",
    "J F M A M J J A S O N D A",
]


@pytest.mark.parametrize("first", ["-", ""])
def test_a_row_that_lacks_its_first_month_is_kept(tmp_path, first):
    lines = [f"Mois;{MONTHS}", f"Rg (kWh/m2);{TOTALS}", f"T (°C);{first};13;17;21;26;31;35;34;29;23;16;12"]
    assert gistel.station(save(tmp_path, lines)).data["temp_air"].count() == 11


def test_a_year_may_have_a_footnote_and_one_that_is_not_read_is_told(tmp_path):
    rows = [f"{year};Rg (kWh/m2);{TOTALS}" for year in ("2018", "2019*", "2020/2021", "Moyenne")]
    with pytest.warns(GistelWarning, match="1 rows have numbers but no date.*line 4, with '2020/2021'"):
        station = gistel.station(save(tmp_path, [f"Année;Paramètre;{MONTHS}", *rows]))
    assert station.data.index.year.tolist() == [2018] * 12 + [2019] * 12


@pytest.mark.parametrize("more", [[], ["T (°C);11;13;17;21;26;31;35;34;29;23;16;12;22.3"]])
def test_a_closing_column_of_totals_is_not_the_year(tmp_path, more):
    station = gistel.station(save(tmp_path, [f"Mois;{MONTHS};Année", f"Rg (kWh/m2);{TOTALS};2070", *more]))
    assert set(station.data.index.year) == {2001}
    assert ("temp_air" in station.data) == bool(more)
    assert "Not used: Année" in station.notes


def test_a_closing_column_of_years_is_the_year(tmp_path):
    rows = [f"Rg (kWh/m2);{TOTALS};{year}" for year in (2018, 2019)]
    assert set(gistel.station(save(tmp_path, [f"Mois;{MONTHS};Année", *rows])).data.index.year) == {
        2018,
        2019,
    }


@pytest.mark.filterwarnings("ignore:.*no date that can be read")
@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("layout", ["across", "down", "down and stated"])
def test_months_are_settled_by_their_place(tmp_path, labels, layout):
    rows = [("Mois", "GHI (W/m2)"), *((label, str(200 + i)) for i, label in enumerate(labels.split(), 1))]
    lines = map(";".join, zip(*rows, strict=True) if layout == "across" else rows)
    ghi = gistel.station(save(tmp_path, lines), columns="time=Mois" if "stated" in layout else None).data[
        "ghi"
    ]
    assert dict(zip(ghi.index.month, ghi, strict=True)) == {month: 200 + month for month in range(1, 13)}


def test_months_that_cannot_be_read_get_advice_on_writing_them(tmp_path):
    with pytest.raises(GistelError, match="Write the months under 'Mois' in full, or as numbers"):
        gistel.station(save(tmp_path, ["Mois;GHI", "J;200", "M;210"]))


def test_a_row_from_september_to_august_is_told_which_year_it_got(tmp_path):
    months = "Sep;Oct;Nov;Déc;Jan;Fév;Mar;Avr;Mai;Juin;Juil;Août"
    with pytest.warns(GistelWarning, match="starts with September.*ASSUMED"):
        station = gistel.station(save(tmp_path, [f"Année;Paramètre;{months}", f"2018;Rg (kWh/m2);{TOTALS}"]))
    assert set(station.data.index.year) == {2018}


def test_a_lone_closing_number_that_may_be_a_year_is_told(tmp_path):
    with pytest.warns(GistelWarning, match="2020, after the months, is ASSUMED to be a total"):
        gistel.station(save(tmp_path, [f"Mois;{MONTHS};Année", f"Rg (kWh/m2);{TOTALS};2020"]))


def test_a_closing_year_that_two_quantities_share_is_the_year(tmp_path):
    rows = [f"Rg (kWh/m2);{TOTALS};2020", "T (°C);11;13;17;21;26;31;35;34;29;23;16;12;2020"]
    assert set(gistel.station(save(tmp_path, [f"Mois;{MONTHS};Année", *rows])).data.index.year) == {2020}


def test_a_closing_column_of_years_may_be_empty_in_a_row_of_means(tmp_path):
    rows = [f"Rg (kWh/m2);{TOTALS};2018", f"Rg (kWh/m2);{TOTALS};2019", f"Moyenne;{TOTALS};"]
    station = gistel.station(save(tmp_path, [f"Mois;{MONTHS};Année", *rows]))
    assert set(station.data.index.year) == {2018, 2019}


def test_era5s_name_in_a_table_with_the_months_across(tmp_path):
    joules_a_day = ";".join(["17280000"] * 12)
    station = gistel.station(save(tmp_path, [f"Année;Paramètre;{MONTHS}", f"2018;ssrd;{joules_a_day}"]))
    assert station.data["ghi"].tolist() == pytest.approx([200] * 12)
