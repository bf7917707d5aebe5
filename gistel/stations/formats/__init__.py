"""The station formats. Each is recognised by its content, and its result is converted to a common Table."""

import re
import warnings
from collections.abc import Callable, Collection
from pathlib import Path

from gistel.errors import GistelError
from gistel.stations.formats import framed, networks, services, tabular
from gistel.stations.formats.framed import Framed
from gistel.stations.tables import files, table
from gistel.stations.tables.hints import Declared
from gistel.stations.tables.table import Reading, ReadOptions, Table

# Takes a file's path and text. Returns the format's conventions for a plain table, or else the values themselves.
Format = Callable[[Path, str], Declared | Framed]

# By name: a pattern for the start of the file, and the function. The first that matches is taken.
FORMATS: dict[str, tuple[str, Format]] = {
    "BSRN": (r"\A\s*\*[UC]0001", networks.bsrn),
    "SURFRAD": (r"\A.*\n *[\d.]+ +-?[\d.]+ +\d+ m version", networks.surfrad),
    "Climate Reference Network": (r"\A\s*\d{5} +\d{8} +\d{4} +\d{8} +\d{4} ", networks.crn),
    "CAMS": (r"(?m)^# Observation period;", services.cams),
    "PVGIS typical year": (r"(?s)\ALatitude \(decimal degrees\).*time\(UTC\)", tabular.pvgis_typical),
    "PVGIS": (r'\ALatitude \(decimal degrees\)|\A\s*\{\s*"inputs"', services.pvgis),
    "EPW": (r"\ALOCATION,.*\nDESIGN CONDITIONS", services.epw),
    "PANGAEA": (r"\A/\* DATA DESCRIPTION", lambda *_: Declared(clock="UTC", label="start")),
    "NASA POWER": (r"(?m)^-BEGIN HEADER-", tabular.power),
    "Campbell TOA5": (r"(?i)\bTOA5\b", lambda *_: Declared(label="end")),
    "Campbell TOACI1": (r"(?i)\bTOACI1\b", lambda *_: Declared(label="end")),
    "Davis": (r"(?m)^.*Solar.*\n\W*Date\W+Time.*Rad\.|WeatherLink", lambda *_: Declared(label="end")),
    "TMY3": (tabular.TMY3_SITE, tabular.tmy3),
    "Open-Meteo": (r"(?i)utc.offset.seconds", tabular.open_meteo),
    "NSRDB or SAM": (
        r"(?im)^(?=.*\blat(itude)?\b)(?=.*\b(time ?zone|tz)\b).*\n.*\n(.*\n)?(?=.*\byear\b).*\bmonth\b",
        tabular.sam,
    ),
    "Solargis": (r"(?im)^#.*solargis", lambda *_: Declared(columns={"pressure": "ap"})),
    "Solcast": (r"(?i)period_?end\b.*\bperiod\b", lambda *_: Declared(units={"precipitable_water": "mm"})),
    "Meteostat": (r"(?im)^(?=.*\bwpgt\b).*\btsun\b", tabular.meteostat),
    "ERA5": (tabular.SSRD, tabular.era5),
    "table": (r"", lambda *_: Declared()),
}


def _format_name(options: ReadOptions, text: str) -> str:
    """Return the name of the first format whose pattern matches the file.

    ERA5 is chosen only if `ssrd` is the GHI column, since any table may mention it or hold it for comparison.
    """
    names = (name for name, (pattern, _) in FORMATS.items() if re.search(pattern, text[:20_000]))
    return next(name for name in names if name != "ERA5" or tabular.is_ssrd_the_ghi(options, text))


def read(path: Path, reading: Reading, wanted: tuple[str, ...], optional: Collection[str] = ()) -> Table:
    """Read the `wanted` quantities of a station file. An error in an `optional` one only leaves it out, with a note."""
    text, encoding = files.read_text(path, reading.sheet)
    options = ReadOptions(path, reading, wanted, optional)
    name = _format_name(options, text)
    try:
        with warnings.catch_warnings(action="ignore"):
            content = FORMATS[name][1](path, text)
    except GistelError:
        raise
    except Exception as error:
        raise GistelError(
            f"{path} starts like a {name} file, but does not go on like one ({error}). "
            "Give the file as it was delivered, or only its table, under a row of headings."
        ) from None
    if isinstance(content, Framed):
        result = framed.to_table(options, content)
    else:
        result = table.parse(options, text, encoding, content)
    result.notes.insert(0, f"Format: {name}")
    return result
