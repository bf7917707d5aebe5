"""Split each stored hour into quarters of an hour, following the Kt that is retrieved from the stored images."""

from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state
from gistel.atmosphere.state import Atmosphere
from gistel.errors import GistelError
from gistel.geography.footprint import Footprint
from gistel.models import CLEAR_SKY, Irradiance, air
from gistel.models.separation import separate
from gistel.physics import sun, variables
from gistel.physics.arrays import Floats, Ints, sind
from gistel.physics.hourly_sun import HourlySun, SunPath
from gistel.products.sites.corrections import Values
from gistel.stages.job import Job
from gistel.stages.maps.steps import kt_in_images
from gistel.store import catalogue, hourly

PARTS = 4  # of an hour
SAMPLES = 3  # of a quarter
QUARTERS = 24 * PARTS


class Course(NamedTuple):
    """One day's irradiances and sun as (quarter, place), before they are scaled to the stored hourly means."""

    clear: Irradiance
    retrieved: Irradiance
    sky: HourlySun


def _by_quarter(samples: Floats) -> Floats:
    return np.asarray(samples.reshape(QUARTERS, SAMPLES, -1).mean(axis=1))


def _kt(job: Job, where: Footprint, day: np.datetime64, mapped_images: str, seconds: Ints) -> Floats:
    """Return Kt at these seconds of the day, as (time, site), interpolated linearly between the images."""
    slots = catalogue.in_use(job.folder, catalogue.list_stored(job.folder, str(day), str(day)))
    if not slots or len(hourly.listed(slots).split()) < len(mapped_images.split()):
        raise GistelError(
            f"--period 15min needs the stored images, but those of {day} were deleted from {job.folder.root}. "
            "Ingest them again, choose other days with --start and --end, or use --period hourly."
        )
    scans, kt = kt_in_images(job, slots, where.cells)
    by_site = []
    for at_site in where.mean(kt).T:
        is_known = np.isfinite(at_site)
        by_site.append(
            np.interp(seconds, scans[is_known], at_site[is_known])
            if is_known.any()
            else np.ones(len(seconds))
        )
    return np.array(by_site).T


def course(
    job: Job, where: Footprint, at_sites: Atmosphere, day: np.datetime64, mapped_images: str
) -> Course:
    """Return a day's clear-sky and retrieved irradiances [W/m²] at the sites, by quarter of an hour.

    `mapped_images` is the list of images in the day's file of maps.
    """
    step = 86400 // (QUARTERS * SAMPLES)
    seconds = np.arange(step // 2, 86400, step)
    times = day + seconds.astype("timedelta64[s]")
    places, sky = at_sites.places, job.config.sky
    sin_h = np.maximum(sind(sun.position(times[:, None], places.latitude, places.longitude)[0]), 0)
    clear = state.clear_sky(CLEAR_SKY[sky.clear_sky], at_sites.at(times, sin_h))
    ghi = _kt(job, where, day, mapped_images, seconds) * clear.ghi
    pressure = np.broadcast_to(air.pressure_at(at_sites.altitude), ghi.shape)
    retrieved = separate(sky.separation, ghi, sin_h, np.float32(sun.day_number(day)), pressure, 1.0, clear)
    clear_dni = clear.ghi if clear.dni is None else clear.dni
    return Course(
        Irradiance(_by_quarter(clear.ghi), _by_quarter(clear_dni)),
        Irradiance(*map(_by_quarter, retrieved)),
        SunPath.of(day, places, QUARTERS).means(),
    )


def _shared_out(hours: Floats, weights: Floats) -> Floats:
    """Split hourly values into quarters in proportion to the weights, keeping each hour's mean."""
    by_hour = weights.reshape(24, PARTS, -1)
    mean = by_hour.mean(axis=1, keepdims=True)
    shares = np.where(mean > 0, by_hour / np.maximum(mean, 1e-9), 1)
    return np.asarray((hours[:, None] * shares).reshape(QUARTERS, -1), np.float32)


def split(hours: Values, day: Course) -> Values:
    """Return every variable as (quarter, place). One that is not an irradiance repeats its hour's value."""
    quarters = {}
    for name, values in hours.items():
        if name == "dni_clear":
            quarters[name] = _shared_out(values, day.clear.dni)
        elif name == "ghi_clear" or variables.is_ground_model(name):
            quarters[name] = _shared_out(values, day.clear.ghi)
        else:
            quarters[name] = np.repeat(values, PARTS, axis=0)
    dni = _shared_out(hours["dni"], day.retrieved.dni)
    beam = _shared_out(hours["ghi"] - hours["dhi"], dni * day.sky.up)
    dhi = _shared_out(hours["dhi"], day.retrieved.dhi)
    return quarters | {"ghi": beam + dhi, "dni": dni, "dhi": dhi}
