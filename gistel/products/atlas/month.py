"""One month of hourly maps as daily values and monthly means."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.models import tilts
from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.products.atlas.day import DaySums
from gistel.stages.build import Outcome
from gistel.store import atlas as files
from gistel.store import atomic
from gistel.store.folder import RunFolder


class AtlasMonth(NamedTuple):
    name: str  # 2021-06
    key: str  # in the ledger
    days: list[np.datetime64]
    about: Mapping[str, object]  # the attributes of its file of daily values

    @property
    def year(self) -> int:
        return int(self.name[:4])

    @property
    def of_year(self) -> int:
        """The calendar month; January is 0."""
        return int(self.name[5:]) - 1

    def means_path(self, folder: RunFolder) -> Path:
        return folder.state(f"{self.key}.npz")

    def daily_path(self, folder: RunFolder) -> Path:
        return folder.atlas / "daily" / f"daily_{self.name.replace('-', '')}.nc"

    def load(self, folder: RunFolder) -> dict[str, Floats]:
        return atomic.read_arrays(self.means_path(folder))


def copy_month(sources: Mapping[str, list[Path]], month: AtlasMonth, out: RunFolder) -> Outcome:
    """Copy a month's daily values and means from another atlas. `sources` has the files by the month's name."""
    for source in sources[month.name]:
        target = month.daily_path(out) if source.suffix == ".nc" else month.means_path(out)
        with atomic.replacing(target) as temporary:
            shutil.copyfile(source, temporary)
    return Outcome()


def sum_month(folder: RunFolder, panel: tilts.PanelSetting, month: AtlasMonth, out: RunFolder) -> Outcome:
    region = folder.region()
    sums = periods.MonthSums()
    daily = []
    day_sums = DaySums(region, panel)
    for day in month.days:
        values = day_sums.of(folder, day)
        sums.add(day, values)
        daily.append(
            files.pack_day({name: by_cell for name, by_cell in values.items() if "_at_" not in name})
        )
    means = {name: by_cell.astype(np.float32) for name, by_cell in sums.means(region.places.latitude).items()}
    files.write_daily(month.daily_path(out), region, month.days, daily, month.about)
    atomic.write_arrays(month.means_path(out), means)
    return Outcome()
