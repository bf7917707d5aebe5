"""List the ground models, and run one at a site."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gistel import config as configuration
from gistel.config import PathArg, moment
from gistel.errors import UsageError, unknown
from gistel.geography import atmosphere, sites
from gistel.geography.sites import Site
from gistel.models import Irradiance, Model, air, capderou_tilted, classify_day, inputs, on_plane, registry
from gistel.models.plane import cos_incidence
from gistel.models.quantities import QUANTITIES, check
from gistel.models.separation import separate
from gistel.physics import sun
from gistel.physics.arrays import Array, sind
from gistel.report import curves
from gistel.stages.extract import tilt_of
from gistel.stages.job import output_path
from gistel.stages.station import trusted
from gistel.stations import control
from gistel.stations.reader import MONTH, Station
from gistel.stations.units import DAY
from gistel.store import tables

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 6_000_000
_GIVES = {"clear-sky": "ghi, dni, dhi", "transposition": "sky diffuse", "monthly": "H/H0"}


def list_models(kind: str | None = None) -> "pd.DataFrame":
    """Every model, or those of one kind, with its inputs, units, valid range, source and caveat."""
    import pandas as pd

    if kind and kind not in _GIVES:
        raise unknown("kind", kind, _GIVES)
    rows = [
        {
            "name": model.name,
            "kind": model.kind,
            "gives": model.gives or _GIVES[model.kind],
            "inputs": ", ".join(
                f"{name} [{unit}]" + "?" * (name not in model.required) for name, unit in model.inputs.items()
            ),
            "to_fit": model.coefficients,
            "valid": model.valid,
            "source": model.source,
            "caveat": model.caveat,
        }
        for models in registry.REGISTRIES
        for model in models.values()
    ]
    return pd.DataFrame([row for row in rows if kind in (None, row["kind"])])


def site_inputs(
    site: Site, times: Array, weather: dict[str, Array], turbidity: Any = None
) -> dict[str, Array]:
    """The sun, the turbidity and the known weather at a site, each by time."""
    h, azimuth = sun.position(times, site.latitude, site.longitude)
    at_site = atmosphere.Atmosphere.at_point(
        configuration.load(options={"turbidity": turbidity}), *site[1:3], site.height
    )
    values = {
        name: column[:, 0].astype(float) for name, column in at_site.at(times, sind(h)[:, None]).items()
    }
    for name, column in weather.items():
        check(name, column)
    return values | {"solar_elevation": h, "solar_azimuth": azimuth} | weather


def with_components(values: dict[str, Array]) -> Irradiance:
    """ghi, dni and dhi from those that are known, by closure or else by DISC."""
    ghi = values["ghi"]
    dni = values.get("dni")
    dhi = values.get("dhi")
    sine = np.maximum(sind(values["solar_elevation"]), 0)
    if dni is None and dhi is None:
        return separate("disc", ghi, sine, values["day_of_year"], values["pressure"])
    if dni is None:
        dni = np.minimum(
            np.maximum(ghi - dhi, 0) / np.maximum(sine, 0.05), sun.extraterrestrial(values["day_of_year"])
        ) * (sine > 0)
    return Irradiance(ghi, dni, np.maximum(ghi - dni * sine, 0) if dhi is None else dhi)


def day_inputs(site: Site, table: "pd.DataFrame", monthly: bool) -> dict[str, Array]:
    """The inputs of the daily and monthly models, and H0. A month stands for its 15th."""
    days = table.index.tz_localize(None).to_numpy().astype("datetime64[D]")
    values = {name: column.to_numpy() for name, column in table.items()}
    values |= {
        "latitude": site.latitude,
        "altitude": site.height,
        "day_of_year": sun.day_number(days + 14 * monthly),
    }
    if "sunshine" in values:
        values.setdefault(
            "sunshine_fraction", values["sunshine"] / sun.day_length(site.latitude, values["day_of_year"])
        )
    values["h0"] = sun.daily_extraterrestrial(site.latitude, values["day_of_year"])
    return inputs.complete(values, ["temp_air", "relative_humidity"])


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


def _weather_at(station: Station, times: Array) -> dict[str, Array]:
    """The file's weather, interpolated to these times; unknown more than a step or three hours from a value."""
    result = {}
    for name in set(station.data) & set(QUANTITIES) - {"ghi", "dni", "dhi"}:
        known = station.data[name].notna().to_numpy()
        x, wanted = (t.astype("datetime64[s]").astype(float) for t in (station.middles[known], times))
        if len(x):
            nearest = x[np.rint(np.interp(wanted, x, np.arange(len(x)))).astype(int)]
            near = np.abs(nearest - wanted) <= max(station.step, 10800)
            if not near.any():
                raise UsageError(
                    f"{station.path} has no weather in the period asked for. Check --start and --end."
                )
            result[name] = np.where(near, np.interp(wanted, x, station.data[name].to_numpy()[known]), np.nan)
    return result


def _run_monthly(
    model: Model, site: Site, table: "pd.DataFrame", monthly: bool, coefficients: Any
) -> "pd.DataFrame":
    if isinstance(coefficients, str):
        try:
            coefficients = [float(text) for text in coefficients.split(",")]
        except ValueError:
            coefficients = []
    if coefficients is not None and len(coefficients) != model.coefficients:
        raise UsageError(
            f"{model.name} takes {model.coefficients} coefficients. Give them as --coefficients=0.25,0.5."
        )
    values = day_inputs(site, table, monthly)
    ratio = model(**values, coefficients=coefficients)
    gives = model.gives or "H/H0"
    result = table[[]].assign(**{"h0_kwh_m2_day": values["h0"] / 1000, gives: ratio})
    return (
        result.assign(**{f"{gives[:-3].lower()}_kwh_m2_day": ratio * values["h0"] / 1000})
        if gives.endswith("/H0")
        else result
    )


def _add_plane(
    result: "pd.DataFrame",
    values: dict[str, Array],
    site: Site,
    tilt: float,
    azimuth: float,
    name: str,
    step: float,
) -> "pd.DataFrame":
    angles = (values["solar_elevation"], values["solar_azimuth"])
    albedo = values["albedo"]
    if name == "capderou":
        where = values["day_of_year"], site.latitude, site.height
        plane = {
            "poa_global": capderou_tilted(
                angles[0], *where, tilt, cos_incidence(tilt, azimuth, *angles), albedo
            ).poa_global
        }
    else:
        plane = on_plane(
            name, tilt, azimuth, *angles, values["day_of_year"], *with_components(values), albedo
        )._asdict()
    result, days = result.assign(**plane), result.index.floor("D")
    by_day = result["poa_global"].groupby(days)
    sunlit = (result["poa_global"].notna() & (angles[0] > 0)).groupby(days).sum() * step / 3600
    total = (by_day.sum() * step / 3600).where(
        sunlit >= 0.85 * sun.day_length(site.latitude, sunlit.index.day_of_year.to_numpy())
    )
    classes = classify_day(total, site.latitude, total.index.day_of_year, tilt, azimuth)
    return result.assign(day_class=classes[by_day.ngroup()])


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
    import pandas as pd

    model = registry.find(name)
    target = output_path(out, [weather] if weather else [], (".csv", ".xlsx")) if out else None
    constants = {key: value for key, value in more.items() if key in QUANTITIES and value is not None}
    place = sites.choose(site, lat, lon, altitude)
    reading = {key: value for key, value in more.items() if key not in QUANTITIES}
    station = trusted(weather, place, reading, force, model.kind == "transposition") if weather else None
    if not (place := station.site if station else place):
        raise sites.unplaced("the model run")
    notes = str(station).splitlines() if station else []
    if model.kind == "monthly":
        table = (
            control.daily_means(station).loc[start and str(start) : end and str(end)]
            if station
            else pd.DataFrame(index=_times(start, end, step or "month"))
        )
        monthly = station.step == MONTH if station else step in (None, "month")
        if step == "month" and not monthly:
            table, monthly = table.resample("MS").mean(), True
        result = _run_monthly(model, place, table.assign(**constants), monthly, coefficients)
        plotted, unit = result.filter(like="kwh"), "kWh/m² a day"
    else:
        if model.kind == "transposition" and not (station and tilt is not None and station.step < DAY):
            raise UsageError(
                f"{model.name} needs --tilt, and hourly or finer irradiance from --weather FILE. For a clear sky, "
                f"run a clear-sky model with --tilt and --transposition {model.name}."
            )
        if station and (model.kind == "transposition" or start is None):
            index = station.data.index
            known = {n: c.to_numpy() for n, c in station.data.items() if n in QUANTITIES}
            times, seconds = station.middles, float(station.step)
        else:
            index = _times(start, end, step or "5min")
            times = index.tz_localize(None).to_numpy()
            seconds = (index[:2][-1] - index[0]).total_seconds()
            known = _weather_at(station, times) if station else {}
        values = site_inputs(place, times, {"albedo": air.ALBEDO} | known | constants, turbidity)
        if model.kind == "clear-sky":
            needs = {"precipitable_water", "temp_air", "relative_humidity", "vapour_pressure"} & set(
                model.required
            )
            if needs - set(inputs.complete(values, needs)):
                notes.append(
                    "Weather: ASSUMED typical of the latitude, altitude and season; "
                    "give --weather, or --temp-air and --relative-humidity"
                )
            values |= atmosphere.clear_sky(model, values)._asdict()
        result = pd.DataFrame(
            {n: values[n] for n in ("solar_elevation", "ghi", "dni", "dhi") if values.get(n) is not None},
            index,
        )
        if tilt is not None:
            sky = model.name if model.kind == "transposition" else transposition
            if sky == "capderou" and model.name != sky:
                raise UsageError(
                    "Capderou's tilted terms belong to his own sky. Run the model capderou, or another --transposition."
                )
            check("surface_azimuth", azimuth)
            notes += ["Direct and diffuse: separated from global by DISC"] * (
                not {"dni", "dhi"} & set(result)
            )
            result = _add_plane(
                result, values, place, float(tilt_of(tilt, np.array(place.latitude))), azimuth, sky, seconds
            )
        plotted = result.filter(["ghi", "dni", "dhi", "poa_global"])
        unit = "W/m²"
    result.attrs["notes"] = notes + [f"Caveat: {model.caveat}"] * bool(model.caveat)
    if target:
        tables.write(result, target)
        curves.series(Path(target).with_suffix(".png"), plotted, unit, f"{model.name} at {place.name}")
    return result
