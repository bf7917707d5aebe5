"""Named places: the stations of the source papers, and Algeria's WMO stations."""

import csv
import math
import re
from functools import cache
from typing import NamedTuple

from gistel.errors import UsageError, unknown
from gistel.geography import climatology
from gistel.geography.boundaries import DATA
from gistel.text import fold

KM_PER_DEGREE = 111.195


class Site(NamedTuple):
    name: str
    latitude: float
    longitude: float
    altitude: float | None = None

    @property
    def height(self) -> float:
        """The stated altitude, or else that of pvlib's grid [m]."""
        if self.altitude is not None:
            return self.altitude
        return float(climatology.altitude([self.latitude], [self.longitude])[0])

    def distance(self, other: "Site") -> float:
        """Return the distance to another site [km], on a flat earth: enough to tell one place from another."""
        east = (self.longitude - other.longitude) * math.cos(math.radians(self.latitude))
        return KM_PER_DEGREE * math.hypot(self.latitude - other.latitude, east)


def _key(name: str) -> str:
    return "".join(c for c in fold(name) if c.isalnum())


@cache
def _built_in() -> dict[str, Site]:
    sites: dict[str, Site] = {}
    for row in csv.DictReader((DATA / "sites.csv").read_text("utf-8").splitlines()):
        site = Site(row["name"], float(row["latitude"]), float(row["longitude"]), float(row["altitude"]))
        sites |= {_key(name): site for name in (row["name"], row["wmo"], *row["aliases"].split("|")) if name}
    return sites


def lookup(name: str) -> Site | None:
    """Return the built-in site with this name or WMO number, ignoring case, accents and spaces; None if unknown."""
    return _built_in().get(_key(name))


def find(name: object) -> Site:
    if site := lookup(str(name)):
        return site
    raise unknown("site", str(name), sorted({site.name for site in _built_in().values()}))


def place_name(lat: float, lon: float) -> str:
    return f"{abs(lat):g}{'S' if lat < 0 else 'N'} {abs(lon):g}{'W' if lon < 0 else 'E'}"


def named_place(name: str) -> Site | None:
    """Return the built-in site of this name, or the site at the coordinates that `place_name` wrote; else None."""
    if written := re.fullmatch(r"(\d+(?:\.\d+)?)([NS]) (\d+(?:\.\d+)?)([EW])", name):
        lat, north_south, lon, east_west = written.groups()
        return Site(
            name,
            -float(lat) if north_south == "S" else float(lat),
            -float(lon) if east_west == "W" else float(lon),
        )
    return lookup(name)


def choose(
    name: str | None, lat: float | None, lon: float | None, altitude: float | None = None
) -> Site | None:
    """Return the site that the options give, or None. With coordinates, `name` is only a label."""
    if lat is None and lon is None:
        site = find(name) if name else None
        return site._replace(altitude=altitude) if site and altitude is not None else site
    if lat is None or lon is None:
        raise UsageError("Give both --lat and --lon.")
    return at(lat, lon, altitude, name)


def at(lat: float, lon: float, altitude: float | None = None, name: str | None = None) -> Site:
    if not (-90 <= lat <= 90 and -180 <= lon <= 180):
        raise UsageError(
            f"{lat}, {lon} is no place on earth. Give decimal degrees, with west and south negative."
        )
    return Site(str(name or place_name(lat, lon)), lat, lon, altitude)


def unplaced(what: str) -> UsageError:
    return UsageError(f"The place of {what} is unknown. Give --site, or --lat and --lon.")
