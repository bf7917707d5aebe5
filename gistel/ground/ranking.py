"""Rank the ground models against a station's file."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from gistel.atmosphere import state as atmosphere
from gistel.config import Config, PathArg
from gistel.config.options import TableOptions
from gistel.docstrings import documented
from gistel.errors import GistelError, UsageError
from gistel.geography import sites
from gistel.ground import given
from gistel.models import CLEAR_SKY, MONTHLY, TRANSPOSITION, air, fit, on_plane
from gistel.models.quantities import QUANTITIES
from gistel.physics import sun
from gistel.report import curves
from gistel.stations import means, metrics
from gistel.stations.record import DAY, Station, utc_times
from gistel.stations.trust import trusted
from gistel.store import tables

LOWEST_SUN = 5


def _row(kind: str, model: str, on: str, scores: metrics.Scores) -> dict[str, object]:
    return {"kind": kind, "model": model, "on": on, **scores}


def _rank_monthly(station: Station) -> list[dict[str, object]]:
    values, period = given.days_or_months(station)
    measured = values["ghi"]
    h0 = values["h0"]
    rows = []
    for model in MONTHLY.values():
        if model.gives or not set(model.required) <= set(values):
            continue
        if model.coefficients:
            try:
                ratio = fit(model.name, 24 * measured / h0, **values).cross_validated
            except UsageError:  # too few rows for this many coefficients
                continue
        else:
            ratio = model(**values)
        on = f"{period} means, cross-validated" if model.coefficients else f"{period} means"
        rows.append(_row(model.kind, model.name, on, metrics.score(ratio * h0 / 24, measured, 0)))
    return rows


def _rank_clear_sky(station: Station, sky: Config, notes: list[str]) -> list[dict[str, object]]:
    hours = station.means[means.clear_hours(station)]
    if hours.empty:
        notes.append("Clear-sky models are left out: the record has no cloudless hour.")
        return []
    nodes = (utc_times(hours) + (sun.NODES[:, None] * 3600).astype("timedelta64[s]")).ravel()
    weather = {
        name: np.tile(hours[name].fillna(hours[name].mean()), 3)
        for name in hours
        if name in QUANTITIES and hours[name].notna().any()
    }
    values = given.site_inputs(station.place, nodes, weather, sky)
    notes += given.weather_notes(values, CLEAR_SKY.values(), "add temperature and humidity to the file")
    modelled = {
        name: sun.SunlitHours.sunlit_mean(atmosphere.clear_sky(model, values).ghi.reshape(3, -1))
        for name, model in CLEAR_SKY.items()
    }
    return [
        _row("clear-sky", name, "cloudless hours", metrics.score(ghi, hours["ghi"]))
        for name, ghi in modelled.items()
    ]


def _rank_planes(station: Station, tilt: float, azimuth: float, albedo: float) -> list[dict[str, object]]:
    light = given.columns(station.data.filter(["ghi", "dni", "dhi"]))
    values = given.site_inputs(station.place, station.middles, light, given.sky_settings())
    measured = np.where(values["solar_elevation"] > LOWEST_SUN, station.data["poa_global"], np.nan)
    position = values["solar_elevation"], values["solar_azimuth"], values["day_of_year"]
    parts = given.with_components(values)
    rows = []
    for name in TRANSPOSITION:
        modelled = on_plane(name, tilt, azimuth, *position, *parts, albedo).poa_global
        rows.append(
            _row("transposition", name, f"sun above {LOWEST_SUN}°", metrics.score(modelled, measured))
        )
    return rows


@documented()
def compare_models(
    file: PathArg,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    altitude: float | None = None,
    tilt: float | None = None,
    azimuth: float = 180.0,
    albedo: float = air.ALBEDO,
    turbidity: float | PathArg | None = None,
    out: PathArg | None = None,
    force: bool = False,
    *,
    aerosol: float | PathArg | Sequence[PathArg] | None = None,
    **reading: Unpack[TableOptions],
) -> pd.DataFrame:
    """Rank every model that a station file's columns allow.

    Returns
    -------
    pandas.DataFrame
        The scores [W/m²] of each model, by RMSE within each kind.

    Examples
    --------
    >>> scores = gistel.compare_models("gistel-demo/stations/tamanrasset_simulated.csv")
    >>> best = scores.iloc[0]
    >>> best["model"], round(float(best["rmse"]))  # W/m², on cloudless hours
    ('rest2', 18)
    """

    target = tables.target(out, file, *given.sky_settings(turbidity, aerosol).files())
    station = trusted(file, sites.choose(site, lat, lon, altitude), reading, force)
    notes = str(station).splitlines()
    rows = _rank_monthly(station)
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
        rows = _rank_clear_sky(station, given.sky_settings(turbidity, aerosol, for_rest2=True), notes) + rows
    if not (rows := [row for row in rows if row["n"]]):
        raise GistelError(
            f"No model can be scored on {file}. It needs cloudless hours, "
            "or days or months with sunshine, or with both the highest and the lowest temperature."
        )
    scores = pd.concat(
        part.sort_values("rmse") for _, part in pd.DataFrame(rows).groupby("kind", sort=False)
    ).reset_index(drop=True)
    scores.attrs["notes"] = notes
    if target:
        tables.write_report(scores, target)
        plot = curves.ranking(target.with_suffix(".png"), scores, station.place.name)
        scores.attrs["notes"].append(f"Plot: {plot}")
    return scores
