"""The conventions of the formats that are plain tables: what their headings and preambles do not state."""

import re
from pathlib import Path

from gistel.geography.sites import Site
from gistel.stations.formats.services import pvgis_offset
from gistel.stations.tables import fitting, headings, hints, months, roles, sheet
from gistel.stations.tables.hints import Declared
from gistel.stations.tables.table import ReadOptions

SSRD = r"(?i)\bssrd\b"  # ERA5's name for the global irradiation
_NUMBER = r" *\"?(-?\d+(?:[.,]\d+)?)\"?"
# A number, a name, a state, the zone, the latitude, the longitude and the altitude.
TMY3_SITE = (
    rf"\A(?:[^\d\n]*\n)?\"?\d+\"?([,;\t]) *(\"[^\"\n]*\"|[^\n]*?)\1[^,;\t\n]*"
    rf"\1{_NUMBER}\1{_NUMBER}\1{_NUMBER}\1{_NUMBER}.*\n\W*[A-Z]"
)


def tmy3(path: Path, text: str) -> Declared:
    site_line = re.search(TMY3_SITE, text[:20_000])
    assert site_line
    zone, *place = (float(number.replace(",", ".")) for number in site_line.groups()[2:])
    return Declared(
        Site(site_line[2].strip('"'), *place), f"{zone:+g}", hints.label([], site_line[0]) or "end"
    )


def sam(path: Path, text: str) -> Declared:
    """Return the conventions of NSRDB and SAM files: instantaneous values with a minute column, else hourly means."""
    has_minutes = re.search(r"(?im)^(?=.*\byear\b).*\bminute\b", text[:20_000])
    columns = {"ghi": "ghi$|global$|gh$", "dni": "dni$|beam$|dn$", "dhi": "dhi$|diffuse$|df$"}
    units = dict.fromkeys(columns, "W/m2")
    return Declared(label="middle" if has_minutes else "start", columns=columns, units=units)


def open_meteo(path: Path, text: str) -> Declared:
    """Return Open-Meteo's conventions: a value is the preceding interval's mean, unless its heading says "instant"."""
    is_instant = "shortwave_radiation_instant" in text[:20_000] and not re.search(
        r"shortwave_radiation\b", text[:20_000]
    )
    names = {"ghi": "shortwave_radiation", "dni": "direct_normal_irradiance", "dhi": "diffuse_radiation"}
    suffix = "_instant" if is_instant else ""
    columns = {key: name + suffix for key, name in names.items()}
    return Declared(label="middle" if is_instant else "end", columns=columns)


def power(path: Path, text: str) -> Declared:
    header = text[:20_000].partition("-END HEADER-")[0]
    site = hints.site(header, path)
    height = re.search(r"= (-?[\d.]+) meters", header)
    clock = f"{round(site.longitude / 15):+d}" if site and re.search(r"\bin LST\b", header) else None
    return Declared(site and site._replace(altitude=float(height[1]) if height else None), clock, "start")


def pvgis_typical(path: Path, text: str) -> Declared:
    """Return the conventions of a PVGIS typical year. Older files do not state the time offset of their values."""
    offset = pvgis_offset(text)
    units = dict.fromkeys(("ghi", "dni", "dhi"), "W/m2")
    units |= {"temp_air": "°C", "relative_humidity": "%", "pressure": "Pa"}
    return Declared(clock="UTC", label=None if offset is None else "middle", shift=offset or 0, units=units)


def is_ssrd_the_ghi(options: ReadOptions, text: str) -> bool:
    """Return whether ERA5's `ssrd` column is the GHI: the user names it so, or no other column could be GHI."""
    table = months.downward(options.path, sheet.parse(options.path, text, roles.knowing(options.stated)))
    ssrd_columns = {column for column, heading in enumerate(table.headings) if re.search(SSRD, heading)}
    if "ghi" in options.stated:
        return headings.find(options.path, table.headings, options.stated["ghi"]) in ssrd_columns
    ghi_columns = {column for column, (role, _) in fitting.column_roles(table).items() if role == "ghi"}
    return bool(ssrd_columns) and ghi_columns <= ssrd_columns


def era5(path: Path, text: str) -> Declared:
    """Return ERA5's conventions: `ssrd` [J/m²] sums the preceding hour, or in ERA5-Land the day so far.

    Daily and monthly rows are dated by their start.
    """
    return Declared(
        clock="UTC",
        subdaily_label="end",
        columns={"ghi": "ssrd"},
        units={"ghi": "J/m2"},
        may_be_cumulative=True,
    )


def meteostat(path: Path, text: str) -> Declared:
    return Declared(
        columns={"temp_air": "tavg|temp", "sunshine": "tsun"},
        units={"sunshine": "min"},
        has_sea_level_pressure=True,
    )
