"""One day of hourly maps as daily sums."""

from typing import NamedTuple

import numpy as np

from gistel.compiler import compiled, elementary
from gistel.geography.grid import Region
from gistel.models import tilts
from gistel.physics import periods, sun
from gistel.physics.arrays import Array, Floats, Ints, at_least, clip, cosd, sind
from gistel.physics.gistel import K0
from gistel.physics.hourly_sun import HourlySun, southward
from gistel.products import gaps
from gistel.retrieval import geometry
from gistel.store import cubes, hourly
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin

SUNSHINE_DNI = 120.0  # W/m², the WMO's threshold
_LIGHT = "ghi", "dni", "dhi", "ghi_clear"


class Sunlit(NamedTuple):
    """A block's sunlit hours as (hour, cell), in W/m², and the sun's mean direction in them."""

    ghi: Floats
    ghi_clear: Floats
    dni: Floats
    beam: Floats  # with the circumsolar light
    even: Floats
    fraction: Floats
    up: Floats
    equatorward: Floats


@elementary
def sunshine(ghi: Array, clear: Array, dni: Array, sunlit: Array) -> Array:
    """The part of an hour that Kt leaves cloudless, if the beam passes the WMO's threshold. Below K0 there is none."""
    kt = ghi / at_least(clear, np.float32(0.1))
    cloudless = clip((kt - np.float32(K0)) * np.float32(1 / (1 - K0)), np.float32(0), np.float32(1))
    return clip(dni * np.float32(0.5 / SUNSHINE_DNI), np.float32(0), sunlit) * cloudless


@compiled
def _prepare(
    packed: tuple[Ints, ...],
    rows: Ints,
    first: int,
    e0: np.float32,
    sky: tuple[Floats, Floats],
    terms: tuple[Floats, ...],
) -> Floats:
    """The fields of `Sunlit`, from those of `_LIGHT`."""
    (fraction, up), (sin_delta, sin_lat, cos_lat) = sky, terms
    found, step = np.empty((8, *up.shape), np.float32), np.float32(hourly.IRRADIANCE_STEP)
    found[5], found[6] = fraction, up
    for hour in range(len(rows)):
        ghi, dni, dhi, clear = (
            packed[0][rows[hour], first:],
            packed[1][rows[hour], first:],
            packed[2][rows[hour], first:],
            packed[3][rows[hour], first:],
        )
        for cell in range(up.shape[1]):
            found[0, hour, cell], found[1, hour, cell], found[2, hour, cell] = (
                ghi[cell] * step,
                clear[cell] * step,
                dni[cell] * step,
            )
        for cell in range(up.shape[1]):
            parts = tilts.sky_parts(
                dni[cell] * step, dhi[cell] * step, e0, fraction[hour, cell], up[hour, cell]
            )
            found[3, hour, cell], found[4, hour, cell] = parts
        for cell in range(up.shape[1]):
            south = southward(up[hour, cell], sin_delta[hour], sin_lat[cell], cos_lat[cell])
            found[7, hour, cell] = south if sin_lat[cell] >= 0 else -south
    return found


@compiled
def _sums(light: Sunlit, albedo: np.float32, cos_tilt: Floats, sin_tilt: Floats) -> Floats:
    """The irradiation at each tilt, and last the sunshine, as (row, cell). The tilts are (row, cell) too."""
    hours, cells = light.up.shape
    sums, even, ghi = (
        np.zeros((len(cos_tilt) + 1, cells), np.float32),
        np.zeros(cells, np.float32),
        np.zeros(cells, np.float32),
    )
    for hour in range(hours):
        for cell in range(cells):
            even[cell] += light.even[hour, cell]
            ghi[cell] += light.ghi[hour, cell]
        for cell in range(cells):
            sums[-1, cell] += sunshine(
                light.ghi[hour, cell],
                light.ghi_clear[hour, cell],
                light.dni[hour, cell],
                light.fraction[hour, cell],
            )
        for row in range(len(cos_tilt)):
            for cell in range(cells):
                cos_i = tilts.facing_equator(
                    light.up[hour, cell],
                    light.equatorward[hour, cell],
                    cos_tilt[row, cell],
                    sin_tilt[row, cell],
                )
                sums[row, cell] += light.beam[hour, cell] * cos_i
    for row in range(len(cos_tilt)):
        for cell in range(cells):
            sums[row, cell] += tilts.spread_light(even[cell], albedo * ghi[cell], cos_tilt[row, cell])
    return sums


def _fill(cube: cubes.Cube, packed: dict[str, Ints], lit: slice, day: np.datetime64) -> Floats:
    """Fill the gaps in `packed`. Returns the coverage, by cell."""
    region, coverage = cube.region, np.ones(cube.region.size, np.float32)
    if len(broken := np.flatnonzero(packed["ghi"].min(axis=0, initial=0) == cubes.FILL)):
        known = packed | {name: cube.packed(name, layers=lit) for name in ["dni_clear"] if name in cube}
        track, model = sun.Track.at(sun.mid_hours(day)), Origin.of(cube).separation_model
        for cells in np.array_split(broken, len(broken) // 8000 + 1):
            values = {
                name: cubes.unpack(part[:, cells], hourly.IRRADIANCE_STEP) for name, part in known.items()
            }
            sky = HourlySun(*(part[lit] for part in HourlySun.of(region.places.take(cells), track)))
            light, coverage[cells] = gaps.fill(
                values, sky, int(sun.day_number(day)), region.altitude[cells], model
            )
            for name, part in light.items():
                packed[name][:, cells] = cubes.pack(part, hourly.IRRADIANCE_STEP)
    return coverage


def _on_planes(
    region: Region, packed: dict[str, Ints], lit: slice, day: np.datetime64, panel: tilts.Panel
) -> dict[str, Floats]:
    is_optimal, track = panel.tilt == "optimal", sun.Track.at(sun.mid_hours(day))
    names, e0 = tilts.RUNGS if is_optimal else ["gti"], np.float32(sun.extraterrestrial(sun.day_number(day)))
    ladder = [
        np.tile(f(tilts.LADDER[:, None]).astype(np.float32), len(region.blocks[0][1].latitude))
        for f in (cosd, sind)
    ]
    sums = np.empty((len(names) + 1, region.size), np.float32)
    for block, places in region.blocks:
        hours, sky = geometry.sunlit_hours(places, track)
        own = slice(*np.searchsorted(hours, [lit.start, lit.stop]))
        hours, direction = hours[own], (sky.fraction[own], sky.sunlit_mean(sky.sin_h)[own])
        terms = sind(track.delta[hours, 0]), places.sin_lat, places.cos_lat
        light = Sunlit(
            *_prepare(
                tuple(packed[name] for name in _LIGHT), hours - lit.start, block.start, e0, direction, terms
            )
        )
        planes = (
            ladder
            if is_optimal
            else [f(tilts.tilt_of(panel.tilt, places.latitude))[None] for f in (cosd, sind)]
        )
        sums[:, block] = _sums(light, np.float32(panel.albedo), *planes)
    return dict(zip(names, sums[:-1] / 1000, strict=True)) | {"sunshine": sums[-1]}


def sum_day(folder: RunFolder, day: np.datetime64, panel: tilts.Panel) -> dict[str, Floats]:
    """Irradiation [kWh/m²], sunshine, aerosol and coverage, by cell."""

    def total(packed: Ints) -> Floats:
        return np.asarray(
            packed.sum(axis=0, dtype=np.int32).astype(np.float32) * np.float32(hourly.IRRADIANCE_STEP / 1000)
        )

    with cubes.opened(folder.hourly(day), folder.region()) as cube:
        lit = hourly.sunlit(clear := cube.packed("ghi_clear"))
        packed = {name: cube.packed(name, layers=lit) for name in _LIGHT[:3]} | {"ghi_clear": clear[lit]}
        coverage = _fill(cube, packed, lit, day)
        always = {name: total(cube.packed(name, layers=lit)) for name in hourly.model_names(cube.names())}
        if "aod" in cube:
            depths = cube.packed("aod", layers=lit)
            count = (depths >= 0).sum(axis=0, dtype=np.uint8).astype(np.float32)
            always["aod"] = periods.ratio(total(np.maximum(depths, 0)), count) * (
                1000 * hourly.AOD_STEP / hourly.IRRADIANCE_STEP
            )
    sums = {name: total(packed[name]) for name in _LIGHT[:3]} | _on_planes(
        cube.region, packed, lit, day, panel
    )
    for part in sums.values() if (too_thin := coverage < periods.DAY_COVERAGE).any() else ():
        part[too_thin] = np.nan
    return sums | always | {"ghi_clear": total(packed["ghi_clear"]), "coverage": coverage}
