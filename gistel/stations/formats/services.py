"""Read CAMS, PVGIS and EPW files through pvlib."""

import io
import re
from pathlib import Path

from gistel.errors import GistelError
from gistel.geography.sites import Site
from gistel.stations.formats.framed import Framed
from gistel.stations.tables.hints import Declared

_EPW_MISSING = {
    "ghi": 9999,
    "dni": 9999,
    "dhi": 9999,
    "temp_air": 99.9,
    "relative_humidity": 999,
    "pressure": 999999,
}
_PASCALS = {"pressure": "Pa"}


def pvgis_offset(text: str) -> float | None:
    """Return the time offset [s] of a PVGIS typical year's irradiance from the full UTC hour; None if not stated."""
    hours = re.search(r"(?i)irradiance.time.offset(?: \(h\))?[\s\":;,]*(-?\d*[.,]?\d+)", text[:20_000])
    return round(3600 * float(hours[1].replace(",", "."))) if hours else None


def cams(path: Path, text: str) -> Framed:
    from pvlib import iotools

    frame, about = iotools.read_cams(io.StringIO(text), label="left")
    site = Site(path.stem, about["latitude"], about["longitude"], about["altitude"])
    clock = "solar" if "solar" in about["Time reference"].lower() else "UTC"
    headings = {name: heading for heading, name in iotools.sodapro.VARIABLE_MAP.items()}
    notes: tuple[str, ...] = ()
    if "ghi" not in frame and "ghi_clear" in frame:
        frame = frame.assign(**{name: frame[f"{name}_clear"] for name in ("ghi", "dni", "dhi")})
        notes = ("it holds only a modelled clear sky, which is taken as its irradiance.",)
    return Framed(frame, Declared(site, clock, "start", columns=headings), notes)


def pvgis(path: Path, text: str) -> Framed:
    """Read a PVGIS hourly series or typical year, in CSV or JSON. Its values are instantaneous."""
    from pvlib import iotools

    kind = "json" if text.lstrip().startswith("{") else "csv"
    typical = "G(h)" in text
    frame, about = (iotools.read_pvgis_tmy if typical else iotools.read_pvgis_hourly)(
        io.StringIO(text), pvgis_format=kind
    )[:2]
    if not typical:
        slope = re.search(r"(?i)slope\W+(?:value\W+)?(\d+)", text)
        total = frame["poa_global"] if "poa_global" in frame else frame.filter(like="poa_").sum(axis=1)
        if not slope or int(slope[1]):
            plane = f"tilted at {slope[1]}°" if slope else "that tracks the sun"
            raise GistelError(
                f"{path} has no horizontal irradiance column, only a plane {plane}. Download it with a slope of 0."
            )
        frame = frame.assign(ghi=total).rename(columns={"poa_sky_diffuse": "dhi"})
        frame = frame.drop(columns="poa_global", errors="ignore")
    where = about["inputs"].get("location", about["inputs"])
    offset = pvgis_offset(text) if typical else 0
    site = Site(path.stem, *(float(where[key]) for key in ("latitude", "longitude", "elevation")))
    return Framed(
        frame, Declared(site, "UTC", None if offset is None else "middle", offset or 0, units=_PASCALS)
    )


def epw(path: Path, text: str) -> Framed:
    """Read an EPW weather file.

    pvlib labels each row with the start of its hour. PVGIS writes its EPW files in UTC, whatever zone they name.
    """
    import pandas as pd
    from pvlib import iotools

    frame, about = iotools.read_epw(io.StringIO(text))
    frame = frame.rename(columns={"atmospheric_pressure": "pressure"}).tz_localize(None)
    for name, code in _EPW_MISSING.items():
        frame[name] = frame[name].where(frame[name] < code)
    if (rows := frame.groupby(level=0)["minute"].nunique().max()) > 1:
        minutes = frame["minute"] - (60 / rows if frame["minute"].min() else 0)
    else:
        stated = re.search(r"(?m)^DATA PERIODS,\s*\d+,\s*(\d+)", text[:20_000])
        rows = max(int(stated[1]), 1) if stated else 1
        minutes = frame.groupby(level=0).cumcount() % rows * 60 / rows
    frame.index += pd.to_timedelta(minutes.to_numpy(), unit="min")
    site = Site(about["city"], about["latitude"], about["longitude"], about["altitude"])
    if (offset := pvgis_offset(text)) is not None:
        return Framed(
            frame, Declared(site._replace(name=path.stem), "UTC", "middle", offset % 3600, units=_PASCALS)
        )
    return Framed(frame, Declared(site, f"{about['TZ']:+g}", "start", units=_PASCALS))
