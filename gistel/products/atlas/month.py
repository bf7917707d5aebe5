"""One month of hourly maps as daily values and monthly means."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.models import tilts
from gistel.physics import periods, sun
from gistel.physics.arrays import Array
from gistel.physics.gistel import K0
from gistel.physics.hourly_sun import HourlySun
from gistel.products import gaps
from gistel.store import atlas as files
from gistel.store import atomic, cubes, hourly
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin
from gistel.store.records import Finished

SUNSHINE_DNI = 120.0  # W/m², the WMO's threshold


class Month(NamedTuple):
    name: str  # 2021-06
    days: list[Any]
    fingerprint: str

    @property
    def record(self) -> str:
        return f"atlas/{self.name}"

    @property
    def year(self) -> int:
        return int(self.name[:4])

    @property
    def of_year(self) -> int:
        """From 0 for January."""
        return int(self.name[5:]) - 1

    def means_path(self, folder: RunFolder) -> Path:
        return folder.state(f"{self.record}.npz")

    def daily_path(self, folder: RunFolder) -> Path:
        return folder.atlas / "daily" / f"daily_{self.name.replace('-', '')}.nc"

    def is_current(self, folder: RunFolder) -> bool:
        return folder.is_current(
            self.record, self.fingerprint, self.means_path(folder), self.daily_path(folder)
        )

    def load(self, folder: RunFolder) -> dict[str, Array]:
        with np.load(self.means_path(folder)) as saved:
            return dict(saved)


def _sunshine(light: dict[str, Array], clear: Array, sky: HourlySun) -> Array:
    """Hours of sun: the part of each hour that Kt leaves cloudless, if the beam passes the WMO's threshold."""
    cloudless = ((light["ghi"] / np.maximum(clear, 0.1) - K0) / (1 - K0)).clip(0, 1)
    return (np.minimum(light["dni"] / (2 * SUNSHINE_DNI), sky.fraction) * cloudless).sum(axis=0)


def _one_day(folder: RunFolder, day: Any, panel: tilts.Panel) -> dict[str, Array]:
    """Irradiation [kWh/m²], sunshine and coverage, by cell."""
    region, number = folder.region(), int(sun.day_number(day))
    with cubes.opened(folder.hourly(day), region) as cube:
        lit = hourly.sunlit(clear := cube.packed("ghi_clear"))
        packed = {name: cube.packed(name, layers=lit) for name in ("ghi", "dni", "dhi")} | {
            "ghi_clear": clear[lit]
        }
        packed |= {name: cube.packed(name, layers=lit) for name in hourly.model_names(cube.names())}
        packed |= {name: cube.packed(name, layers=lit) for name in ("dni_clear", "aod") if name in cube}
        separation = Origin.of(cube).separation_model
    track, parts = sun.Track.at(sun.mid_hours(day)), []
    for block, places in region.blocks():
        values = {name: cubes.unpack(part[:, block], hourly.step(name)) for name, part in packed.items()}
        sky = HourlySun(*(part[lit] for part in HourlySun.of(places, track)))
        light, coverage = gaps.fill(values, sky, number, region.altitude[block], separation)
        states = {"aod": periods.known_mean(values.pop("aod"))} if "aod" in values else {}
        values.pop("dni_clear", None)
        sums = {name: part.sum(axis=0) for name, part in (values | light).items()}
        sums |= tilts.daily_sums(light, sky, float(sun.extraterrestrial(number)), places.latitude, panel)
        others = {"sunshine": _sunshine(light, values["ghi_clear"], sky), "coverage": coverage}
        parts.append({name: part / 1000 for name, part in sums.items()} | states | others)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def sum_month(folder: RunFolder, panel: tilts.Panel, about: Mapping[str, object], month: Month) -> None:
    region, sums, daily = folder.region(), periods.MonthSums(), []
    for day in month.days:
        values = _one_day(folder, day, panel)
        sums.add(day, values)
        daily.append(files.pack_day({name: part for name, part in values.items() if name not in tilts.RUNGS}))
    means = {name: part.astype(np.float32) for name, part in sums.means(region.places.latitude).items()}
    folder.forget(month.record)
    files.write_daily(month.daily_path(folder), region, month.days, daily, about)
    atomic.write_arrays(month.means_path(folder), means)
    folder.record(month.record, Finished(month.fingerprint))
