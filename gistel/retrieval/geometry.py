"""The sun at many cells: compiled forms of `Places.sin_h` and `Places.sunlit_hours`."""

import numpy as np

from gistel.compiler import compiled
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, clip, cosd, sind


def terms(places: sun.Places, track: sun.Track) -> tuple[Floats, ...]:
    """Return the terms of the solar geometry that the compiled loops take.

    They are sin and cos of the latitude, the longitude, sin δ, cos δ and the subsolar longitude.
    """
    delta = track.delta.ravel()
    return places.sin_lat, places.cos_lat, places.longitude, sind(delta), cosd(delta), track.longitude.ravel()


def sin_h(places: sun.Places, track: sun.Track, seconds: Ints) -> Floats:
    """Return the sine of the solar elevation as (time, place), `seconds` after each time of the track."""
    return _at_scans(np.ascontiguousarray(seconds, np.int16), terms(places, track))


def sunlit_hours(places: sun.Places, day: sun.Track) -> tuple[Ints, sun.SunlitHours]:
    hours, fraction, at_nodes = _at_nodes(places.sunset(day), terms(places, day))
    return hours, sun.SunlitHours(fraction, at_nodes)


@compiled
def _at_scans(seconds: Ints, sky: tuple[Floats, ...]) -> Floats:
    sin_lat, cos_lat, longitude, sin_delta, cos_delta, overhead = sky
    sine = np.empty(seconds.shape, np.float32)
    for i in range(len(sine)):
        for cell in range(len(longitude)):
            omega = (
                longitude[cell]
                - overhead[i]
                + np.float32(seconds[i, cell]) * np.float32(sun.DEGREES_PER_SECOND)
            )
            sine[i, cell] = sun.sin_elevation(sin_lat[cell], cos_lat[cell], sin_delta[i], cos_delta[i], omega)
    return sine


@compiled
def _at_nodes(sunset: Floats, sky: tuple[Floats, ...]) -> tuple[Ints, Floats, Floats]:
    sin_lat, cos_lat, longitude, sin_delta, cos_delta, overhead = sky
    cells = len(longitude)
    count = 0
    start = np.empty((24, cells), np.float32)
    width = np.empty((24, cells), np.float32)
    hours = np.empty(24, np.int64)
    for hour in range(24):
        lit = 0
        for cell in range(cells):
            first, length = sun.sunlit_span(longitude[cell] - overhead[hour], sunset[cell])
            start[count, cell] = first
            width[count, cell] = length
            lit += length > 0
        hours[count] = hour
        count += lit > 0
    fraction = np.empty((count, cells), np.float32)
    sine = np.empty((len(sun.NODES), count, cells), np.float32)
    for row in range(count):
        sin_d, cos_d = sin_delta[hours[row]], cos_delta[hours[row]]
        for cell in range(cells):
            fraction[row, cell] = width[row, cell] / np.float32(15)
        for node in range(len(sun.NODES)):
            for cell in range(cells):
                omega = start[row, cell] + width[row, cell] * sun.NODES[node]
                at_node = sun.sin_elevation(sin_lat[cell], cos_lat[cell], sin_d, cos_d, omega)
                sine[node, row, cell] = clip(at_node, np.float32(1e-6), np.float32(1))
    return hours[:count], fraction, sine
