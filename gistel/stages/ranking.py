"""Fit and rank ground models against a station's file."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gistel.config import PathArg
from gistel.errors import GistelError, UsageError
from gistel.geography import atmosphere, sites
from gistel.models import CLEAR_SKY, MONTHLY, TRANSPOSITION, air, fit, inputs, on_plane
from gistel.models.quantities import QUANTITIES
from gistel.physics import sun
from gistel.physics.arrays import Array
from gistel.report import curves, text
from gistel.stages import ground
from gistel.stages.job import output_path
from gistel.stages.station import trusted
from gistel.stations import control, metrics
from gistel.stations.reader import MONTH, Station
from gistel.stations.units import DAY
from gistel.store import tables

if TYPE_CHECKING:
    import pandas as pd

FEWEST_MONTHS = 6  # with fewer, daily values are used
FEWEST_DAYS_A_MONTH = 20
LOWEST_SUN = 5
_HUMID = {"precipitable_water", "temp_air", "relative_humidity", "vapour_pressure"}


@dataclass
class FitReport:
    """Coefficients a1, a2, ... and the scores of daily irradiation [Wh/m²], in the fit and cross-validated."""

    model: str
    coefficients: tuple[float, ...]
    period: str
    in_sample: dict[str, Any]
    cross_validated: dict[str, Any]
    station: Station

    def __str__(self) -> str:
        import pandas as pd

        scores = pd.DataFrame(
            [
                {"scored": "in the fit", **self.in_sample},
                {"scored": "cross-validated", **self.cross_validated},
            ]
        )
        formula = (MONTHLY[self.model].function.__doc__ or "").splitlines()[0]
        found = ", ".join(f"a{i} = {value:.6g}" for i, value in enumerate(self.coefficients, 1))
        few = ["Too few rows to cross-validate: the fit is not tested."] * (not self.cross_validated["n"])
        return "\n".join(
            [
                str(self.station),
                f"{self.model}: H/H0 = {formula}",
                found,
                f"Errors of {self.period} values, in Wh/m² a day:",
                text.table(scores),
                *few,
            ]
        )


def _days_or_months(station: Station) -> tuple[dict[str, Array], str]:
    """The monthly models' inputs, by month if the record allows it, else by day."""
    assert station.site
    table = control.daily_means(station)
    monthly = station.step == MONTH
    months = table.resample("MS")
    if not monthly and (full := months["ghi"].count() >= FEWEST_DAYS_A_MONTH).sum() >= FEWEST_MONTHS:
        table = table[table["ghi"].notna()].resample("MS").mean().loc[full.index[full]]
        monthly = True
    return ground.day_inputs(station.site, table, monthly), "monthly" if monthly else "daily"


def fit_model(
    name: str,
    file: PathArg,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    altitude: float | None = None,
    force: bool = False,
    **reading: Any,
) -> FitReport:
    """Fit a monthly model to a file of irradiation and the model's inputs. `reading` is as for `station`."""
    MONTHLY.find(name)
    station = trusted(file, sites.choose(site, lat, lon, altitude), reading, force)
    values, period = _days_or_months(station)
    measured, h0 = 24 * values["ghi"], values["h0"]
    found = fit(name, measured / h0, **values)
    scores = (metrics.score(ratio * h0, measured, 0) for ratio in (found.fitted, found.cross_validated))
    return FitReport(found.model, found.coefficients, period, next(scores), next(scores), station)


def _rank_monthly(station: Station) -> list[dict[str, Any]]:
    values, period = _days_or_months(station)
    measured, rows = 24 * values["ghi"], []
    for model in (m for m in MONTHLY.values() if not m.gives and set(m.required) <= set(values)):
        try:
            ratio = (
                fit(model.name, measured / values["h0"], **values).cross_validated
                if model.coefficients
                else model(**values)
            )
        except UsageError:
            if not model.coefficients:
                raise
            continue
        on = f"{period} means" + ", cross-validated" * bool(model.coefficients)
        rows.append(
            {
                "kind": model.kind,
                "model": model.name,
                "on": on,
                **metrics.score(ratio * values["h0"] / 24, values["ghi"], 0),
            }
        )
    return rows


def _rank_clear_sky(station: Station, turbidity: Any, notes: list[str]) -> list[dict[str, Any]]:
    assert station.site
    hours = station.means[control.clear_hours(station)]
    if hours.empty:
        notes.append("Clear-sky models are left out: the record has no cloudless hour.")
        return []
    nodes = (
        hours.index.tz_localize(None).to_numpy() + (sun.NODES[:, None] * 3600).astype("timedelta64[s]")
    ).ravel()
    weather = {
        name: np.tile(hours[name].fillna(hours[name].mean()), 3)
        for name in hours
        if name in QUANTITIES and hours[name].notna().any()
    }
    values = ground.site_inputs(station.site, nodes, weather, turbidity)
    if not set(inputs.complete(values, _HUMID)) >= _HUMID:
        notes.append(
            "Weather: ASSUMED typical of the latitude, altitude and season, "
            "since the file lacks temperature or humidity."
        )
    means = {
        name: sun.SunlitHours.sunlit_mean(atmosphere.clear_sky(model, values).ghi.reshape(3, -1))
        for name, model in CLEAR_SKY.items()
    }
    return [
        {"kind": "clear-sky", "model": name, "on": "cloudless hours", **metrics.score(ghi, hours["ghi"])}
        for name, ghi in means.items()
    ]


def _rank_planes(station: Station, tilt: float, azimuth: float, albedo: float) -> list[dict[str, Any]]:
    assert station.site
    values = ground.site_inputs(
        station.site,
        station.middles,
        {n: c.to_numpy() for n, c in station.data.items() if n in ("ghi", "dni", "dhi")},
    )
    measured = np.where(values["solar_elevation"] > LOWEST_SUN, station.data["poa_global"], np.nan)
    given = (
        values["solar_elevation"],
        values["solar_azimuth"],
        values["day_of_year"],
        *ground.with_components(values),
        albedo,
    )
    planes = {name: on_plane(name, tilt, azimuth, *given).poa_global for name in TRANSPOSITION}
    return [
        {
            "kind": "transposition",
            "model": name,
            "on": f"sun above {LOWEST_SUN}°",
            **metrics.score(poa, measured),
        }
        for name, poa in planes.items()
    ]


def compare_models(
    file: PathArg,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    altitude: float | None = None,
    tilt: float | None = None,
    azimuth: float = 180.0,
    albedo: float = air.ALBEDO,
    turbidity: Any = None,
    out: PathArg | None = None,
    force: bool = False,
    **reading: Any,
) -> "pd.DataFrame":
    """Rank every model that a station file's columns allow, by RMSE within each kind. Scores are in W/m².

    With `out`, write the table, and a plot beside it. `reading` is as for `station`.
    """
    import pandas as pd

    target = output_path(out, [file], (".csv", ".xlsx")) if out else None
    station = trusted(file, sites.choose(site, lat, lon, altitude), reading, force)
    notes, rows = str(station).splitlines(), _rank_monthly(station)
    if station.step < DAY:
        if (tilt is None) == ("poa_global" in station.data):
            need = (
                "--tilt"
                if tilt is None
                else "a column of tilted irradiance; name it with --columns poa_global=NAME"
            )
            notes.append(f"Transposition models are left out: they need {need}.")
        elif tilt is not None:
            rows = _rank_planes(station, tilt, azimuth, albedo) + rows
        rows = _rank_clear_sky(station, turbidity, notes) + rows
    if not (rows := [row for row in rows if row["n"]]):
        raise GistelError(
            f"No model can be scored on {file}. It needs cloudless hours, or whole days with sunshine or temperatures."
        )
    scores = pd.concat(
        part.sort_values("rmse") for _, part in pd.DataFrame(rows).groupby("kind", sort=False)
    ).reset_index(drop=True)
    scores.attrs["notes"] = notes
    if target and station.site:
        tables.write(scores, target)
        curves.ranking(target.with_suffix(".png"), scores, station.site.name)
    return scores
