"""Resolve "auto" in the settings for the clear-sky model, the separation model, the turbidity and the aerosol."""

from pathlib import Path
from typing import NamedTuple, TypeAlias

from gistel.config.tables import Weather

TurbiditySource: TypeAlias = str | float | Path
AerosolSource: TypeAlias = str | float | tuple[Path, ...]


class SkyChoice(NamedTuple):
    """The clear-sky and separation models of a run and their inputs, with every "auto" resolved."""

    clear_sky: str
    separation: str
    turbidity: TurbiditySource  # "aerosol" means that it follows from the stated aerosol
    aerosol: AerosolSource | None  # None if REST2 takes it from a stated turbidity
    is_aerosol_stated: bool
    weather: Weather
    ground_models: tuple[str, ...]
    # All four are true for the default sky, and false for the paper's.
    maps_aerosol: bool  # the outputs have the variable `aod`
    reads_column_water: bool  # a weather file's total column water vapour takes precedence over its humidity
    lets_kt_fall_below_k0: bool
    tabulates_clear_sky: bool  # in the maps, Gc comes from a table

    @property
    def uses_aerosol(self) -> bool:
        """Whether anything in the maps depends on `aerosol`."""
        has_rest2 = "rest2" in (self.clear_sky, *self.ground_models)
        return self.is_aerosol_stated or (has_rest2 and self.aerosol is not None)

    def with_ground_models(self, *names: str) -> "SkyChoice":
        return self._replace(ground_models=names)


def choose_sky(
    *,
    has_own_sky: bool = False,
    clear_sky: str = "auto",
    separation: str = "auto",
    turbidity: TurbiditySource = "auto",
    aerosol: AerosolSource = "auto",
    weather: Weather,
    ground_models: tuple[str, ...] = (),
) -> SkyChoice:
    """Resolve the "auto" settings into the models and inputs of a run's sky.

    The default sky is driven by the aerosol optical depth. The paper's is not, nor is one that is chosen only by a
    turbidity, or by models other than REST2 and Hammer's.
    """
    is_aerosol_stated = aerosol != "auto"
    is_turbidity_stated = turbidity != "auto"
    is_default = not is_turbidity_stated and clear_sky == "auto" and separation in ("auto", "hammer")
    sees_dust = not has_own_sky and (is_default or is_aerosol_stated or clear_sky == "rest2")

    if clear_sky == "auto":
        if sees_dust:
            clear_sky = "rest2"
        elif has_own_sky:
            clear_sky = "gistel"
        else:
            clear_sky = "gistel_altitude"
    if separation == "auto":
        separation = "hammer" if clear_sky == "rest2" else "disc"
    if not is_turbidity_stated:
        turbidity = "aerosol" if is_aerosol_stated and not has_own_sky else "pvlib"

    aerosol_in_force: AerosolSource | None = aerosol
    if not is_aerosol_stated:
        aerosol_in_force = None if is_turbidity_stated else "cams"

    return SkyChoice(
        clear_sky=clear_sky,
        separation=separation,
        turbidity=turbidity,
        aerosol=aerosol_in_force,
        is_aerosol_stated=is_aerosol_stated,
        weather=weather,
        ground_models=ground_models,
        maps_aerosol=sees_dust,
        reads_column_water=sees_dust,
        lets_kt_fall_below_k0=sees_dust,
        tabulates_clear_sky=sees_dust,
    )
