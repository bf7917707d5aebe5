"""The compiled loops of the chain. They only arrange the work: the equations stand in `physics` and `models`.

Arrays are contiguous, as (image or hour, cell). The innermost loop runs over the cells, so that it vectorises.
"""

import numpy as np

from gistel.compiler import compiled, elementary
from gistel.models import separation
from gistel.physics import factor, gaps, gistel, quality, robust
from gistel.physics.arrays import NAN, Array, Floats, Ints, Numbers, at_least, where
from gistel.physics.sun import WEIGHTS


@compiled
def unpack(packed: Ints) -> Floats:
    values = np.empty(packed.shape, np.float32)
    for i in range(len(packed)):
        for cell in range(packed.shape[1]):
            values[i, cell] = factor.unpack(packed[i, cell])
    return values


@compiled
def robust_bounds(
    before: Ints, after: Ints, weight: np.float32, flags: Ints, albedo: float, sin_h: Floats, sin_hv: Floats
) -> tuple[Floats, Floats]:
    """Return the robust method's Rc and Rn as (image, cell), and set LOW_CONTRAST in `flags` in place.

    `sin_hv` has one row, or one for each image.
    """
    rc, rn = np.empty_like(sin_h), np.empty_like(sin_h)
    for i in range(len(sin_h)):
        view = sin_hv[i % len(sin_hv)]
        for cell in range(len(view)):
            rc[i, cell] = robust.between(
                factor.unpack(before[i, cell]), factor.unpack(after[i, cell]), weight
            )
        for cell in range(len(view)):
            rn[i, cell], bright = robust.cloud_reference(albedo, sin_h[i, cell], view[cell], rc[i, cell])
            flags[i, cell] |= bright
    return rc, rn


@elementary
def reliable_index(rib: Array, rc: Array, rn: Array, sin_h: Array, sin_reliable: Array) -> Array:
    """Return the cloud index; NaN under a low sun, and where Rn does not exceed Rc."""
    return where((rn > rc) & (sin_h >= sin_reliable), gistel.cloud_index(rib, rc, rn), NAN)


@compiled
def linear_kt(
    rib: Floats, rc: Floats, rn: Floats, sin_h: Floats, sin_reliable: np.float32, k0: float, least: float
) -> Floats:
    """Return Kt as (image, cell) by the built-in linear response; NaN where the cloud index is unreliable."""
    kt = np.empty_like(rib)
    for i in range(len(rib)):
        for cell in range(rib.shape[1]):
            n = reliable_index(rib[i, cell], rc[i, cell], rn[i, cell], sin_h[i, cell], sin_reliable)
            kt[i, cell] = gistel.linear_response(n, k0, least)
    return kt


@compiled
def nearest_known(kt: Floats, flags: Ints, times: Floats, step: int) -> tuple[Floats, Floats, Ints]:
    """Return the Kt, time distance [s] and flags of the previous (`step` 1) or next (−1) reliable sample.

    Each is (image, cell). A reliable sample is its own nearest.
    """
    values = np.empty_like(kt)
    apart = np.empty_like(kt)
    marks = np.empty_like(flags)
    cells = kt.shape[1]
    value = np.full(cells, NAN)
    age = np.full(cells, np.float32(gaps.NEVER))
    mark = np.zeros(cells, np.int8)
    last = times[0]
    for count in range(len(kt)):
        i = count if step > 0 else len(kt) - 1 - count
        elapsed = np.float32(abs(times[i] - last))
        last = times[i]
        _advance(kt[i], kt[i], value, values[i])
        _advance(kt[i], flags[i], mark, marks[i])
        for cell in range(cells):
            older = age[cell] + elapsed
            age[cell] = apart[i, cell] = older if np.isnan(kt[i, cell]) else np.float32(0)
    return values, apart, marks


@elementary
def _advance(kt: Floats, new: Numbers, last_known: Numbers, out: Numbers) -> None:
    """Update `last_known` with `new` where `kt` is not NaN, and copy it to `out`."""
    for cell in range(len(kt)):
        old, fresh = last_known[cell], new[cell]
        last_known[cell] = out[cell] = old if np.isnan(kt[cell]) else fresh


@compiled
def bridged(earlier: Floats, later: Floats, since: Floats, until: Floats) -> Floats:
    """Return Kt as (image, cell), interpolated between the reliable samples `earlier` and `later`."""
    kt = np.empty_like(earlier)
    for i in range(len(kt)):
        for cell in range(kt.shape[1]):
            kt[i, cell] = gaps.bridge(earlier[i, cell], later[i, cell], since[i, cell], until[i, cell])
    return kt


@compiled
def hourly_kt(kt: Floats, weights: Floats, gc: Floats) -> Floats:
    """Return the hourly mean of Kt as (hour, cell), weighted by the clear sky.

    `weights` is (node, hour, image), and `gc` is the clear-sky GHI as (node, hour, cell).
    """
    hours, cells = gc.shape[1:]
    means = np.zeros((hours, cells), np.float32)
    for hour in range(hours):
        total = np.zeros(cells, np.float32)
        mean = means[hour]
        for node in range(len(WEIGHTS)):
            clear = np.empty(cells, np.float32)
            for cell in range(cells):
                clear[cell] = WEIGHTS[node] * at_least(gc[node, hour, cell], np.float32(1e-6))
                total[cell] += clear[cell]
            for i in range(len(kt)):
                weight = weights[node, hour, i]
                if weight > 0:
                    for cell in range(cells):
                        mean[cell] += weight * kt[i, cell] * clear[cell]
        for cell in range(cells):
            mean[cell] /= total[cell]
    return means


@compiled
def flag_hours(
    kt: Floats,
    since: Floats,
    until: Floats,
    before: Ints,
    after: Ints,
    sin_h: Floats,
    sunlit: Floats,
    sin_reliable: np.float32,
) -> Ints:
    """Return quality flags as (hour, cell), from the reliable samples on either side of each hour's middle.

    `kt` is set to NaN in place where the hour is missing or at night.
    """
    flags = np.empty(kt.shape, np.int8)
    for hour in range(len(kt)):
        for cell in range(kt.shape[1]):
            earlier, later = before[hour, cell], after[hour, cell]
            nearer = later if until[hour, cell] < since[hour, cell] else earlier
            low_sun = min(sin_h[0, hour, cell], sin_h[2, hour, cell]) < sin_reliable
            distance = min(since[hour, cell], until[hour, cell])
            flags[hour, cell] = gaps.hour_flags(distance, nearer, low_sun, sunlit[hour, cell] <= 0)
        for cell in range(kt.shape[1]):
            value = kt[hour, cell]
            kt[hour, cell] = NAN if flags[hour, cell] & (quality.MISSING | quality.NIGHT) else value
    return flags


@compiled
def components(ghi: Floats, ghi_clear: Floats, dni_clear: Floats, sin_h: Floats) -> tuple[Floats, Floats]:
    """Return DNI and DHI [W/m²] as (time, cell), by Hammer's separation of GHI."""
    dni, dhi = np.empty_like(ghi), np.empty_like(ghi)
    for i in range(len(ghi)):
        for cell in range(ghi.shape[1]):
            beam = separation.hammer(ghi[i, cell], ghi_clear[i, cell], dni_clear[i, cell])
            dni[i, cell], dhi[i, cell] = separation.close(ghi[i, cell], beam, sin_h[i, cell])
    return dni, dhi
