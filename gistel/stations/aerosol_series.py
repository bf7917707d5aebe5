"""Read downloaded series of aerosol optical depth: AERONET's Version 3 files, and area means from NASA's Giovanni."""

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
_OTHER_QUANTITY = re.compile(
    r"(?i)^(stddev|min|max|count)_|absor|absopt|aaod|_bnds|angstrom|cloud|small|fine|coarse"
)
_WAVELENGTH_IN_NAME = re.compile(r"(?<!\d)[3-9]\d\d(?!\d)")
_GIOVANNI_BOX = re.compile(r'Bounding Box:,"?(-?[\d.]+), *(-?[\d.]+), *(-?[\d.]+), *(-?[\d.]+)')


class DepthSeries(NamedTuple):
    seconds: Numbers  # from 1970, UTC
    depths: Floats  # at 550 nm
    site: Site | None = None  # where they were measured, if the file says
    is_monthly: bool = False


def are_depths(values: Floats) -> bool:
    return bool(np.isfinite(values).any() and np.nanmin(values) >= -0.05 and np.nanmax(values) <= 10)


def _series(
    label: object, times: Times, depths: Floats, site: Site | None = None, says_monthly: bool = False
) -> DepthSeries:
    """Build a DepthSeries, placing a daily mean at noon UTC, and a monthly mean at noon of each of its days."""
    if not are_depths(depths):
        raise UsageError(
            f"{label} has no optical depths from 0 to 10. Download the total optical depth at 550 nm."
        )
    days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
    one_on_each_first = (days == months).all() and len(np.unique(months)) == len(months)
    is_monthly = bool(one_on_each_first and (says_monthly or len(times) > 1))
    if is_monthly:
        lengths = ((months + 1).astype("datetime64[D]") - days).astype(int)
        times = np.concatenate(
            [first + np.arange(length) for first, length in zip(days, lengths, strict=True)]
        )
        depths = np.repeat(depths, lengths)
        days = times
    seconds = times.astype("datetime64[s]").astype(np.int64)
    return DepthSeries(seconds + (NOON if (times == days).all() else 0), depths, site, is_monthly)


def _numbers(column: "pd.Series") -> Floats:
    """Return an AERONET column as floats, with NaN for its missing-value code −999."""
    values = column.to_numpy(float)
    return np.where(values > -900, values, np.nan)


def _exponents(table: "pd.DataFrame", depths: dict[int, Floats]) -> Floats:
    """Return each row's Ångström exponent: as stated, or else from the first available pair of wavelengths."""
    stated = [_numbers(table[name]) for name in _AERONET_EXPONENTS if name in table]
    exponents = stated[0] if stated else np.full(len(table), np.nan)
    for short, long in [(440, 870), (500, 870), (440, 675), (500, 675), (675, 870)]:
        if short in depths and long in depths:
            ratio = depths[short].clip(1e-3) / depths[long].clip(1e-3)
            exponents = np.where(np.isnan(exponents), np.log(ratio) / np.log(long / short), exponents)
    return exponents


def _at_550(label: object, table: "pd.DataFrame") -> Floats:
    """Return each row's optical depth at 550 nm, from its nearest measured wavelength by Ångström's law."""
    measured = {
        int(match[1]): _numbers(table[name]) for name in table if (match := _AERONET_DEPTH.fullmatch(name))
    }
    exponents = _exponents(table, measured)
    depths = np.full(len(table), np.nan)
    for wavelength in sorted(measured.keys() & _USABLE_WAVELENGTHS, key=lambda nm: abs(nm - WAVELENGTH)):
        moved = measured[wavelength] * (WAVELENGTH / wavelength) ** -exponents
        depths = np.where(np.isnan(depths), moved, depths)
    if 0 < (lost := int(np.isnan(depths).sum())) < len(depths):
        warn(
            f"{lost} of the {len(depths)} rows of {label} lack the wavelengths to find 550 nm, and are left out."
        )
    return depths


def _aeronet_site(label: object, table: "pd.DataFrame") -> Site | None:
    named = [name for name in ("AERONET_Site_Name", "AERONET_Site") if name in table]
    names = table[named[0]].dropna().unique() if named else ["AERONET's site"]
    if len(names) > 1:
        raise UsageError(
            f"{label} holds {len(names)} sites, such as {names[0]} and {names[1]}. Download only one."
        )
    first = table.iloc[0]
    place = [first[name] for name in table if re.fullmatch(r"(Site_)?L(at|ong)itude\(Degrees\)", name, re.I)]
    return Site(str(names[0]), float(place[0]), float(place[1])) if len(place) == 2 else None


def _aeronet(label: object, text: str, headings_at: int) -> DepthSeries:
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
    return _series(
        label, times.to_numpy(), _at_550(label, table), _aeronet_site(label, table), "Month" in table
    )


def _total_depth(label: object, names: list[str]) -> str:
    """Return the name of the Giovanni variable that is the total optical depth at 550 nm, or raise UsageError."""
    depths = [name for name in names if _TOTAL_DEPTH.search(name) and not _OTHER_QUANTITY.search(name)]
    depths = [name for name in depths if set(_WAVELENGTH_IN_NAME.findall(name)) <= {"550", "555"}]
    if len(depths) != 1:
        raise UsageError(
            f"{label} holds {', '.join(names)}. Download one variable: the total aerosol optical depth at 550 nm."
        )
    return depths[0]


def _names_months(title: str) -> bool:
    """Return whether a Giovanni title, or its name for a MERRA-2 or MODIS variable, indicates monthly means."""
    return bool(re.search(r"[Mm]onthly|M2TMN|08_M3", title))


def _giovanni_table(path: Path, text: str, headings_at: int) -> DepthSeries:
    import pandas as pd

    table = pd.read_csv(io.StringIO(text[headings_at:]), skipinitialspace=True).rename(columns=str.strip)
    name = _total_depth(path, list(table.columns[1:]))
    depths = table[name].to_numpy(float)
    if fill := re.search(
        rf"Fill Value \([^)]*{re.escape(name.removeprefix('mean_'))}\):[, ]*([-+.\deE]+)", text
    ):
        depths = np.where(np.isclose(depths, float(fill[1])), np.nan, depths)
    site = None
    if box := _GIOVANNI_BOX.search(text[:headings_at]):
        west, south, east, north = map(float, box.groups())
        site = Site("the middle of its box", (south + north) / 2, (west + east) / 2)
    times = pd.to_datetime(table["time"], format="ISO8601").to_numpy()
    return _series(path, times, depths, site, _names_months(text.partition("\n")[0] + name))


def _giovanni_netcdf(path: Path) -> DepthSeries:
    import xarray as xr

    with ONE_AT_A_TIME:
        data = xr.load_dataset(path, engine="netcdf4")
    depths = data[_total_depth(path, [str(name) for name in data.data_vars])].squeeze(
        [name for name, size in data.sizes.items() if size == 1 and "time" not in str(name)]
    )
    if depths.ndim != 1 or depths[depths.dims[0]].dtype.kind != "M":
        raise UsageError(f"{path} is neither maps nor one dated series. Give a table of time and aod550.")
    return _series(
        path,
        depths[depths.dims[0]].values,
        depths.values.astype(float),
        None,
        _names_months(str(depths.name)),
    )


def _from_text(label: object, path: Path, content: bytes) -> list[DepthSeries]:
    text = decode(content)[0].replace("\r\n", "\n")
    if "AERONET" in text[:2000] and (headings := _AERONET_HEADINGS.search(text[:20_000])):
        return [_aeronet(label, text, headings.start())]
    if text.startswith("Title:") and (headings := _GIOVANNI_HEADINGS.search(text)):
        return [_giovanni_table(path, text, headings.start())]
    return []


def read(path: Path) -> list[DepthSeries]:
    """Read the optical depth series in an AERONET or Giovanni file. Return an empty list for any other file."""
    try:
        if members := gridded.aeronet_members(path):
            with zipfile.ZipFile(path) as archive:
                return [
                    series
                    for name in members
                    for series in _from_text(f"{path}!{name}", path, archive.read(name))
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
