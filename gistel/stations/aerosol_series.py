"""Series of optical depth as they are downloaded: AERONET's Version 3 files, and the area means of NASA's Giovanni."""

import io
import re
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gistel.atmosphere import gridded
from gistel.errors import UsageError, warn
from gistel.geography.sites import Site
from gistel.physics.arrays import Floats, Numbers, Times
from gistel.text import decode
from gistel.threads import ONE_AT_A_TIME

if TYPE_CHECKING:
    import pandas as pd

NOON = 43_200  # seconds
WAVELENGTH = 550  # nm
_USABLE_WAVELENGTHS = range(440, 676)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_AERONET_HEADINGS = re.compile(r"(?m)^(?:.*,)?(?:Date_?\(dd:mm:yyyy\)|Month),.*AOD_\d+nm")
_AERONET_DEPTH = re.compile(r"(?:Total_)?AOD_(\d+)nm(?:\[tau_a\])?")
_AERONET_EXPONENTS = "440-870_Angstrom_Exponent", "Angstrom_Exponent(AE)-Total_500nm[alpha]"
_GIOVANNI_HEADINGS = re.compile(r"(?m)^time *,")
_TOTAL_DEPTH = re.compile(r"(?i)totexttau|aod|aerosol_?optical|optical_(depth|thickness)")
_OTHER_QUANTITY = re.compile(r"(?i)^(stddev|min|max|count)_|absor|absopt|aaod|_bnds|angstrom")


class Series(NamedTuple):
    seconds: Numbers  # from 1970, UTC
    depths: Floats  # at 550 nm
    site: Site | None = None  # where they were measured, if the file says


def are_depths(values: Floats) -> bool:
    return bool(np.isfinite(values).any() and np.nanmin(values) >= -0.05 and np.nanmax(values) <= 10)


def _series(label: object, times: Times, depths: Floats, site: Site | None = None) -> Series:
    """A day's mean is put at its noon, and a month's mean at the noon of each of its days."""
    if not are_depths(depths):
        raise UsageError(
            f"{label} has no optical depths from 0 to 10. Download the total optical depth at 550 nm."
        )
    days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
    if len(times) > 1 and (days == months).all() and len(np.unique(months)) == len(months):
        lengths = ((months + 1).astype("datetime64[D]") - days).astype(int)
        times = np.concatenate(
            [first + np.arange(length) for first, length in zip(days, lengths, strict=True)]
        )
        depths, days = np.repeat(depths, lengths), times
    seconds = times.astype("datetime64[s]").astype(np.int64)
    return Series(seconds + (NOON if (times == days).all() else 0), depths, site)


def _numbers(column: "pd.Series") -> Floats:
    """AERONET writes −999 for a missing value."""
    values = column.to_numpy(float)
    return np.where(values > -900, values, np.nan)


def _at_550(label: object, table: "pd.DataFrame") -> Floats:
    """Each row's depth at the nearest wavelength that it has, moved to 550 nm by Ångström's law."""
    exponents = [name for name in _AERONET_EXPONENTS if name in table]
    columns = {int(match[1]): name for name in table if (match := _AERONET_DEPTH.fullmatch(name))}
    if not exponents:
        raise UsageError(
            f"{label} has no Ångström exponent. Download AERONET's product of optical depth (AOD)."
        )
    exponent, depths = _numbers(table[exponents[0]]), np.full(len(table), np.nan)
    for wavelength in sorted(columns.keys() & _USABLE_WAVELENGTHS, key=lambda own: abs(own - WAVELENGTH)):
        moved = _numbers(table[columns[wavelength]]) * (WAVELENGTH / wavelength) ** -exponent
        depths = np.where(np.isnan(depths), moved, depths)
    return depths


def _aeronet_site(table: "pd.DataFrame") -> Site | None:
    first = table.iloc[0]
    place = [first[name] for name in table if re.fullmatch(r"(Site_)?L(at|ong)itude\(Degrees\)", name, re.I)]
    name = first.get("AERONET_Site_Name", first.get("AERONET_Site", "AERONET's site"))
    return Site(str(name), float(place[0]), float(place[1])) if len(place) == 2 else None


def _aeronet(label: object, text: str, headings_at: int) -> Series:
    import pandas as pd

    if "Level 1.0" in text[:headings_at]:
        warn(f"{label} is of Level 1.0, in which clouds count as aerosol. Download Level 1.5 or 2.0.")
    body = re.sub(r"<br>|</?(?:body|html)>", "", text[headings_at:])  # the web service wraps it in a page
    table = pd.read_csv(io.StringIO(body), index_col=False)
    if table.empty:
        raise UsageError(f"{label} has no rows. Download a period in which the site measured.")
    if "Month" in table:  # as 2021-JAN
        months = table["Month"].str[5:].map(lambda name: _MONTHS.index(name.upper()) + 1)
        times = pd.to_datetime({"year": table["Month"].str[:4].astype(int), "month": months, "day": 1})
    else:
        date, time = (table.filter(regex=rf"^{word}_?\(").iloc[:, 0] for word in ("Date", "Time"))
        times = pd.to_datetime(date + " " + time, format="%d:%m:%Y %H:%M:%S")
    return _series(label, times.to_numpy(), _at_550(label, table), _aeronet_site(table))


def _total_depth(label: object, names: list[str]) -> str:
    """Which of Giovanni's variables is the optical depth."""
    found = [name for name in names if _TOTAL_DEPTH.search(name) and not _OTHER_QUANTITY.search(name)]
    if len(found) != 1:
        raise UsageError(
            f"{label} holds {', '.join(names)}. Download one variable: the total aerosol optical depth at 550 nm."
        )
    return found[0]


def _giovanni_table(path: Path, text: str, headings_at: int) -> Series:
    import pandas as pd

    table = pd.read_csv(io.StringIO(text[headings_at:]), skipinitialspace=True).rename(columns=str.strip)
    name = _total_depth(path, list(table.columns[1:]))
    depths = table[name].to_numpy(float)
    if fill := re.search(
        rf"Fill Value \([^)]*{re.escape(name.removeprefix('mean_'))}\):[, ]*([-+.\deE]+)", text
    ):
        depths = np.where(np.isclose(depths, float(fill[1])), np.nan, depths)
    return _series(path, pd.to_datetime(table["time"], format="ISO8601").to_numpy(), depths)


def _giovanni_netcdf(path: Path) -> Series:
    import xarray as xr

    with ONE_AT_A_TIME:
        data = xr.load_dataset(path, engine="netcdf4")
    depths = data[_total_depth(path, [str(name) for name in data.data_vars])].squeeze(
        [name for name, size in data.sizes.items() if size == 1 and "time" not in str(name)]
    )
    if depths.ndim != 1 or depths[depths.dims[0]].dtype.kind != "M":
        raise UsageError(f"{path} is neither maps nor one dated series. Give a table of time and aod550.")
    return _series(path, depths[depths.dims[0]].values, depths.values.astype(float))


def _from_text(label: object, path: Path, content: bytes) -> list[Series]:
    text = decode(content)[0].replace("\r\n", "\n")
    if "AERONET" in text[:2000] and (headings := _AERONET_HEADINGS.search(text[:20_000])):
        return [_aeronet(label, text, headings.start())]
    if text.startswith("Title:") and (headings := _GIOVANNI_HEADINGS.search(text)):
        return [_giovanni_table(path, text, headings.start())]
    return []


def read(path: Path) -> list[Series]:
    """The series in a file; none if it is of another kind."""
    try:
        if members := gridded.aeronet_members(path):
            with zipfile.ZipFile(path) as archive:
                return [
                    one for name in members for one in _from_text(f"{path}!{name}", path, archive.read(name))
                ]
        if path.suffix.lower() == ".nc":
            return [_giovanni_netcdf(path)]
        return [] if path.suffix.lower() == ".xlsx" else _from_text(path, path, path.read_bytes())
    except UsageError:
        raise
    except (ValueError, TypeError, IndexError, zipfile.BadZipFile) as error:
        raise UsageError(
            f"{path} starts like a download of AERONET or Giovanni, but does not go on like one ({error}). "
            "Give the file as it was delivered, or a table of time and aod550."
        ) from None
