"""A typical year as an EnergyPlus weather file (EPW), or as a CSV file of NREL's System Advisor Model (SAM)."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import gistel
from gistel.geography.sites import Site
from gistel.physics.arrays import Floats, Times
from gistel.store import atomic, tables
from gistel.store.origin import Origin

if TYPE_CHECKING:
    import pandas as pd

ENDINGS = ".epw", ".csv"
_SOURCES = {
    "file": "from the weather file",
    "partly": "partly from the weather file",
    "stated": "a stated constant",
    "typical": "only typical weather",
    "assumed": "an assumed constant",
}
_EPW_UNKNOWN_SOURCES = "?9" * 22  # the flags for each field's source and uncertainty
_SAM = {
    "ghi": "GHI", "dni": "DNI", "dhi": "DHI", "temp_air": "Tdry", "temp_dew": "Tdew",
    "relative_humidity": "RH", "pressure": "Pres", "wind_speed": "Wspd", "albedo": "Albedo",
}  # fmt: skip


class TypicalYear(NamedTuple):
    site: Site
    utc_offset: int
    days: Times  # the real date of each of the 365
    values: dict[str, Floats]  # the means of 8760 hours of local standard time
    weighed: list[str]  # what the months were chosen by
    fewest_years: int
    gaps: list[str]
    weather: dict[str, str]  # where each quantity comes from
    origin: Origin
    albedo: float = 0.0
    corrections: tuple[str, ...] = ()  # phrases without commas

    @property
    def source(self) -> str:
        return "gistel SIMULATED" if self.origin.simulated else "gistel"

    @property
    def name(self) -> str:
        """The site's name without separators or quotes, since neither format has a way to quote them."""
        words = re.sub(r'[,;"]', " ", self.site.name).split()
        return str(tables.defuse(" ".join(words)))

    def notes(self) -> list[str]:
        """Return two comments for the file's header, without commas: on the chosen months, and on the fields."""
        month_of_day = self.days.astype("datetime64[M]")
        months = month_of_day[self.days == month_of_day]  # each once, by its first day
        weather = "; ".join(f"{name} is {_SOURCES[source]}" for name, source in self.weather.items())
        made = "; ".join([self.origin.title, *self.corrections])
        return [
            f"Typical year by gistel {gistel.__version__} from {self.source} ({made}). Months chosen by Sandia's "
            f"Finkelstein-Schafer statistic of daily {' '.join(self.weighed)} from at least {self.fewest_years} years: "
            f"{' '.join(map(str, months))}. Filled gaps: {'; '.join(self.gaps) or 'none'}.",
            f"Only ghi dni and dhi come from the satellite. {weather}; the dew point follows from these; the albedo "
            f"({self.albedo:g}) is an assumed constant. The sky cover of an EPW file is an estimate from the sunlight "
            "and is interpolated through the night; its sky infrared is an estimate from that cover and the dew point. "
            "No other field is known.",
        ]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        starts = self.days[:, None] + np.arange(24).astype("timedelta64[h]")
        index = pd.DatetimeIndex(starts.ravel().astype("datetime64[s]"), name="time")
        zone = f"Etc/GMT{-self.utc_offset:+d}"  # these names have the opposite sign
        table = pd.DataFrame(self.values, index.tz_localize(zone)).assign(albedo=self.albedo)
        table.attrs["notes"] = self.notes()
        return table


def _epw(year: TypicalYear, table: "pd.DataFrame") -> list[str]:
    """Return the lines of an EPW file."""
    site = year.site
    months_note, fields_note = year.notes()
    head = [
        f"LOCATION,{year.name},-,-,{year.source},999999,{site.latitude:g},{site.longitude:g},{year.utc_offset},{site.height:.0f}",
        "DESIGN CONDITIONS,0",
        "TYPICAL/EXTREME PERIODS,0",
        "GROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
        f"COMMENTS 1,{months_note}",
        f"COMMENTS 2,{fields_note}",
        f"DATA PERIODS,1,1,Data,{table.index[0].day_name()},1/1,12/31",
    ]
    return head + [_epw_hour(row) for row in table.itertuples()]


def _epw_hour(row: Any) -> str:
    """Return one hour's line of an EPW file. A field of nines is the format's mark for an unknown value."""
    start = row.Index
    fields = [
        # The hour that ends at 01:00 is hour 1, minute 60; SAM misreads a minute 0.
        f"{start.year},{start.month},{start.day},{start.hour + 1},60",
        _EPW_UNKNOWN_SOURCES,
        f"{row.temp_air:.1f}",
        f"{row.temp_dew:.1f}",
        f"{100 * row.relative_humidity:.0f}",  # percent
        f"{100 * row.pressure:.0f}",  # Pa
        "9999,9999",  # extraterrestrial radiation, horizontal and normal
        f"{row.infrared:.0f}",
        f"{row.ghi:.0f}",
        f"{row.dni:.0f}",
        f"{row.dhi:.0f}",
        "999999,999999,999999,9999",  # three illuminances, and the zenith's luminance
        "999",  # wind direction
        f"{round(row.wind_speed, 1):g}",
        f"{row.sky_cover:.0f}",  # total
        f"{row.sky_cover:.0f}",  # opaque
        "9999,99999,9,999999999",  # visibility, ceiling height, present weather and its codes
        "999,0.999,999,99",  # precipitable water, aerosol, snow depth, days since the last snow
        f"{row.albedo:g}",
        "999,99",  # rain: its depth and its duration
    ]
    return ",".join(fields)


def _sam(year: TypicalYear, table: "pd.DataFrame") -> list[str]:
    """Return the lines of a SAM file. Each hour is labelled by its middle, where SAM then puts the sun."""
    site = year.site
    months_note, fields_note = year.notes()
    about = {
        "Source": year.source,
        "Location ID": "-",
        "City": year.name,
        "State": "-",
        "Country": "-",
        "Latitude": f"{site.latitude:g}",
        "Longitude": f"{site.longitude:g}",
        "Time Zone": year.utc_offset,
        "Elevation": f"{site.height:.0f}",
        "Local Time Zone": year.utc_offset,
        "Description": f"{months_note} {fields_note}",
    }
    values = table.assign(relative_humidity=100 * table["relative_humidity"])[list(_SAM)]
    lines = [
        ",".join(about),
        ",".join(map(str, about.values())),
        ",".join(["Year,Month,Day,Hour,Minute", *_SAM.values()]),
    ]
    for start, row in zip(table.index, values.to_numpy(float).tolist(), strict=True):
        middle = f"{start.year},{start.month},{start.day},{start.hour},30"
        numbers = [f"{round(value, 2) + 0:g}" for value in row]  # adding zero turns -0 into 0
        lines.append(",".join([middle, *numbers]))
    return lines


def write_if_asked(year: TypicalYear, path: Path | None) -> "pd.DataFrame":
    """Write the year as EPW or SAM if `path` is given, and return a DataFrame indexed by each hour's local start."""
    table = year.frame()
    if path:
        lines = _epw(year, table) if path.suffix.lower() == ".epw" else _sam(year, table)
        atomic.write_bytes(path, "\r\n".join([*lines, ""]).encode())
    return table
