"""The variables of the maps: the clear sky, then the chain, then the split into direct and diffuse."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from gistel.atmosphere import state
from gistel.config import Config, SkyChoice
from gistel.errors import UsageError, warn
from gistel.methods.settings import idle_fields, idle_settings, method_of
from gistel.models import CLEAR_SKY, Irradiance
from gistel.models.separation import separate
from gistel.physics import quality
from gistel.physics.arrays import NAN, Floats, Numbers
from gistel.physics.variables import find
from gistel.retrieval import loops
from gistel.retrieval.chain import ImageKt, at_times
from gistel.retrieval.tables import ClearSkyTable
from gistel.retrieval.timing import Hours, Timing


def at_night(name: str) -> float:
    """Return a variable's fill value for the night hours, for which nothing is computed."""
    return quality.NIGHT if name == "quality" else find(name).at_night


class ClearSkies:
    """The clear-sky models of a run in one atmosphere. With a number of `cells`, the slow ones come from tables."""

    def __init__(self, choice: SkyChoice, atmosphere: Mapping[str, Floats], cells: int = 0) -> None:
        self.choice = choice
        self._atmosphere = atmosphere
        self._tables: dict[str, ClearSkyTable | None] = {}
        if not cells:
            return
        for name in choice.ground_models:
            if name != choice.clear_sky:
                self._tables[name] = ClearSkyTable.of(CLEAR_SKY[name], atmosphere, cells, with_beam=False)
        if choice.tabulates_clear_sky:
            model = CLEAR_SKY[choice.clear_sky]
            with_beam = choice.separation == "hammer"
            self._tables[choice.clear_sky] = ClearSkyTable.of(model, atmosphere, cells, with_beam)

    def atmosphere_at(self, timing: Timing, cells: slice) -> Mapping[str, Floats]:
        if isinstance(timing, Hours):
            return state.select(self._atmosphere, timing.hours, cells)
        return self._atmosphere

    def irradiance(self, model: str, timing: Timing, cells: slice) -> Irradiance:
        """Return a clear-sky model's irradiance [W/m²] at the solar elevations of `timing.sin_h`."""
        table = self._tables.get(model)
        if table and isinstance(timing, Hours):
            return Irradiance(*table.at(timing.sin_h, timing.hours, cells))
        inputs = state.with_sun(self.atmosphere_at(timing, cells), timing.sin_h)
        components = state.clear_sky(CLEAR_SKY[model], inputs)
        return Irradiance(*(np.asarray(values, np.float32) for values in components if values is not None))


def variable_names(choice: SkyChoice) -> list[str]:
    """Return the names of what `irradiances` gives, in the order of the chain. A lazy result must know them first."""
    names = ["kt", "ghi_clear", "ghi", "dni", "dhi"]
    if choice.separation == "hammer":
        names.append("dni_clear")
    if choice.maps_aerosol and choice.aerosol is not None and choice.uses_aerosol:
        names.append("aod")
    return [*names, *(f"ghi_{name}" for name in choice.ground_models), "quality"]


def irradiances(
    streams: Sequence[ImageKt], timing: Timing, skies: ClearSkies, cells: slice = slice(None)
) -> dict[str, Numbers]:
    """Return each variable at the times of `timing`, as (time, cell), from Kt in each stream's images."""
    choice = skies.choice
    atmosphere = skies.atmosphere_at(timing, cells)
    clear = skies.irradiance(choice.clear_sky, timing, cells)
    kt, ghi_clear, ghi, flags = at_times(streams, timing, clear.ghi)
    variables: dict[str, Numbers] = {"ghi": ghi, "ghi_clear": ghi_clear, "kt": kt}

    if choice.separation == "hammer":
        dni_clear = timing.mean(clear.dni)
        variables["dni"], variables["dhi"] = loops.components(ghi, ghi_clear, dni_clear, timing.mean_sin_h)
        variables["dni_clear"] = dni_clear
    else:
        days = atmosphere["day_of_year"]
        day_of_year = days.flat[0] if days.size == 1 else days
        _, variables["dni"], variables["dhi"] = separate(
            choice.separation, ghi, timing.mean_sin_h, day_of_year, atmosphere["pressure"], timing.sunlit
        )

    depth = state.depth_in(atmosphere)
    if choice.maps_aerosol and depth is not None:
        variables["aod"] = np.where(timing.sunlit > 0, depth, NAN)
    for name in choice.ground_models:
        variables[f"ghi_{name}"] = timing.mean(skies.irradiance(name, timing, cells).ghi)
    variables["quality"] = flags
    return variables


def check_sky(choice: SkyChoice) -> None:
    """Raise UsageError for an unknown clear-sky model, or one that lacks the DNI that the separation needs."""
    clear_sky = CLEAR_SKY.find(choice.clear_sky)
    for name in choice.ground_models:
        CLEAR_SKY.find(name)
    if choice.separation == "hammer" and clear_sky.gives == "ghi":
        raise UsageError(
            f'The separation "hammer" needs a clear beam, and {clear_sky.name} has none. Use "disc" or "auto".'
        )


def warn_of_idle_choices(config: Config, asked: Collection[str]) -> None:
    """Warn of settings in `asked` that have no effect on the method, or that also change the clear-sky model."""
    method = method_of(config)
    if method.has_own_sky and config.sky.is_aerosol_stated:
        warn(
            "The published method knows no aerosol; only ground models use it. Use --method robust to see dust."
        )
    if idle := [name for name in idle_settings(config) if name in asked]:
        warn(
            f"{', '.join(idle)} has no effect on the method {method.name}. docs/configuration.md says where it has."
        )
    if "method" in asked and (idle := idle_fields(config)):
        warn(
            f"Your {', '.join(idle)} has no effect on this method with this sky. docs/change-the-method.md says where "
            "it has."
        )
    is_sky_kept = config.model_copy(update={"separation": "auto"}).sky.clear_sky == config.sky.clear_sky
    if "separation" in asked and not is_sky_kept:
        warn(
            f"separation = {config.separation} also chooses the clear sky {config.sky.clear_sky}, which does not see "
            "dust, and over the desert GHI rises by several percent. To change only the separation, add --aerosol cams."
        )
