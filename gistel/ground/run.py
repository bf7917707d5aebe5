"""Run one ground model at a site."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack

import pandas as pd

from gistel.atmosphere.state import pressure_cautions
from gistel.config import PathArg, TimeArg, period
from gistel.config.options import ModelOptions
from gistel.docstrings import documented
from gistel.errors import UsageError, warn
from gistel.geography import sites
from gistel.ground.case import LONG_STEPS, Case
from gistel.ground.given import sky_settings
from gistel.ground.instants import run_instants, run_means
from gistel.ground.monthly import run_monthly
from gistel.models import inputs, registry
from gistel.models.quantities import QUANTITIES
from gistel.report import curves
from gistel.stations.trust import trusted
from gistel.store import tables

_CONSTANTS = {name: f"A constant {about.meaning} [{about.unit}]." for name, about in QUANTITIES.items()}


@documented(_CONSTANTS)
def run_model(
    name: str,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    altitude: float | None = None,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    step: str | None = None,
    weather: PathArg | None = None,
    tilt: float | str | None = None,
    azimuth: float = 180.0,
    transposition: str = "hay",
    turbidity: float | PathArg | None = None,
    coefficients: str | Sequence[float] | None = None,
    out: PathArg | None = None,
    force: bool = False,
    *,
    aerosol: float | PathArg | Sequence[PathArg] | None = None,
    **more: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Run one ground model at a site.

    A clear-sky model gives values at instants `step` apart, or means for a step of "1d" or "month"; with `tilt`
    it feeds `transposition`. A transposition model takes its irradiance and its rows from `weather`. A monthly
    model takes a step of "1d" or "month".

    Returns
    -------
    pandas.DataFrame
        By UTC time: irradiances [W/m²], or for a monthly model H/H0 and irradiation [kWh/m² a day].

    Examples
    --------
    >>> day = gistel.run_model("hoyt", "Ghardaia", start="2021-06-21", end="2021-06-21", step="1h", temp_air=35)
    >>> round(float(day["ghi"].max()))  # W/m², near noon
    996
    """
    model = registry.find(name)
    target = tables.target(out, weather, *sky_settings(turbidity, aerosol).files())
    options: dict[str, Any] = dict(more)
    constants = {key: value for key, value in options.items() if key in QUANTITIES and value is not None}
    reading = {key: value for key, value in options.items() if key not in QUANTITIES}
    place = sites.choose(site, lat, lon, altitude)
    station = trusted(weather, place, reading, force, model.kind == "transposition") if weather else None
    if not (place := station.place if station else place):
        raise sites.unplaced("the model run")
    for caution in pressure_cautions(constants["pressure"], place.height) if "pressure" in constants else []:
        warn(caution)
    asked = period(start, end)
    case = Case(
        model,
        place,
        station,
        constants,
        asked.start,
        asked.end,
        step,
        str(station).splitlines() if station else [],
    )
    stated = [*constants, "linke_turbidity"] if turbidity is not None else list(constants)
    if aerosol is not None and model.kind == "clear-sky" and "linke_turbidity" not in model.inputs:
        stated.append("aod550")
    wanted = [*model.inputs, "albedo"] if tilt is None else [*model.inputs, "albedo", "pressure"]
    if idle := inputs.unused(stated, wanted):
        warn(f"{model.name} does not use {', '.join(idle)}. `gistel model list` shows its inputs.")
    if model.kind == "monthly":
        if tilt is not None:
            raise UsageError(f"{model.name} gives only horizontal irradiation. Leave out --tilt.")
        result = run_monthly(case, coefficients)
        plotted = result.filter(like="kwh")
        unit = "kWh/m² a day"
    else:
        run = partial(
            run_instants,
            sky=sky_settings(turbidity, aerosol, model.name == "rest2"),
            tilt=tilt,
            azimuth=azimuth,
            transposition=transposition,
        )
        result = run_means(case, step, run) if model.kind == "clear-sky" and step in LONG_STEPS else run(case)
        plotted = result.filter(["ghi", "dni", "dhi", "poa_global"])
        unit = "W/m²"
    result.attrs["notes"] = [*case.notes, f"Caveat: {model.caveat}"] if model.caveat else case.notes
    if target:
        tables.write(result, target)
        plot = curves.series(target.with_suffix(".png"), plotted, unit, f"{model.name} at {place.name}")
        result.attrs["notes"].append(f"Plot: {plot}")
    return result
