"""The atlas's first step: one month of hourly maps as daily values and monthly means."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.models.plane import SIN_ONE_DEGREE
from gistel.physics import periods, sun
from gistel.physics.arrays import Array, cosd
from gistel.physics.gistel import K0
from gistel.stages import hours
from gistel.stages.extract import tilt_of
from gistel.stages.job import Job
from gistel.store import atlas as files
from gistel.store import atomic, cubes, hourly

LADDER = np.arange(0, 75, 5)  # tilts among which the optimum is interpolated
SUNSHINE_DNI = 120.0  # W/m², the WMO's threshold


class Month(NamedTuple):
    name: str  # 2021-06
    days: list[Any]
    fingerprint: str

    def path(self, job: Job) -> Path:
        return job.folder.root / "state" / "atlas" / f"{self.name}.npz"

    def daily_path(self, job: Job) -> Path:
        return job.folder.root / "atlas" / "daily" / f"daily_{self.name.replace('-', '')}.nc"

    def load(self, job: Job) -> dict[str, Array]:
        with np.load(self.path(job)) as saved:
            return dict(saved)


class Panel(NamedTuple):
    tilt: str
    albedo: float


def _tilted(
    light: dict[str, Array], sky: hours.HourlySun, e0: float, latitude: Array, panel: Panel
) -> dict[str, Array]:
    """Daily sums on planes facing the equator: `models.hay`, rearranged so that each further tilt is cheap."""
    circumsolar = light["dhi"] * light["dni"] / (e0 * np.maximum(sky.fraction, 1e-3))
    beam = light["dni"] + circumsolar / np.maximum(sky.up, SIN_ONE_DEGREE)
    even = (light["dhi"] - circumsolar).sum(axis=0)
    ground = panel.albedo * light["ghi"].sum(axis=0)
    tilts = (
        {f"gti_at_{t}": np.float32(t) for t in LADDER}
        if panel.tilt == "optimal"
        else {"gti": tilt_of(panel.tilt, latitude)}
    )
    return {
        name: (beam * sky.facing_equator(tilt, latitude)).sum(axis=0)
        + (even * (1 + cosd(tilt)) + ground * (1 - cosd(tilt))) / 2
        for name, tilt in tilts.items()
    }


def _sunshine(light: dict[str, Array], clear: Array, sky: hours.HourlySun) -> Array:
    """Hours of sun: the part of each hour that Kt leaves cloudless, if the beam passes the WMO's threshold."""
    cloudless = ((light["ghi"] / np.maximum(clear, 0.1) - K0) / (1 - K0)).clip(0, 1)
    return (np.minimum(light["dni"] / (2 * SUNSHINE_DNI), sky.fraction) * cloudless).sum(axis=0)


def _one_day(job: Job, day: Any, panel: Panel) -> dict[str, Array]:
    region = job.region
    track = sun.Track.at(sun.mid_hours(day))
    number = int(sun.day_number(day))
    with cubes.opened(job.folder.hourly(day), region) as cube:
        models = hourly.model_names(cube.names())
        packed = {name: cube.packed(name) for name in ("ghi", "dni", "dhi", "ghi_clear", *models)}
    lit = np.flatnonzero(packed["ghi_clear"].any(axis=1))
    packed = {name: part[lit] for name, part in packed.items()}
    parts = []
    for block, places in region.blocks():
        values = {name: cubes.unpack(part[:, block], hourly.IRRADIANCE_STEP) for name, part in packed.items()}
        sky = hours.HourlySun(*(part[lit] for part in hours.HourlySun.of(places, track)))
        light, coverage = hours.fill(values, sky, number, region.altitude[block], job.config.separation)
        sums = {name: part.sum(axis=0) for name, part in (values | light).items()}
        sums |= _tilted(light, sky, float(sun.extraterrestrial(number)), places.latitude, panel)
        parts.append(
            {name: part / 1000 for name, part in sums.items()}
            | {"sunshine": _sunshine(light, values["ghi_clear"], sky), "coverage": coverage}
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def sum_month(job: Job, panel: Panel, about: dict[str, Any], month: Month) -> None:
    totals: dict[str, Array] = {}  # for each variable: its sum, and the clear sky of the days in that sum
    daily, covered = [], 0
    for day in month.days:
        values = _one_day(job, day, panel)
        clear = values["ghi_clear"]
        covered = covered + clear * values["coverage"] * np.isfinite(values["ghi"])
        for name in values.keys() - {"coverage"}:
            totals[name] = totals.get(name, 0) + np.stack(
                [np.nan_to_num(values[name]), clear * np.isfinite(values[name])]
            )
        daily.append(files.pack_day({name: part for name, part in values.items() if "_at_" not in name}))
    whole, length = periods.month_clear_sky(
        totals["ghi_clear"][0], np.array(month.days), job.region.places.latitude
    )
    coverage = periods.ratio(covered, whole)
    means = {
        name: periods.month_mean(total, known, whole, length, coverage)
        for name, (total, known) in totals.items()
    }
    job.folder.forget(f"atlas/{month.name}")
    files.write_daily(month.daily_path(job), job.region, month.days, daily, about)
    buffer = io.BytesIO()
    arrays = {name: part.astype(np.float32) for name, part in (means | {"coverage": coverage}).items()}
    np.savez(buffer, **arrays)
    atomic.write_bytes(month.path(job), buffer.getbuffer())
    job.folder.record(f"atlas/{month.name}", {"fingerprint": month.fingerprint})


def optimum(ladder: Array) -> Array:
    """The tilt at the top of the parabola through the best three of `ladder`, which is (tilt, cell)."""
    best = np.nan_to_num(ladder).argmax(axis=0).clip(1, len(LADDER) - 2)
    low, middle, high = (np.take_along_axis(ladder, (best + i)[None], axis=0)[0] for i in (-1, 0, 1))
    shift = 0.5 * (high - low) / np.maximum(2 * middle - low - high, 1e-6)
    return (LADDER[1] * (best + shift.clip(-1, 1))).astype(np.float32)


def at_tilt(ladder: Array, tilt: Array) -> Array:
    """Interpolate `ladder`, which is (tilt, ..., cell), by parabolas."""
    position = tilt / LADDER[1]
    near = np.rint(np.nan_to_num(position)).astype(int).clip(1, len(LADDER) - 2)
    low, middle, high = (
        np.take_along_axis(ladder, np.broadcast_to(near + i, (1, *ladder.shape[1:])), axis=0)[0]
        for i in (-1, 0, 1)
    )
    x = (position - near).astype(np.float32)
    return middle + x * (high - low) / 2 + x**2 * (low + high - 2 * middle) / 2
