"""Coordinates and boundaries as people have them."""

import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer

import gistel
from gistel import Config, GistelWarning, UsageError
from gistel.geography import boundaries, coordinates
from gistel.geography.grid import Region
from gistel.stations import reader, site_list
from gistel.stations.tables.table import Reading
from tests.helpers import QUICK, days_of
from tests.stations.test_formats import INPUTS
from tests.stations.test_reader import save


@pytest.mark.parametrize(
    "text, axis, degrees",
    [
        ("27°53'N", "latitude", 27 + 53 / 60),
        ("N 27º 53’ 30,5”", "latitude", 27 + 53 / 60 + 30.5 / 3600),
        ("27 53 S", "latitude", -27 - 53 / 60),
        ("27,53", "latitude", 27.53),
        ("0°17'O", "longitude", -17 / 60),
        ("-0°17'", "longitude", -17 / 60),
        ("2.23 Ouest", "longitude", -2.23),
        ("3:47:00E", "longitude", 3 + 47 / 60),
        ("−8.1°", "longitude", -8.1),
        ("3.24e1", "latitude", 32.4),
        ("3E47", "longitude", 3 + 47 / 60),
        ("32d23m10s", "latitude", 32 + 23 / 60 + 10 / 3600),
        ("32°23'10S", "latitude", -32 - 23 / 60 - 10 / 3600),
    ],
)
def test_written_coordinates(text, axis, degrees):
    assert coordinates.parse(text, axis) == pytest.approx(degrees)


@pytest.mark.parametrize(
    "text, cause", [("27°63'", "minutes"), ("3°47'E", "swapped"), ("310", "ends at 90"), ("x", "no")]
)
def test_what_is_no_latitude(text, cause):
    with pytest.raises(ValueError, match=cause):
        coordinates.parse(text, "latitude")


def test_degrees_and_minutes_in_a_list_a_header_and_an_option(tmp_path, cli):
    places = [site[1:3] for site in site_list.read(INPUTS / "sites_dms.csv")]
    np.testing.assert_allclose(places, [(27.883, -0.283), (32.383, 3.783)], atol=5e-4)
    rows = ["time,ghi", "2024-02-01 10:00,500", "2024-02-01 11:00,600"]
    station = gistel.station(save(tmp_path, ["Latitude : 27°53' N  Longitude : 0°17' O", *rows]))
    assert station.site[1:3] == pytest.approx(places[0])
    assert (
        "27.8833N 0.283333W" in cli("station", save(tmp_path, rows), "--lat", "27°53'N", "--lon", "0°17'W")[1]
    )


def test_a_list_of_sites_in_a_workbook_and_with_a_total(tmp_path):
    assert [site.name for site in site_list.read(INPUTS / "sites_two_sheets.xlsx")] == ["GHARDAIA", "ADRAR"]
    with pytest.warns(GistelWarning, match=r"Left out: line 4 \(Total\)"):
        listed = site_list.read(save(tmp_path, ["Site;Lat;Lon", "A;30;2", "B;31;3", "Total;61;5"]))
    assert [site.name for site in listed] == ["A", "B"]


@pytest.mark.parametrize(
    "written, degrees",
    [
        ("\t3.8\tW", -3.8),
        ("\tW\t3.8", -3.8),
        ("\t3\t48\tW", -3.8),
        ("3.8 degrees west", -3.8),
        ("3.8 degres ouest", -3.8),
        ("3.8° à l'ouest de Greenwich", -3.8),
        ("3.8 (W)", -3.8),
        ("3.8, W", -3.8),
        ("3.8 W 450 m", -3.8),
        ("3.8 W-Altitude: 450", -3.8),
        ("3d48m W", -3.8),
        ("3W48", -3.8),
        ("3.8 450 m", 3.8),
        ("3°48' 450 m", 3.8),
        ("3.8 2021", 3.8),
        ("0.38e1", 3.8),
        ("3.8 (west negative)", 3.8),
        ("3.8, West Africa", 3.8),
    ],
)
def test_a_longitude_above_the_table(tmp_path, written, degrees):
    lines = ["Latitude: 32.4 e-mail: a@b.dz", f"Longitude: {written}", "time;ghi"]
    lines += [f"2024-02-01 {hour}:00;500" for hour in range(10, 16)]
    assert reader.read(save(tmp_path, lines), Reading()).site[1:3] == pytest.approx((32.4, degrees))


@pytest.mark.parametrize(
    "lines",
    [
        ["nom;lat;NS;lon;EW", "A;32°24';N;0°18';W"],
        ["nom;lat;;lon;", "A;32°24';N;0°18';W"],
        ["nom;lat;a;lon;b", "A;32.4;Nord;0.3;Ouest"],
        ["nom;lat;lon;N/S;E/O", "A;32.4;0.3;N;O"],
    ],
)
def test_a_side_in_a_column_of_its_own(tmp_path, lines):
    (site,) = site_list.read(save(tmp_path, lines))
    assert site[1:3] == pytest.approx((32.4, -0.3))


def test_a_side_in_every_row_of_a_station(tmp_path):
    rows = [f"2024-02-01 {hour}:00;500;32.4;N;0.3;W" for hour in (10, 11)]
    station = reader.read(save(tmp_path, ["time;ghi;lat;NS;lon;EW", *rows]), Reading())
    assert station.site[1:3] == (32.4, -0.3)


def test_a_region_is_no_side(tmp_path):
    with pytest.warns(GistelWarning, match="'zone' is not taken as the side of the longitude"):
        (site,) = site_list.read(save(tmp_path, ["nom;lat;lon;zone", "Tiaret;35.4;1.3;Ouest"]))
    assert site.longitude == 1.3


def test_only_a_name_marks_a_total(tmp_path):
    lines = ["code;nom;lat;lon;pas", "AN;Annaba;36.8;7.8;annuel", "TO;Total Energies;32;3;Total"]
    with pytest.warns(GistelWarning, match=r"Left out: line 4 \(Moyenne des stations\)"):
        listed = site_list.read(save(tmp_path, [*lines, ";Moyenne des stations;34;5;"]))
    assert [site.name for site in listed] == ["Annaba", "Total Energies"]


def test_a_list_without_a_site_is_refused(tmp_path):
    with pytest.warns(GistelWarning, match="Left out"), pytest.raises(UsageError, match="has no site"):
        site_list.read(save(tmp_path, ["nom;lat;lon", "Total;32;3"]))


def test_a_zipped_shapefile_without_its_projection():
    with pytest.warns(GistelWarning, match="does not say its projection"):
        (area,) = boundaries.read(INPUTS / "areas_shapefile.zip")
    assert area.name == "Carré"
    assert boundaries.bounds([area]) == (3, 32, 4, 33)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.kml", "a.geojson", "a.zip"])
@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:32631", "EPSG:30791"]
)  # the last is Nord Sahara 1959, in Lambert
def test_boundaries_in_any_format_and_projection(tmp_path, name, crs):
    to_own = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    outline = shapely.transform(shapely.box(3, 35, 4, 36), to_own, interleaved=False)
    written = tmp_path / name.replace(".zip", ".shp")
    names = [np.array(["M'Sila é"], object)]
    driver = "KML" if name == "a.kml" else None
    pyogrio.raw.write(
        written, shapely.to_wkb([outline]), names, ["Name"], geometry_type="Polygon", crs=crs, driver=driver
    )
    if name == "a.zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.write(part, f"data/{part.name}")
    (area,) = boundaries.read(tmp_path / name)
    assert area.name == "M'Sila é"
    assert boundaries.bounds([area]) == pytest.approx((3, 35, 4, 36), abs=1e-4)


def test_a_shapefile_alone_names_what_it_lacks(tmp_path):
    zipfile.ZipFile(INPUTS / "areas_shapefile.zip").extract("areas.shp", tmp_path)
    with pytest.raises(UsageError, match=r"needs its \.shx"):
        boundaries.read(tmp_path / "areas.shp")


@pytest.mark.parametrize("name", ["Blida", "BLIDA", "9", "09", 9, "البليدة"])
def test_a_wilaya_by_its_name_or_number(name):
    region = Region.from_config(Config(boundary=name, resolution=0.01))
    assert region.weights.sum() == pytest.approx(1575, rel=0.15)  # km², its official area


def test_a_run_of_one_wilaya_remembers_it(archive, tmp_path):
    settings = QUICK | {"bbox": None, "boundary": "Blida"}
    gistel.run(days_of(archive, 0, 1), tmp_path, **settings)
    assert gistel.maps(tmp_path).days_kept == 1
    assert len(gistel.extract(tmp_path, lat=36.47, lon=2.83)) == 24
    with pytest.raises(UsageError, match="Did you mean Blida"):
        gistel.scan(archive.folder, boundary="Bleda")


def kml(points):
    ring = f"<outerBoundaryIs><LinearRing><coordinates>{points}</coordinates></LinearRing></outerBoundaryIs>"
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon>{ring}</Polygon></Placemark></kml>'
    )


def test_a_ring_that_is_left_open_is_closed(tmp_path):
    (path := tmp_path / "a.kml").write_text(kml("3,32 4,32 4,33 3,33"), "utf-8")
    (area,) = boundaries.read(path)
    assert shapely.geometry.shape(area.geometry).area == 1


@pytest.mark.parametrize(
    "text, cause", [(kml("3,32 4,32 4,33")[:-20], "cut short"), (kml("3,32"), "too few points")]
)
def test_a_broken_kml_file_is_refused_with_its_own_cause(tmp_path, text, cause):
    (path := tmp_path / "a.kml").write_text(text, "utf-8")
    with pytest.raises(UsageError, match=cause):
        boundaries.read(path)


def test_the_advice_on_a_wrong_encoding_works(tmp_path):
    path = tmp_path / "a.shp"
    outlines = shapely.to_wkb([shapely.box(3, 35, 4, 36)])
    names = [np.array(["Béchar"], object)]
    pyogrio.raw.write(
        path, outlines, names, ["Name"], geometry_type="Polygon", crs="EPSG:4326", encoding="cp1252"
    )
    path.with_suffix(".cpg").write_text("UTF-8", "utf-8")
    with pytest.raises(UsageError, match=r"delete a shapefile's \.cpg"):
        boundaries.read(path)
    path.with_suffix(".cpg").unlink()
    assert boundaries.read(path)[0].name == "Béchar"
