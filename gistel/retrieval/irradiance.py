"""Global, direct and diffuse irradiance: the chain, between the clear sky and the separation."""

from collections.abc import Iterable, Mapping

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.errors import UsageError, warn
from gistel.models import CLEAR_SKY, Irradiance
from gistel.models.separation import separate
from gistel.physics import gistel, quality
from gistel.physics.arrays import NAN, Floats, Numbers
from gistel.retrieval import loops
from gistel.retrieval.chain import Steps, chain
from gistel.retrieval.references import ImageBlock, References
from gistel.retrieval.tables import ClearSkyTable
from gistel.retrieval.timing import Hours, Timing

AT_NIGHT = {"kt": np.nan, "aod": np.nan, "quality": quality.NIGHT}  # all else is 0


class ClearSkies:
    """The clear-sky models of a run in one atmosphere. With `cells`, the costly ones come from tables."""

    def __init__(self, config: Config, air: Mapping[str, Floats], cells: int = 0) -> None:
        self.config = config
        self.air = air
        self._tables = {
            name: ClearSkyTable.of(CLEAR_SKY[name], air, cells, False) for name in config.models if cells
        }
        if cells and config.sees_dust:  # any other clear sky stays exact
            self._tables[config.clear_sky_model] = ClearSkyTable.of(
                CLEAR_SKY[config.clear_sky_model], air, cells, config.separation_model == "hammer"
            )
        else:
            self._tables.pop(config.clear_sky_model, None)

    def around(self, timing: Timing, cells: slice) -> Mapping[str, Floats]:
        return atmosphere.select(self.air, timing.hours, cells) if isinstance(timing, Hours) else self.air

    def clear(self, model: str, timing: Timing, cells: slice) -> Irradiance:
        """At `timing.sin_h`."""
        if (table := self._tables.get(model)) and isinstance(timing, Hours):
            return Irradiance(*table.at(timing.sin_h, timing.hours, cells))
        sky = atmosphere.clear_sky(
            CLEAR_SKY[model], atmosphere.with_sun(self.around(timing, cells), timing.sin_h)
        )
        return Irradiance(*(np.asarray(part, np.float32) for part in sky if part is not None))


def light(
    images: Iterable[tuple[ImageBlock, References]],
    timing: Timing,
    sky: ClearSkies,
    cells: slice = slice(None),
) -> tuple[dict[str, Numbers], list[Steps]]:
    """The variables at the times of `timing`, and the steps on the way."""
    config = sky.config
    air = sky.around(timing, cells)
    clear = sky.clear(config.clear_sky_model, timing, cells)
    kt, ghi_clear, ghi, flags, steps = chain(
        images, timing, clear.ghi, gistel.LEAST_KT if config.sees_dust else gistel.K0
    )
    values: dict[str, Numbers] = {"ghi": ghi, "ghi_clear": ghi_clear, "kt": kt}
    if config.separation_model == "hammer":
        dni_clear = timing.mean(clear.dni)
        values["dni"], values["dhi"] = loops.components(ghi, ghi_clear, dni_clear, timing.mean_sin_h)
        values["dni_clear"] = dni_clear
    else:
        day = air["day_of_year"].flat[0] if air["day_of_year"].size == 1 else air["day_of_year"]
        _, values["dni"], values["dhi"] = separate(
            config.separation_model, ghi, timing.mean_sin_h, day, air["pressure"], timing.sunlit
        )
    if config.sees_dust and (depth := atmosphere.depth_in(air)) is not None:
        values["aod"] = np.where(timing.sunlit > 0, depth, NAN)
    for name in config.models:
        values[f"ghi_{name}"] = timing.mean(sky.clear(name, timing, cells).ghi)
    return values | {"quality": flags}, steps


def check_sky(config: Config) -> None:
    """Refuse unknown models, and those that do not go together."""
    sky, *_ = (CLEAR_SKY.find(name) for name in (config.clear_sky_model, *config.models))
    if config.separation_model == "hammer" and sky.gives == "ghi":
        raise UsageError(
            f'The separation "hammer" needs a clear beam, and {sky.name} has none. Use "disc" or "auto".'
        )
    if config.method == "published" and config.aerosol != "auto":
        warn(
            "The published method knows no aerosol; only ground models use it. Use --method robust to see dust."
        )
