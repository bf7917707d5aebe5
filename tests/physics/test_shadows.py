"""Where a shading cloud appears, against satpy's parallax and pvlib's sun."""

import numpy as np
import pandas as pd
import pvlib
import pyproj
import pytest
from satpy.modifiers.parallax import get_parallax_corrected_lonlats

from gistel.physics import shadows, sun
from gistel.physics.arrays import cosd, sind

ELLIPSOID = pyproj.Geod(ellps="WGS84")
PLACES = {"Algiers": (36.72, 3.25, 0.025), "Tamanrasset": (22.79, 5.53, 1.385)}  # the altitude is in km


def our_displacement(latitude, longitude, altitude, time, satellite, height):
    track = sun.Track.at(np.array([time]))
    omega = longitude - track.longitude
    slopes = shadows.towards_sun(sind(latitude), cosd(latitude), sind(track.delta), cosd(track.delta), omega)
    parallax = shadows.parallax(latitude, longitude - satellite, height + altitude)
    return [shadows.displacement(*pair, height).item() for pair in zip(slopes, parallax, strict=True)]


@pytest.mark.parametrize("satellite", [0.0, 45.5])
@pytest.mark.parametrize("time", ["2021-03-20T08:00", "2021-06-21T17:00", "2021-12-21T15:00"])
@pytest.mark.parametrize("place", PLACES)
def test_a_cloud_that_appears_there_shades_the_place(place, time, satellite):
    latitude, longitude, altitude = PLACES[place]
    height = shadows.CLOUD_HEIGHT
    east, north = our_displacement(latitude, longitude, altitude, np.datetime64(time), satellite, height)
    seen = ELLIPSOID.fwd(
        longitude, latitude, np.degrees(np.arctan2(east, north)), 1000 * np.hypot(east, north)
    )
    below_cloud = get_parallax_corrected_lonlats(
        satellite, 0.0, 35_785_831.0, *np.array(seen[:2])[:, None], np.array([1000 * (height + altitude)])
    )
    position = pvlib.solarposition.get_solarposition(pd.Timestamp(time, tz="UTC"), latitude, longitude).iloc[
        0
    ]
    shadow = 1000 * height * np.tan(np.radians(position["zenith"]))
    expected = ELLIPSOID.fwd(longitude, latitude, position["azimuth"], shadow)
    assert shadow > 5000
    assert ELLIPSOID.inv(*(degrees.item() for degrees in below_cloud), *expected[:2])[2] < 300


def moved(kt, rows=0.0, columns=0.0, sigma=1.0):
    return shadows.at_ground(
        kt, np.full(kt.shape, rows), np.full(kt.shape, columns), sigma, np.full(len(kt), sigma)
    )


def test_a_cloud_darkens_the_cells_whose_displacement_points_at_it():
    kt = np.ones((21, 21))
    kt[10, 10] = 0.2
    found = moved(kt, rows=3, columns=-2)
    assert np.unravel_index(found.argmin(), kt.shape) == (7, 12)
    assert (1 - found).sum() == pytest.approx(0.8, abs=1e-3)


@pytest.mark.parametrize("rows", [0, 2.5, -40])
def test_no_cell_is_lost_and_no_gap_spreads(rows):
    kt = np.full((30, 12), 0.4)
    kt[4:20] = kt[25, 5] = np.nan
    np.testing.assert_allclose(moved(kt, rows, 7), kt)
