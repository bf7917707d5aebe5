"""A day of the published method from the paper's equations alone. The sun is pvlib's, and no code of gistel helps."""

import numpy as np
import pandas as pd
import pvlib

import gistel

LAT, LON = 36.25, 3.05  # the centre of a cell
TL = 3.0
RA = 0.03  # the reflectance of clear sea


def sun_height(times):
    return np.radians(pvlib.solarposition.get_solarposition(times, LAT, LON)["elevation"].clip(lower=0))


def epsilon(times):
    return pvlib.irradiance.get_extra_radiation(times.day_of_year.to_numpy(), 1.0)


def gc(times):
    return epsilon(times) * (1300 - 57 * TL) * np.sin(sun_height(times)) ** ((36 + TL) / 33)


def satellite_height():
    """Of a geostationary satellite at 0°, which is 6.61 radii of the earth from its centre."""
    cos_arc = np.cos(np.radians(LAT)) * np.cos(np.radians(LON))
    return np.arctan2(cos_arc - 1 / 6.61, np.sqrt(1 - cos_arc**2))


def test_a_run_follows_the_papers_equations(own_month):
    gistel.references(own_month, method="published", turbidity=TL)
    gistel.maps(own_month, models="none")
    r = gistel.pixel_series(own_month, lat=LAT, lon=LON)["reflectance"].dropna()
    r = r[sun_height(r.index) >= np.radians(10)]

    ti = (1390 - 31 * TL) / 1367 * np.exp(-TL / (12.6 * np.sin(satellite_height() + np.radians(2))))
    rib = 1367 * epsilon(r.index) * (r - RA) / (gc(r.index) * ti)
    noons = sun_height(r.index).groupby(r.index.date).idxmax()
    rc, rn = rib[noons].min(), rib[noons].max()
    kt = 1 - 0.8 * ((rib - rc) / (rn - rc)).clip(0, 1)
    day = str(kt.groupby(kt.index.date).std().idxmax())  # that with the most change between cloud and sun
    minutes = pd.date_range(f"{day} 00:00:30", periods=1440, freq="min", tz="UTC")
    g = np.interp(minutes.as_unit("s").asi8, kt[day].index.as_unit("s").asi8, kt[day]) * gc(minutes)

    in_run = gistel.extract(own_month, lat=LAT, lon=LON, start=day, end=day)["ghi"]
    assert kt[day].max() - kt[day].min() > 0.5
    np.testing.assert_allclose(in_run, g.resample("h").mean(), atol=4)
