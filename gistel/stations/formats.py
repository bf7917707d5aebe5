"""The standard station formats, through pvlib's readers where it has them."""

import io
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError
from gistel.geography.sites import Site
from gistel.stations import files, table
from gistel.stations.table import Reading, Table

_WEATHER_UNITS = {"temp_air": "°C", "relative_humidity": "%"}


def _from_frame(
    path: Path, frame: Any, site: Site, wanted: tuple[str, ...], label: str, pressure: str = "hPa"
) -> Table:
    times = frame.index if frame.index.tz is None else frame.index.tz_convert(None)
    seconds = (times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    names = [
        name
        for name in ("ghi", "dni", "dhi", "poa_global", "pressure", *_WEATHER_UNITS)
        if name in frame and name in wanted
    ]
    units = {name: {**_WEATHER_UNITS, "pressure": pressure}.get(name, "W/m2") for name in names}
    values = {name: frame[name].to_numpy(float, copy=True) for name in names}
    return Table(
        path,
        seconds,
        values,
        units | {"headings": ", ".join(frame.columns)},
        clock="UTC",
        label=label,
        site=site,
    )


def _bsrn(path: Path, text: str, wanted: tuple[str, ...]) -> Table:
    from pvlib import iotools

    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder) / "station.dat").write_bytes(text.encode("ascii", "replace"))
        frame, about = iotools.read_bsrn(plain)
    return _from_frame(
        path,
        frame,
        Site(path.name.split(".")[0], about["latitude"], about["longitude"], about["altitude"]),
        wanted,
        "start",
    )


def _cams(path: Path, text: str, wanted: tuple[str, ...]) -> Table:
    from pvlib import iotools

    frame, about = iotools.read_cams(io.StringIO(text), label="left")
    result = _from_frame(
        path,
        frame,
        Site(path.stem, about["latitude"], about["longitude"], about["altitude"]),
        wanted,
        "start",
    )
    result.clock = "solar" if "solar" in about["Time reference"].lower() else "UTC"
    return result


def _pvgis(path: Path, text: str, wanted: tuple[str, ...]) -> Table:
    from pvlib import iotools

    kind = "json" if text.lstrip().startswith("{") else "csv"
    typical = "G(h)" in text
    source = io.BytesIO(text.encode()) if typical and kind == "csv" else io.StringIO(text)
    frame, about = (iotools.read_pvgis_tmy if typical else iotools.read_pvgis_hourly)(
        source, pvgis_format=kind
    )[:2]
    inputs = about["inputs"]
    if not typical:
        slope = re.search(r"(?i)slope\W+(?:value\W+)?(\d+)", text)
        total = frame["poa_global"] if "poa_global" in frame else frame.filter(like="poa_").sum(axis=1)
        if not slope or int(slope[1]):
            plane = f"tilted at {slope[1]}°" if slope else "that tracks the sun"
            raise GistelError(
                f"{path} has no horizontal irradiance column, only a plane {plane}. Download it with a slope of 0."
            )
        frame = (
            frame.assign(ghi=total)
            .rename(columns={"poa_sky_diffuse": "dhi"})
            .drop(columns="poa_global", errors="ignore")
        )
    where = inputs.get("location", inputs)
    site = Site(path.stem, *(float(where[key]) for key in ("latitude", "longitude", "elevation")))
    return _from_frame(path, frame, site, wanted, "start" if typical else "middle", "Pa")


def _epw(path: Path, text: str, wanted: tuple[str, ...]) -> Table:
    from pvlib import iotools

    frame, about = iotools.read_epw(io.StringIO(text))
    frame = frame.rename(columns={"atmospheric_pressure": "pressure"})
    for name, code in {
        "ghi": 9999,
        "dni": 9999,
        "dhi": 9999,
        "temp_air": 99.9,
        "relative_humidity": 999,
        "pressure": 999999,
    }.items():
        frame[name] = frame[name].where(frame[name] < code)
    return _from_frame(
        path,
        frame,
        Site(about["city"], about["latitude"], about["longitude"], about["altitude"]),
        wanted,
        "start",
        "Pa",
    )


_THROUGH_PVLIB: dict[str, tuple[str, Callable[[Path, str, tuple[str, ...]], Table]]] = {
    "BSRN": (r"\A\s*\*[UC]0001", _bsrn),
    "CAMS": (r"(?m)^# Observation period;", _cams),
    "PVGIS": (r'\ALatitude \(decimal degrees\)|\A\s*\{\s*"inputs"', _pvgis),
    "EPW": (r"\ALOCATION,.*\nDESIGN CONDITIONS", _epw),
}


def _amend_power(result: Table, text: str) -> None:
    """NASA POWER gives each column's unit, and its clock, in the header."""
    header = text.partition("-END HEADER-")[0]
    for name, heading in result.about.items():
        if name != "headings" and (
            line := re.search(rf"(?m)^{re.escape(heading.strip())}\s.*(\(.*\))", header)
        ):
            result.about[name] = line[1]
    if result.site:
        height = re.search(r"= (-?[\d.]+) meters", header)
        result.site = result.site._replace(altitude=float(height[1]) if height else None)
        if re.search(r"\bin LST\b", header):
            result.clock = f"{round(result.site.longitude / 15):+d}"
    result.label = "start"


def read(path: Path, reading: Reading, wanted: tuple[str, ...]) -> Table:
    """Recognise the format by its content, and read the wanted quantities."""
    text, encoding = files.read_text(path, reading.sheet)
    head = text[:20_000]
    for name, (pattern, reader) in _THROUGH_PVLIB.items():
        if re.search(pattern, head):
            try:
                with warnings.catch_warnings(action="ignore"):
                    result = reader(path, text, wanted)
            except GistelError:
                raise
            except Exception as error:
                raise GistelError(
                    f"{path} starts like a {name} file, but pvlib cannot read it ({error}). Fetch it again."
                ) from None
            result.notes.append(f"Format: {name}")
            return result
    result = table.parse(path, text, encoding, reading, wanted)
    name = "table"
    if head.startswith("/* DATA DESCRIPTION"):
        name, result.clock, result.label = "PANGAEA", "UTC", "start"
    elif head.startswith("-BEGIN HEADER-"):
        name = "NASA POWER"
        _amend_power(result, head)
    elif head.lstrip('"').startswith("TOA5"):
        name, result.label = "Campbell TOA5", "end"
    result.notes.insert(0, f"Format: {name}")
    return result
