"""Run one ground model at a site."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gistel.config import PathArg, moment
from gistel.errors import UsageError
from gistel.geography import atmosphere, sites
from gistel.geography.sites import Site
from gistel.models import Model, air, capderou_tilted, classify_day, on_plane, registry
from gistel.models.plane import cos_incidence
from gistel.models.quantities import QUANTITIES, check
from gistel.models.tilts import tilt_of
from gistel.physics import sun
from gistel.physics.arrays import Array
from gistel.report import curves
from gistel.stages.ground import given
from gistel.stages.station import trusted
from gistel.stations import means
from gistel.stations.record import DAY, MONTH, Station
from gistel.store import tables

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 6_000_000
WHOLE_DAY = 0.85  # share of the hours of sun that a day needs for its class


class _Case(NamedTuple):
    model: Model
    site: Site
    station: Station | None
    constants: dict[str, Any]
    start: Any
    end: Any
    step: str | None
    notes: list[str]


def _times(start: Any, end: Any, step: str) -> "pd.DatetimeIndex":
    import pandas as pd

    if start is None:
        raise UsageError("Give the period with --start and --end, or a file with --weather.")
    first = moment(start)
    last = moment(end or str(start)[:10], end=True)
    if step == "month":
        return pd.date_range(first.replace(day=1), last, freq="MS", tz="UTC", name="time")
    try:
        length = pd.Timedelta(f"{step}min" if step.isdecimal() else step.replace("d", "D"))
    except ValueError:
        length = pd.Timedelta(0)
    if length < pd.Timedelta("1s") or not 0 <= (last - first) / length < MOST_ROWS:
        raise UsageError(
            f"Cannot go from {first} to {last} in steps of {step}. "
            f"Use a step such as 5min or 1h, and at most {MOST_ROWS:,} rows."
        )
    return pd.date_range(first, last, freq=length, tz="UTC", name="time")


def _coefficients(model: Model, stated: str | Sequence[float] | None) -> Sequence[float] | None:
    try:
        numbers = [float(text) for text in stated.split(",")] if isinstance(stated, str) else stated
    except ValueError:
        numbers = []
    if numbers is not None and len(numbers) != model.coefficients:
        raise UsageError(
            f"{model.name} takes {model.coefficients} coefficients. Give them as --coefficients=0.25,0.5."
        )
    return numbers


def _days(case: _Case) -> tuple["pd.DataFrame", bool]:
    """The rows to run a monthly model on, and whether they are months."""
    import pandas as pd

    if case.step not in (None, "1d", "month"):
        raise UsageError(f"{case.model.name} is a model of days or months. Use --step 1d or --step month.")
    if not case.station:
        return pd.DataFrame(index=_times(case.start, case.end, case.step or "month")), case.step != "1d"
    table = means.daily(case.station).tz_localize(None).loc[moment(case.start) : moment(case.end, end=True)]
    if table.empty:
        raise UsageError(f"{case.station.path} has no day in the period asked for. Check --start and --end.")
    if case.step == "month":
        table = table.resample("MS").mean()
    return table.tz_localize("UTC"), case.step == "month" or case.station.step == MONTH


def _run_monthly(case: _Case, coefficients: str | Sequence[float] | None) -> "pd.DataFrame":
    table, monthly = _days(case)
    values = given.day_inputs(case.site, table.assign(**case.constants), monthly)
    ratio = case.model(**values, coefficients=_coefficients(case.model, coefficients))
    gives = case.model.gives or "H/H0"
    columns = {"h0_kwh_m2_day": values["h0"] / 1000, gives: ratio}
    if gives.endswith("/H0"):
        columns[f"{gives.removesuffix('/H0').lower()}_kwh_m2_day"] = ratio * values["h0"] / 1000
    return table[[]].assign(**columns)


def _instants(case: _Case) -> tuple["pd.DatetimeIndex", Array, float, dict[str, Array]]:
    """The rows' labels, the times that they stand for, their step in seconds, and the file's values there."""
    station = case.station
    if station and (case.model.kind == "transposition" or case.start is None):
        if case.step:
            raise UsageError(f"The rows are those of {station.path}. Leave out --step.")
        rows = station.data.tz_localize(None).loc[moment(case.start) : moment(case.end, end=True)]
        if rows.empty:
            raise UsageError(f"{station.path} has no row in the period asked for. Check --start and --end.")
        part = replace(station, data=rows.tz_localize("UTC"))
        return part.data.index, part.middles, part.step, given.columns(part.data)
    index = _times(case.start, case.end, case.step or "5min")
    times = index.tz_localize(None).to_numpy()
    return (
        index,
        times,
        (index[:2][-1] - index[0]).total_seconds(),
        given.weather_at(station, times) if station else {},
    )


def _on_plane(
    name: str, values: dict[str, Array], site: Site, tilt: float, azimuth: float
) -> dict[str, Array]:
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
    """Each row's class of day; empty for a day with too many gaps."""
    days = result.index.floor("D")
    by_day = result["poa_global"].groupby(days)
    hours = (result["poa_global"].notna() & (result["solar_elevation"] > 0)).groupby(days).sum() * step / 3600
    numbers = hours.index.day_of_year.to_numpy()
    total = (by_day.sum() * step / 3600).where(hours >= WHOLE_DAY * sun.day_length(site.latitude, numbers))
    return classify_day(total, site.latitude, numbers, tilt, azimuth)[by_day.ngroup()]


def _run_instants(
    case: _Case, turbidity: Any, tilt: float | str | None, azimuth: float, transposition: str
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
    values = given.site_inputs(site, times, {"albedo": air.ALBEDO} | known | case.constants, turbidity)
    if model.kind == "clear-sky":
        case.notes.extend(given.weather_notes(values, [model]))
        values |= atmosphere.clear_sky(model, values)._asdict()
    names = [name for name in ("solar_elevation", "ghi", "dni", "dhi") if values.get(name) is not None]
    result = pd.DataFrame({name: values[name] for name in names}, index)
    if tilt is None:
        return result
    if transposition == "capderou" and model.name != "capderou":
        raise UsageError(
            "Capderou's tilted terms belong to his own sky. Run the model capderou, or another --transposition."
        )
    check("surface_azimuth", azimuth)
    if not {"dni", "dhi"} & set(names):
        case.notes.append("Direct and diffuse: separated from global by DISC")
    degrees = float(tilt_of(tilt, np.array(site.latitude)))
    result = result.assign(**_on_plane(transposition, values, site, degrees, azimuth))
    return result.assign(day_class=_day_classes(result, step, site, degrees, azimuth))


def run_model(
    name: str,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    altitude: float | None = None,
    start: Any = None,
    end: Any = None,
    step: str | None = None,
    weather: PathArg | None = None,
    tilt: float | str | None = None,
    azimuth: float = 180.0,
    transposition: str = "hay",
    turbidity: Any = None,
    coefficients: str | Sequence[float] | None = None,
    out: PathArg | None = None,
    force: bool = False,
    **more: Any,
) -> "pd.DataFrame":
    """Run one model at a site. With `out`, write the table, and a plot beside it.

    A clear-sky model gives values at instants `step` apart, and with `tilt` feeds `transposition`. A
    transposition model takes its irradiance from `weather`. A monthly model takes a step of "1d" or "month".
    `more` holds constant inputs by name, such as `relative_humidity=0.6`, and options for reading `weather`.
    """
    model, target = registry.find(name), tables.target(out, weather)
    constants = {key: value for key, value in more.items() if key in QUANTITIES and value is not None}
    reading = {key: value for key, value in more.items() if key not in QUANTITIES}
    place = sites.choose(site, lat, lon, altitude)
    station = trusted(weather, place, reading, force, model.kind == "transposition") if weather else None
    if not (place := station.place if station else place):
        raise sites.unplaced("the model run")
    case = _Case(
        model, place, station, constants, start, end, step, str(station).splitlines() if station else []
    )
    if model.kind == "monthly":
        result = _run_monthly(case, coefficients)
        plotted, unit = result.filter(like="kwh"), "kWh/m² a day"
    else:
        result = _run_instants(case, turbidity, tilt, azimuth, transposition)
        plotted, unit = result.filter(["ghi", "dni", "dhi", "poa_global"]), "W/m²"
    result.attrs["notes"] = [*case.notes, f"Caveat: {model.caveat}"] if model.caveat else case.notes
    if target:
        tables.write(result, target)
        curves.series(target.with_suffix(".png"), plotted, unit, f"{model.name} at {place.name}")
    return result
