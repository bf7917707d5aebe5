"""The aerosol optical depth at 550 nm, from the shipped climatology, a number, gridded files or a site's table."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import climate, gridded
from gistel.atmosphere.fields import MID_HOURS, Fields
from gistel.errors import UsageError
from gistel.geography import climatology
from gistel.models import dust
from gistel.physics import sun
from gistel.physics.arrays import Floats, Mask, Times
from gistel.physics.gaps import any_within

CLIMATOLOGY = Path(__file__).parent / "data" / "aod550_climatology.nc"
SCALE_HEIGHT = 2500.0  # m, of desert aerosol
SMOOTH_TERRAIN = 7  # cells of 1/12° to each side: about what the reanalysis resolves
DEEPEST = 5.0  # a greater optical depth is clipped to this
TABLE_REACH = 24  # hours for which a row of a table is valid
_NAMES = "aod550", "totexttau", "aod", "aod_550", "od550aer"


class MeasuredAerosol(NamedTuple):
    """A site's measured aerosol optical depths at 550 nm, in order of time."""

    times: Times
    depths: Floats
    is_monthly: bool = False  # each is the mean of its month

    def is_far(self, times: Times) -> Mask:
        """Return, for each time, whether no measurement lies within TABLE_REACH hours."""
        return ~any_within(self.times, times, np.timedelta64(TABLE_REACH, "h"))


class Depth(NamedTuple):
    """A day's AOD at 550 nm as (1 or 24, 1 or place). `spread` is the relative scatter of a monthly mean, else 0."""

    aod550: Floats
    spread: Floats


def tables_among(source: object) -> list[Path]:
    """Return the files of the setting `aerosol` that are tables. Raise UsageError if gridded files are mixed in."""
    files = gridded.find(source) if isinstance(source, tuple) else []
    tables = [path for path in files if not gridded.is_gridded(path)]
    if 0 < len(tables) < len(files):
        raise UsageError(f"--aerosol has both gridded files and the table {tables[0]}. Give one kind.")
    return tables


class Aerosol:
    """The aerosol optical depth at some places. `source` is "cams", a number or files; `measured` comes from tables."""

    def __init__(
        self,
        source: str | float | tuple[Path, ...],
        places: sun.Places,
        altitude: Floats,
        measured: MeasuredAerosol | None,
    ) -> None:
        self._source = source
        self._places = places
        self._altitude = altitude
        self._measured = measured
        self.fields = None
        if isinstance(source, tuple) and not measured:
            if tables := tables_among(source):
                raise UsageError(
                    f"{tables[0]} holds no maps. A table of depths holds for one site, as in `gistel series`; "
                    "for maps, give CAMS or MERRA-2 files, a number, or cams."
                )
            self.fields = Fields(source, places)
            name = self.fields.find(_NAMES)
            if not name and self.fields.names != ["band"]:
                raise UsageError(
                    f"{self.fields.label} holds {', '.join(self.fields.names)}, but no total optical depth at 550 nm. "
                    "Download CAMS's aod550 or MERRA-2's TOTEXTTAU."
                )
            self._name = name or "band"

    @cached_property
    def _monthly(self) -> Floats:
        """The climatology's AOD as (month, place), corrected for altitude.

        The reanalysis has smooth terrain, so a summit has less aerosol above it and a valley more.
        """
        (depths,) = climate.monthly_maps(CLIMATOLOGY, ["aod550"], self._places)
        smooth = climatology.altitude(self._places.latitude, self._places.longitude, SMOOTH_TERRAIN)
        thinning: Floats = np.exp((smooth - self._altitude) / SCALE_HEIGHT)
        return depths * thinning

    def on_day(self, day: np.datetime64) -> Depth:
        depths, is_monthly = self._on_day(day.astype("datetime64[D]"))
        spread = np.atleast_2d(is_monthly * dust.MONTHLY_SPREAD)
        return Depth(np.atleast_2d(depths).clip(0, DEEPEST).astype(np.float32), spread.astype(np.float32))

    def _on_day(self, day: np.datetime64) -> tuple[Floats | float, Floats | bool]:
        """Return a day's aerosol optical depths, and whether each is a monthly mean."""
        if isinstance(self._source, float):
            return self._source, False
        if self.fields:
            values, is_monthly, _ = self.fields.on_day(self._name, day, self.fields.sunlit_hours(day))
            if not -0.01 <= values.min() <= values.max() <= 50:
                raise UsageError(
                    f"{self._name} in {self.fields.label} runs from {values.min():.3g} to {values.max():.3g} on {day}, "
                    "which is no optical depth. Check its scale and its value for missing data."
                )
            return values, is_monthly
        usual = climatology.on_day(self._monthly, day)
        if not self._measured:
            return usual, True
        hours = (self._measured.times - day) / np.timedelta64(1, "h")
        near = np.flatnonzero(np.abs(hours - 12) <= 12 + TABLE_REACH)
        if not len(near):
            return usual, True
        is_far = self._measured.is_far(sun.mid_hours(day))[:, None]
        measured = np.interp(MID_HOURS, hours[near], self._measured.depths[near])[:, None]
        return np.where(is_far, usual, measured), (is_far | self._measured.is_monthly).astype(float)
