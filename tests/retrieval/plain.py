"""The hourly maps in plain NumPy, without tables or compiled loops: the yardstick of test_compiled.py."""

from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.methods.settings import method_of
from gistel.models import CLEAR_SKY, Irradiance
from gistel.models.separation import separate
from gistel.physics import factor, gistel, quality, robust, sun
from gistel.physics.arrays import sind
from gistel.physics.gaps import LOW_SUN_REACH, NEVER, REACH
from gistel.retrieval.references import ImageBlock, PublishedReferences
from gistel.retrieval.timing import part_weights


class Side(NamedTuple):
    """For each (image, cell): the nearest reliable sample at or before it, or at or after it."""

    kt: np.ndarray
    time: np.ndarray
    flags: np.ndarray


def _carry(kt, times, flags, unknown, step):
    side = Side(kt.copy(), np.repeat(times[:, None], kt.shape[1], axis=1), flags.copy())
    first = 0 if step > 0 else len(kt) - 1
    for i in np.flatnonzero(unknown.any(axis=1))[::step]:
        if i == first:
            side.time[i, unknown[i]] = -step * NEVER
        else:
            for values in side:
                np.copyto(values[i], values[i - step], where=unknown[i])
    return side


class Samples:
    """Kt as (image, cell) in order of time, NaN where an image says nothing reliable about a cell."""

    def __init__(self, kt, times, flags):
        self.times = times
        unknown = np.isnan(kt)
        self.before = _carry(kt, times, flags, unknown, 1)
        self.after = _carry(kt, times, flags, unknown, -1)
        self._gaps = np.flatnonzero(unknown.any(axis=1))

    def filled(self, reach=np.inf):
        """Kt with its gaps bridged linearly, or carried from one side if the other is far or absent."""
        rows, kt = self._gaps, self.before.kt.copy()
        now = self.times[rows, None]
        since = now - self.before.time[rows]
        until = self.after.time[rows] - now
        earlier, later = kt[rows], self.after.kt[rows]
        bridged = earlier + (later - earlier) * (since / np.maximum(since + until, 1))
        np.copyto(bridged, later, where=(since > 2 * LOW_SUN_REACH) & (until <= since))
        np.copyto(bridged, earlier, where=(until > 2 * LOW_SUN_REACH) & (since < until))
        if np.isfinite(reach):
            bridged[np.minimum(since, until) > reach] = np.nan
        kt[rows] = bridged
        return kt

    def nearest(self, moments):
        """For each (moment, cell), the seconds to the nearest reliable sample, and that sample's flags."""
        later = np.searchsorted(self.times, moments, side="right")
        left = np.maximum(later - 1, 0)
        right = np.minimum(later, len(self.times) - 1)
        since = moments[:, None] - self.before.time[left]
        until = self.after.time[right] - moments[:, None]
        since[later == 0] = until[later == len(self.times)] = NEVER
        flags = self.before.flags[left]
        np.copyto(flags, self.after.flags[right], where=until < since)
        return np.minimum(since, until), flags


def _kt(config, places, stream):
    sin_h = places.sin_h(stream.track, stream.seconds.astype(np.float32))
    hv = gistel.satellite_elevation(places.latitude, places.longitude - stream.longitudes)
    seen, known, rib = (
        ImageBlock(stream.packed, sin_h, hv, stream.minutes),
        stream.references,
        factor.unpack(stream.packed),
    )
    if isinstance(known, PublishedReferences):
        rib, (rc, rn, _), flags = (
            seen.as_rib(rib, known.channel, known.atmosphere),
            known.extremes,
            known.extremes.flags(),
        )
    else:
        before, after = known.before.at(seen).ground, known.after.at(seen).ground
        rc = robust.between(factor.unpack(before.rc), factor.unpack(after.rc), known.weight)
        albedo = np.interp(known.weight, [0, 1], [known.before.cloud_albedo, known.after.cloud_albedo])
        rn, flags = robust.cloud_reference(albedo, sin_h, seen.sin_hv, rc)
        flags |= (before if known.weight < 0.5 else after).flags
    kt = method_of(config).kt(gistel.cloud_index(rib, rc, np.where(rn > rc, rn, np.nan)))
    return np.where(sin_h >= sind(config.min_elevation), kt, np.nan), np.broadcast_to(flags, kt.shape)


def hourly_means(config, places, day, air, streams):
    """Of two streams, the one with fewer sound images counts with its thin ones only in hours that would be missing."""
    kts, marks = zip(*(_kt(config, places, stream) for stream in streams), strict=True)
    every = _from_samples(config, places, day, air, streams, kts, marks)
    if len(streams) == 1:
        return every
    sound = [
        np.where(flags & quality.THIN_REFERENCE, np.nan, kt) for kt, flags in zip(kts, marks, strict=True)
    ]
    first, second = (np.isfinite(kt).sum(axis=0) for kt in sound)
    kept = np.where(first < second, sound[0], kts[0]), np.where(second < first, sound[1], kts[1])
    trusted = _from_samples(config, places, day, air, streams, kept, marks)
    return {name: np.where(np.isnan(trusted["ghi"]), every[name], trusted[name]) for name in every}


def _from_samples(config, places, day, air, streams, kts, marks):
    times = np.concatenate([stream.minutes * 60.0 + stream.middles for stream in streams])
    order = np.argsort(times, kind="stable")
    samples = Samples(np.concatenate(kts)[order], times[order], np.concatenate(marks)[order])
    hours, sky = places.sunlit_hours(sun.Track.at(sun.mid_hours(day)))
    inputs = atmosphere.with_sun(atmosphere.select(air, hours, slice(None)), sky.sin_h)
    clear = atmosphere.clear_sky(CLEAR_SKY[config.clear_sky_model], inputs)
    weights, gc, filled = part_weights(times[order])[:, hours], np.maximum(clear.ghi, 1e-6), samples.filled()
    kt = sky.sunlit_mean(weights @ filled * gc) / sky.sunlit_mean(gc)
    distance, flags = samples.nearest(hours * 3600 + 1800.0)
    low_sun, night = np.minimum(sky.sin_h[0], sky.sin_h[2]) < sind(config.min_elevation), sky.fraction <= 0
    missing = (distance > LOW_SUN_REACH) | ((distance > REACH) & ~low_sun)
    flags = (
        flags | np.where(distance <= 1800, quality.OBSERVED, quality.INTERPOLATED) | low_sun * quality.LOW_SUN
    )
    clear = Irradiance(*(sky.mean(part) for part in clear if part is not None))
    ghi = np.where(night, 0, np.where(missing, np.nan, kt * clear.ghi))
    number, sine = air["day_of_year"].item(), sky.sunlit_mean(sky.sin_h)
    parts = separate(config.separation_model, ghi, sine, number, inputs["pressure"], sky.fraction, clear)
    models = {
        f"ghi_{name}": sky.mean(atmosphere.clear_sky(CLEAR_SKY[name], inputs).ghi) for name in config.models
    }
    flags = np.select([night, missing], [quality.NIGHT, quality.MISSING], flags)
    return parts._asdict() | models | {"ghi_clear": clear.ghi, "quality": flags}
