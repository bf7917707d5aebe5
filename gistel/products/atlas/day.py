"""One day of hourly maps as daily sums."""

import numpy as np

from gistel.atmosphere.weather import HourlyWeather
from gistel.geography.grid import Region
from gistel.models import pv, tilts
from gistel.physics import periods, sun
from gistel.physics.arrays import Floats, Ints, cosd, sind
from gistel.physics.hourly_sun import HourlySun
from gistel.products import gaps
from gistel.products.atlas import loops
from gistel.products.atlas.loops import LIGHT
from gistel.retrieval import geometry
from gistel.store import cubes, hourly
from gistel.store.folder import RunFolder


def _fill(cube: cubes.Cube, packed: dict[str, Ints], lit: slice, day: np.datetime64) -> Floats:
    """Fill the gaps in `packed`. Returns the coverage, by cell."""
    region, coverage = cube.region, np.ones(cube.region.size, np.float32)
    if len(broken := np.flatnonzero(packed["ghi"].min(axis=0, initial=0) == cubes.FILL)):
        known = packed | {name: cube.packed(name, layers=lit) for name in ["dni_clear"] if name in cube}
        track, model = sun.Track.at(sun.mid_hours(day)), cube.attribute("separation_model")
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


class Planes:
    """What the days share: each block's tilts as cosines and sines, and the weather."""

    def __init__(self, region: Region, panel: tilts.Panel) -> None:
        self.region, self.panel, self.plant = region, panel, pv.constants(panel.plant)
        self.weather = HourlyWeather(panel.weather, region.places, region.altitude, panel.plant.wind_speed)
        is_optimal, self.blocks = panel.tilt == "optimal", []
        self.names = [*tilts.rungs("gti"), *["gti"] * (not is_optimal), "sunshine"]
        self.names += tilts.rungs("pv_yield") if is_optimal and not panel.plant.tracker else ["pv_yield"]
        self._of_pv = slice(0) if panel.plant.tracker else slice(None if is_optimal else -1, None)
        for _, places in region.blocks:
            own = [] if is_optimal else [tilts.tilt_of(panel.tilt, places.latitude)]
            degrees = np.array([*np.outer(tilts.LADDER, np.ones_like(places.latitude)), *own], np.float32)
            self.blocks.append((cosd(degrees), sind(degrees)))

    def on_day(self, packed: dict[str, Ints], lit: slice, day: np.datetime64) -> dict[str, Floats]:
        track, e0 = sun.Track.at(sun.mid_hours(day)), np.float32(sun.extraterrestrial(sun.day_number(day)))
        sums, albedo = (
            np.empty((len(self.names), self.region.size), np.float32),
            np.float32(self.panel.albedo),
        )
        temp_air, wind_speed = self.weather.for_plant(day)
        heating = np.broadcast_to(pv.heating(wind_speed), temp_air.shape)
        split = self.names.index("sunshine") + 1
        parts = tuple(packed[name] for name in LIGHT)
        for (block, places), planes in zip(self.region.blocks, self.blocks, strict=True):
            hours, sky = geometry.sunlit_hours(places, track)
            own = slice(*np.searchsorted(hours, [lit.start, lit.stop]))
            hours, direction = hours[own], (sky.fraction[own], sky.sunlit_mean(sky.sin_h)[own])
            terms = sind(track.delta[hours, 0]), places.sin_lat, places.cos_lat
            light = loops.Sunlit(*loops.prepare(parts, hours - lit.start, block.start, e0, direction, terms))
            sums[:split, block] = loops.irradiation(light, albedo, *planes)
            weather = (
                np.ascontiguousarray(temp_air[hours, block]),
                np.ascontiguousarray(heating[hours, block]),
            )
            of_pv = (part[self._of_pv] for part in planes)
            sums[split:, block] = loops.yields(light, albedo, *weather, self.plant, *of_pv)
        sums[: split - 1] *= 0.001
        sums[split:] *= 0.001
        return dict(zip(self.names, sums, strict=True))


def sum_day(folder: RunFolder, day: np.datetime64, planes: Planes) -> dict[str, Floats]:
    """Irradiation [kWh/m²], yield [kWh/kWp], sunshine, aerosol and coverage, by cell."""

    def total(packed: Ints) -> Floats:
        return np.asarray(
            packed.sum(axis=0, dtype=np.int32).astype(np.float32) * np.float32(hourly.IRRADIANCE_STEP / 1000)
        )

    with cubes.opened(folder.hourly(day), folder.region()) as cube:
        lit = hourly.sunlit(clear := cube.packed("ghi_clear"))
        packed = {name: cube.packed(name, layers=lit) for name in LIGHT[:3]} | {"ghi_clear": clear[lit]}
        coverage = _fill(cube, packed, lit, day)
        always = {name: total(cube.packed(name, layers=lit)) for name in hourly.model_names(cube.names())}
        if "aod" in cube:
            depths = cube.packed("aod", layers=lit)
            count = (depths >= 0).sum(axis=0, dtype=np.uint8).astype(np.float32)
            always["aod"] = periods.ratio(total(np.maximum(depths, 0)), count) * (
                1000 * hourly.AOD_STEP / hourly.IRRADIANCE_STEP
            )
    sums = {name: total(packed[name]) for name in LIGHT[:3]} | planes.on_day(packed, lit, day)
    for part in sums.values() if (too_thin := coverage < periods.DAY_COVERAGE).any() else ():
        part[too_thin] = np.nan
    return sums | always | {"ghi_clear": total(packed["ghi_clear"]), "coverage": coverage}
