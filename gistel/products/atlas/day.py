"""One day of hourly maps as daily sums, a block of cells at a time."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gistel.atmosphere.state import select
from gistel.atmosphere.weather import HourlyWeather, PlantWeather
from gistel.compiler import compiled, elementary
from gistel.geography.grid import Region
from gistel.models import pv, tilts
from gistel.physics import periods, variables
from gistel.physics.arrays import Array, Floats, at_least, clip
from gistel.physics.hourly_sun import HourlySun
from gistel.products import means, planes
from gistel.products.planes import FixedPlanes, Orientation, Sunlight
from gistel.products.stored_days import StoredDay
from gistel.store.folder import RunFolder

SUNSHINE_DNI = 120.0  # W/m², the WMO's threshold


@elementary
def sunshine(ghi: Array, clear: Array, dni: Array, sunlit: Array, k0: Array) -> Array:
    """Return an hour's sunshine duration [h], from its Kt and the WMO's threshold of DNI.

    The cloudless fraction rises from 0 at K0 to 1 at Kt = 1. It is multiplied by the time in which the beam passes the
    threshold, which is estimated from the hour's mean DNI and is at most the sunlit fraction.
    """
    kt = ghi / at_least(clear, np.float32(0.1))
    cloudless = clip(
        (kt - k0) * (np.float32(1) / at_least(np.float32(1) - k0, np.float32(0.01))),
        np.float32(0),
        np.float32(1),
    )
    return clip(dni * np.float32(0.5 / SUNSHINE_DNI), np.float32(0), sunlit) * cloudless


@compiled
def _sum_sunshine(ghi: Floats, clear: Floats, dni: Floats, sunlit: Floats, k0: np.float32) -> Floats:
    sums = np.zeros(ghi.shape[1], np.float32)
    for hour in range(len(ghi)):
        for cell in range(len(sums)):
            at = hour, cell
            sums[cell] += sunshine(ghi[at], clear[at], dni[at], sunlit[at], k0)
    return sums


class _BlockPlanes(NamedTuple):
    for_irradiation: FixedPlanes
    for_yield: FixedPlanes | None  # None for a tracker

    @classmethod
    def of(cls, panel: tilts.PanelSetting, latitude: Floats) -> "_BlockPlanes":
        """Return the planes on which to sum irradiation and PV yield at these latitudes.

        The optimal tilt is not known before the last day, so its values are interpolated from a ladder of fixed tilts.
        """

        def ladder(name: str) -> dict[str, Orientation]:
            degrees = (np.full_like(latitude, tilt) for tilt in tilts.LADDER)
            rungs = zip(tilts.rungs(name), degrees, strict=True)
            return {rung: Orientation.facing_equator(tilt, latitude) for rung, tilt in rungs}

        if panel.tilt == "optimal":
            for_irradiation, for_yield = ladder("gti"), ladder("pv_yield")
        else:
            stated = Orientation.facing_equator(tilts.tilt_of(panel.tilt, latitude), latitude)
            for_irradiation = ladder("gti") | {"gti": stated}
            for_yield = {"pv_yield": stated}
        return cls(FixedPlanes(for_irradiation), None if panel.plant.tracker else FixedPlanes(for_yield))


class DaySums:
    """Computes an atlas's daily sums, and holds what all days share: each block's planes, and the weather."""

    def __init__(self, region: Region, panel: tilts.PanelSetting) -> None:
        self._region = region
        self._albedo = panel.albedo
        self._plant = pv.constants(panel.plant)
        self._weather = HourlyWeather(panel.weather, region.places, region.altitude, panel.plant.wind_speed)
        self._planes = [_BlockPlanes.of(panel, places.latitude) for _, places in region.blocks]

    def of(self, folder: RunFolder, day: np.datetime64) -> dict[str, Floats]:
        """Return a day's irradiation [kWh/m²], PV yield [kWh/kWp], sunshine [h], aerosol and coverage, by cell."""
        stored = StoredDay.read(folder, day)
        day_weather = self._weather.for_plant(day)._asdict()
        sums: dict[str, Floats] = defaultdict(lambda: np.empty(self._region.size, np.float32))
        for block, block_planes in zip(stored.blocks(), self._planes, strict=True):
            block.hours.pop("dni_clear", None)
            weather = PlantWeather(**select(day_weather, block.sunlit, block.cells))
            for name, values in self._of_hours(
                block.hours, block.sky, day, weather, block_planes, stored.k0
            ).items():
                sums[name][block.cells] = values
            sums["coverage"][block.cells] = block.coverage
        return dict(sums)

    def _of_hours(
        self,
        hours: dict[str, Floats],
        sky: HourlySun,
        day: np.datetime64,
        weather: PlantWeather,
        block_planes: _BlockPlanes,
        k0: np.float32,
    ) -> dict[str, Floats]:
        sums = {
            name: mean if name in variables.STATES else mean * periods.KWH_A_DAY
            for name, mean in means.daily(hours).items()
        }
        sunlight = Sunlight.of(hours, sky, day)
        sums |= planes.daily_irradiation(sunlight, block_planes.for_irradiation, self._albedo)
        sums |= planes.daily_yields(sunlight, block_planes.for_yield, self._albedo, weather, self._plant)
        sums["sunshine"] = _sum_sunshine(sunlight.ghi, hours["ghi_clear"], sunlight.dni, sky.fraction, k0)
        sums["sunshine"][np.isnan(sums["ghi"])] = np.nan
        return sums
