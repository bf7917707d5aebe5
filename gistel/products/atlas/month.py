"""One month of hourly maps as daily values and monthly means."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.models import tilts
from gistel.physics import periods
from gistel.physics.arrays import Array
from gistel.products.atlas.day import sum_day
from gistel.store import atlas as files
from gistel.store import atomic
from gistel.store.folder import RunFolder
from gistel.store.records import Finished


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


def sum_month(folder: RunFolder, panel: tilts.Panel, about: Mapping[str, object], month: Month) -> None:
    region, sums, daily = folder.region(), periods.MonthSums(), []
    for day in month.days:
        values = sum_day(folder, day, panel)
        sums.add(day, values)
        daily.append(files.pack_day({name: part for name, part in values.items() if "_at_" not in name}))
    means = {name: part.astype(np.float32) for name, part in sums.means(region.places.latitude).items()}
    folder.forget(month.record)
    files.write_daily(month.daily_path(folder), region, month.days, daily, about)
    atomic.write_arrays(month.means_path(folder), means)
    folder.record(month.record, Finished(month.fingerprint))
