"""A day's hourly maps made whole, for the stages that sum them."""

from collections.abc import Mapping

import numpy as np

from gistel.models import Irradiance, air
from gistel.models.separation import separate
from gistel.physics import periods
from gistel.physics.arrays import Array
from gistel.physics.hourly_sun import HourlySun


def fill(
    values: Mapping[str, Array], sky: HourlySun, day_of_year: int, altitude: Array, separation: str
) -> tuple[dict[str, Array], Array]:
    """ghi, dni and dhi with the day's gaps filled, all NaN for a day too thin for that; and the coverage."""
    kt, coverage = periods.day_clearness(values["ghi"], values["ghi_clear"])
    filled = {name: values[name].copy() for name in ("ghi", "dni", "dhi")}
    hours, cells = np.nonzero(np.isnan(values["ghi"]) & np.isfinite(kt))
    if len(hours):
        ghi = kt[cells] * values["ghi_clear"][hours, cells]
        pressure = air.pressure_at(altitude[cells])
        clear = Irradiance(
            *(values[name][hours, cells] for name in ("ghi_clear", "dni_clear") if name in values)
        )
        parts = separate(
            separation,
            ghi,
            sky.up[hours, cells],
            np.float32(day_of_year),
            pressure,
            sky.fraction[hours, cells],
            clear,
        )
        for name, part in parts._asdict().items():
            filled[name][hours, cells] = part
    for part in filled.values():
        part[:, np.isnan(kt)] = np.nan
    return filled, coverage


def day_means(values: Mapping[str, Array]) -> dict[str, Array]:
    """A day's means as (1, cell), from hours whose gaps are filled. The aerosol is that of the sunlit hours."""
    means = {name: part.mean(axis=0, keepdims=True) for name, part in values.items()}
    if "aod" in values:
        means["aod"] = periods.known_mean(values["aod"])[None]
    return means | {"kt": periods.ratio(means["ghi"], means["ghi_clear"])}
