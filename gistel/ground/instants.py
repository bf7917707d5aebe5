"""Run a clear-sky or transposition model."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.errors import UsageError
from gistel.geography.sites import Site
from gistel.ground import given
from gistel.ground.case import DEFAULT_STEP, LONG_STEPS, Case
from gistel.models import air, capderou_tilted, classify_day, on_plane
from gistel.models.plane import check_bearing, cos_incidence
from gistel.models.tilts import tilt_of
from gistel.physics import sun
from gistel.physics.arrays import Array, Floats, Times
from gistel.physics.periods import KWH_A_DAY
from gistel.stations.record import DAY

if TYPE_CHECKING:
    import pandas as pd

WHOLE_DAY = 0.85  # share of the hours of sun that a day needs for its class


def _instants(case: Case) -> tuple["pd.DatetimeIndex", Times, float, dict[str, Floats]]:
    """Return the rows' index, the instants that they represent, their step [s], and the file's values at them."""
    station = case.station
    if station and (case.model.kind == "transposition" or not (case.start or case.step)):
        if case.step:
            raise UsageError(f"The rows are those of {station.path}. Leave out --step.")
        part = replace(station, data=case.within(station.data))
        return part.data.index, part.middles, part.step, given.columns(part.data)
    index = case.rows(case.step or DEFAULT_STEP)
    times = index.tz_localize(None).to_numpy()
    return (
        index,
        times,
        (index[:2][-1] - index[0]).total_seconds(),
        given.weather_at(station, times) if station else {},
    )


def _on_plane(
    name: str, values: dict[str, Floats], site: Site, tilt: float, azimuth: float
) -> dict[str, Floats]:
    h, bearing, day, albedo = (
        values[key] for key in ("solar_elevation", "solar_azimuth", "day_of_year", "albedo")
    )
    if name != "capderou":
        return on_plane(
            name, tilt, azimuth, h, bearing, day, *given.with_components(values), albedo
        )._asdict()
    cos_i = cos_incidence(tilt, azimuth, h, bearing)
    return {"poa_global": capderou_tilted(h, day, site.latitude, site.height, tilt, cos_i, albedo).poa_global}


def _day_classes(result: "pd.DataFrame", step: float, site: Site, tilt: float, azimuth: float) -> Array:
    """Return the class of each row's day, "clear" or "cloudy"; empty for a day with too many gaps."""
    days = result.index.floor("D")
    by_day = result["poa_global"].groupby(days)
    hours = (result["poa_global"].notna() & (result["solar_elevation"] > 0)).groupby(days).sum() * step / 3600
    numbers = hours.index.day_of_year.to_numpy()
    total = (by_day.sum() * step / 3600).where(hours >= WHOLE_DAY * sun.day_length(site.latitude, numbers))
    return classify_day(total, site.latitude, numbers, tilt, azimuth)[by_day.ngroup()]


def run_instants(
    case: Case, sky: Config, tilt: float | str | None, azimuth: float, transposition: str
) -> "pd.DataFrame":
    import pandas as pd

    model, site, station = case.model, case.site, case.station
    if model.kind == "transposition":
        if not station or tilt is None or station.step >= DAY:
            raise UsageError(
                f"{model.name} needs --tilt, and hourly or finer irradiance from --weather FILE. For a clear sky, "
                f"run a clear-sky model with --tilt and --transposition {model.name}."
            )
        transposition = model.name
    index, times, step, known = _instants(case)
    values = given.site_inputs(site, times, {"albedo": air.ALBEDO, **known, **case.constants}, sky)
    if model.kind == "clear-sky":
        case.notes.extend(
            given.weather_notes(values, [model], "give --weather, or --temp-air and --relative-humidity")
        )
        values |= atmosphere.clear_sky(model, values)._asdict()
    names = [
        name
        for name in ("solar_elevation", "ghi", "dni", "dhi", "aod_from_climatology")
        if values.get(name) is not None
    ]
    result = pd.DataFrame({name: values[name] for name in names}, index)
    if tilt is None:
        return result
    if transposition == "capderou" and model.name != "capderou":
        raise UsageError(
            "Capderou's tilted terms belong to his own sky. Run the model capderou, or another --transposition."
        )
    check_bearing(azimuth, site.latitude)
    if not {"dni", "dhi"} & set(names):
        case.notes.append("Direct and diffuse: separated from global by DISC")
    degrees = float(tilt_of(tilt, np.array(site.latitude)))
    result = result.assign(**_on_plane(transposition, values, site, degrees, azimuth))
    return result.assign(day_class=_day_classes(result, step, site, degrees, azimuth))


def run_means(case: Case, step: str, run: Callable[[Case], "pd.DataFrame"]) -> "pd.DataFrame":
    """Return daily or monthly means of an instantaneous model, over whole days or months."""
    import pandas as pd

    rule = LONG_STEPS[step]
    starts = case.rows(step).tz_localize(None)
    last = starts[-1] + pd.tseries.frequencies.to_offset(rule) - pd.Timedelta(seconds=1)
    instants = run(case._replace(start=starts[0], end=last, step=DEFAULT_STEP))
    groups = instants.drop(columns=["solar_elevation", "day_class"], errors="ignore").resample(rule)
    result = groups.mean().where(groups.count().eq(groups.size(), axis=0))
    result["irradiation_kwh_m2_day"] = result["ghi"] * KWH_A_DAY
    if "day_class" in instants and rule == "D":
        result["day_class"] = instants["day_class"].resample(rule).first()
    return result
