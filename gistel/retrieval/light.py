"""Global, direct and diffuse irradiance: the chain, between the clear sky and the separation."""

from collections.abc import Iterable, Mapping

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.errors import UsageError, warn
from gistel.models import CLEAR_SKY, Irradiance
from gistel.models.separation import separate
from gistel.physics import gistel, quality
from gistel.physics.arrays import Floats, Numbers
from gistel.retrieval.chain import Steps, chain
from gistel.retrieval.references import References, Seen
from gistel.retrieval.timing import Timing

AT_NIGHT = {"kt": np.nan, "aod": np.nan, "quality": quality.NIGHT}  # all else is 0


def light(
    config: Config, images: Iterable[tuple[Seen, References]], timing: Timing, air: Mapping[str, Floats]
) -> tuple[dict[str, Numbers], list[Steps]]:
    """The variables at the times of `timing`, for which `air` holds the atmosphere; and the steps on the way."""
    inputs = atmosphere.with_sun(air, timing.sin_h)
    sky = atmosphere.clear_sky(CLEAR_SKY.find(config.clear_sky_model), inputs)
    kt, ghi, flags, steps = chain(images, timing, sky.ghi, gistel.LEAST_KT if config.sees_dust else gistel.K0)
    clear = Irradiance(
        timing.mean(sky.ghi), timing.mean(sky.dni) if config.separation_model == "hammer" else None
    )
    day = air["day_of_year"].flat[0] if air["day_of_year"].size == 1 else air["day_of_year"]
    _, dni, dhi = separate(
        config.separation_model, ghi, timing.mean_sin_h, day, air["pressure"], timing.sunlit, clear
    )
    values: dict[str, Numbers] = {"ghi": ghi, "ghi_clear": clear.ghi, "kt": kt, "dni": dni, "dhi": dhi}
    if clear.dni is not None:
        values["dni_clear"] = clear.dni
    if config.sees_dust and (depth := atmosphere.depth_in(air)) is not None:
        values["aod"] = np.where(timing.sunlit > 0, depth, np.nan)
    for name in config.models:
        values[f"ghi_{name}"] = timing.mean(atmosphere.clear_sky(CLEAR_SKY[name], inputs).ghi)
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
