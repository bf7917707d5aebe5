"""Find and open the user's gridded files: NetCDF or GeoTIFF, also in folders and zip archives."""

import calendar
import glob
import os
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from functools import cached_property
from multiprocessing.util import Finalize
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gistel.errors import UsageError
from gistel.geography.raster import Box
from gistel.physics.arrays import Floats, Ints, Times
from gistel.threads import ONE_AT_A_TIME

if TYPE_CHECKING:
    import xarray as xr

FIRST_REAL_YEAR = 1800
LARGEST_MEMBER = 20_000_000_000  # bytes
_AXES = {"latitude": "lat", "y": "lat", "longitude": "lon", "x": "lon"}
_LEVELS = {"pressure_level", "model_level", "level", "lev", "plev", "isobaricInhPa"}
_ENDINGS = ".nc", ".nc4", ".zip", ".tif", ".tiff"
AERONET_ENDINGS = ".lev10", ".lev15", ".lev20", ".oneill_lev10", ".oneill_lev15", ".oneill_lev20"
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_MERRA_DAY = re.compile(r"MERRA2_\d+\.\w+\.(\d{4})(\d\d)(\d\d)\.")


def find(paths: Iterable[Path]) -> list[Path]:
    """Return the files that paths, folders and glob patterns name. The readers and the digests both use this list."""
    every_file: list[Path] = []
    for path in paths:
        if path.is_file():
            candidates = [path]
        elif path.is_dir():
            endings = _ENDINGS + AERONET_ENDINGS
            candidates = [file for file in path.rglob("[!.]*") if file.suffix.lower() in endings]
        else:
            candidates = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        files = sorted(file for file in candidates if file.is_file())
        if not files:
            raise UsageError(f"No file is found at {path}. Check the setting that names it.")
        every_file += files
    return list(dict.fromkeys(every_file))


def is_named(file: Path, paths: Iterable[Path]) -> bool:
    """Return whether these paths, folders or patterns match a file, which need not exist any more."""
    return any(
        path == file or path in file.parents or fnmatch(str(file), str(path).replace(f"**{os.sep}", "*"))
        for path in paths
    )


def aeronet_members(path: Path) -> list[str]:
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        return [name for name in archive.namelist() if name.lower().endswith(AERONET_ENDINGS)]


def _is_one_series(path: Path) -> bool:
    """Return whether a NetCDF file is a single time series: it has a time axis, and no other but for its bounds."""
    import netCDF4

    with suppress(OSError), ONE_AT_A_TIME, netCDF4.Dataset(path) as file:
        others = {name: axis.size for name, axis in file.dimensions.items() if "time" not in name}
        has_time = len(others) < len(file.dimensions)
        return (
            has_time and not others.keys() & {*_AXES, "lat", "lon"} and max(others.values(), default=1) <= 2
        )
    return False


def is_gridded(path: Path) -> bool:
    """Return whether a file looks gridded, and not like a table, a zip of AERONET files or a NetCDF time series."""
    if aeronet_members(path) or (path.suffix.lower() == ".nc" and _is_one_series(path)):
        return False
    if path.suffix.lower() == ".xlsx":  # it begins as a zip archive does
        return False
    if path.suffix.lower() in _ENDINGS:
        return True
    with path.open("rb") as file:
        return file.read(4).startswith((b"\x89HDF", b"CDF", b"PK", b"II*", b"MM\0", b"GRIB"))


class Variable(NamedTuple):
    """The metadata of one gridded variable in a file."""

    standard_name: (
        str  # empty for a level aloft, or a maximum or minimum, which have that of the plain quantity
    )
    units: str
    is_bytes: bool  # stored as whole numbers from 0 to 255, without a scale


class NoMaps(UsageError):
    """A file has no axes of latitude and longitude."""


class Content(NamedTuple):
    """A file's maps by name, and their times if they are dated."""

    variables: dict[str, Variable]
    times: Times | None


class GriddedFile:
    """One file, or one member of a zip archive. It is open only while it is read.

    NetCDF is read lazily. Of a GeoTIFF, only the part around `box` is read, if there is one.
    """

    def __init__(self, path: Path, member: str = "", box: Box | None = None) -> None:
        self.box = box
        self.path = path
        self.member = member

    def __getstate__(self) -> dict[str, Any]:
        """Return the state for pickling, without the unpacked file's path: another machine must unpack its own."""
        return {name: value for name, value in vars(self).items() if name != "_plain"}

    def __str__(self) -> str:
        return f"{self.path}!{self.member}" if self.member else str(self.path)

    @classmethod
    def all_in(cls, path: Path, box: Box | None = None) -> list["GriddedFile"]:
        if path.suffix.lower() in (".nc4", ".tif") or not zipfile.is_zipfile(path):
            return [cls(path, box=box)]
        with zipfile.ZipFile(path) as archive:
            names = [
                name
                for name in archive.namelist()
                if name.endswith((".nc", ".nc4")) and "/._" not in f"/{name}"
            ]
        if not names:
            raise UsageError(f"{path} holds no NetCDF file. Download the data in NetCDF format.")
        return [cls(path, name) for name in sorted(names)]

    @cached_property
    def _plain(self) -> Path:
        if not self.member:
            return self.path
        folder = tempfile.mkdtemp(prefix="gistel-")
        Finalize(self, shutil.rmtree, (folder, True), exitpriority=0)  # unlike atexit, it runs in workers too
        with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as member:
            if archive.getinfo(self.member).file_size > LARGEST_MEMBER:
                raise ValueError("it is too large to unpack here, so unpack it first")
            plain = Path(folder, "data.nc")
            with plain.open("wb") as copy:
                shutil.copyfileobj(member, copy)
        return plain

    @contextmanager
    def open(self) -> Iterator["xr.Dataset"]:
        """Open the file as a Dataset with the axes `lat` and `lon`, and a time coordinate `valid` if it is dated."""
        with ONE_AT_A_TIME, self._dataset() as data:
            yield data

    def _dataset(self) -> "xr.Dataset":
        import xarray as xr

        try:
            with self._plain.open("rb") as file:
                head = file.read(4)
            if head == b"GRIB":
                raise ValueError(
                    "it is a GRIB file. Download the data as NetCDF, or convert it with `cdo -f nc copy`"
                )
            if head.startswith((b"II", b"MM")):
                return _open_geotiff(self._plain, self.box)
            opened = xr.open_dataset(self._plain, engine="netcdf4", cache=False, decode_timedelta=False)
        except (OSError, ValueError, zipfile.BadZipFile) as error:
            raise UsageError(
                f"Cannot read {self} as NetCDF or GeoTIFF: {error}. Check the path and the format."
            ) from None
        data = _with_axes(opened)
        if not {"lat", "lon"} <= set(data.dims) & set(data.coords):
            opened.close()
            raise NoMaps(f"{self} has no latitude and longitude axes. Regrid it to EPSG:4326.")
        data = _with_valid_time(_at_middles(_in_standard_calendar(data)))
        if "valid" in data.coords and _says_monthly(self.member or self.path.name, opened.attrs):
            data["valid"].attrs["monthly"] = True
        kept = ("lat", "lon", *(data["valid"].dims if "valid" in data.coords else ()))
        data = data.squeeze([name for name in data.dims if name not in kept and data.sizes[name] == 1])
        data.set_close(opened.close)
        return data

    @cached_property
    def content(self) -> Content:
        with self.open() as data:
            return Content(
                variables_in(data), data["valid"].values.ravel() if "valid" in data.coords else None
            )

    def has_maps(self) -> bool:
        try:
            return bool(self.content.variables)
        except NoMaps:
            return False

    @cached_property
    def days(self) -> tuple[np.datetime64, np.datetime64] | None:
        """The file's first and last day; None without dates.

        MERRA-2's thousands of files are dated by their names, and are not opened for this.
        """
        if named := _MERRA_DAY.search(self.member or self.path.name):
            day = np.datetime64("-".join(named.groups()))
            return day, day
        times = self.content.times
        if times is None:
            return None
        return times.min().astype("datetime64[D]"), times.max().astype("datetime64[D]")


def with_maps(files: list[GriddedFile]) -> list[GriddedFile]:
    """Return the files without the zip members that hold no maps. If none is left, return all, for a later error."""
    return [file for file in files if not file.member or file.has_maps()] or files


def variables_in(data: "xr.Dataset") -> dict[str, Variable]:
    """Return the metadata of each variable that an open file has on latitude and longitude."""
    return {
        str(name): _described(values)
        for name, values in data.data_vars.items()
        if {"lat", "lon"} <= set(values.dims)
    }


def find_variable(
    variables: Mapping[str, Variable], names: Sequence[str], standard_name: str = ""
) -> str | None:
    """Return a file's name for a quantity, from its usual names in lower case, or else its CF standard name.

    NASA's Giovanni puts its collection before a name, as in M2TMNXAER_5_12_4_TOTEXTTAU.
    """
    by_plain_name = {re.sub(r"^m2\w+?(_\d+)+_", "", name.lower()): name for name in variables}
    for name in names:
        if name in by_plain_name:
            return by_plain_name[name]
    described = [name for name, about in variables.items() if about.standard_name == standard_name]
    return described[0] if standard_name and len(described) == 1 else None


def values_of(variable: "xr.DataArray") -> Floats:
    """Return a variable's values. Older ERA5 files keep final and preliminary data apart along `expver`."""
    return (variable.max("expver") if "expver" in variable.dims else variable).values


def months_named(files: list[GriddedFile], label: str) -> Ints:
    """Return the calendar month (1 to 12) of each of twelve undated files, from their names."""
    names = [Path(file.member or file.path).stem for file in files]
    for months in (_months_by_word(names), *_months_by_number(names)):
        if sorted(months) == list(range(1, 13)):
            return np.array(months)
    raise UsageError(
        f"{label}: {len(files)} files hold maps without dates. Give one map for all days, or twelve files "
        "whose names hold their months, as in map_01.tif or map_jan.tif."
    )


def names_a_month(file: GriddedFile) -> bool:
    """Return whether a file's name holds an English month name, or ends in a month's number."""
    name = Path(file.member or file.path).stem
    return bool(_months_by_word([name])[0] or re.search(r"[_-](0[1-9]|1[0-2])$", name))


def _months_by_word(names: list[str]) -> list[int]:
    """Return the month that each name holds in English; 0 if it holds none."""
    months = []
    for name in names:
        words = re.findall(r"[a-z]{3,}", name.lower())
        named = [number for number, month in enumerate(_MONTHS, 1) if any(map(month.startswith, words))]
        months.append(named[0] if named else 0)
    return months


def _months_by_number(names: list[str]) -> list[list[int]]:
    """Return the first number of each name, then the second of each, and so on."""
    numbers = [map(int, re.findall(r"\d+", name)) for name in names]
    return [list(column) for column in zip(*numbers, strict=False)]


def _described(values: "xr.DataArray") -> Variable:
    is_bytes = values.encoding.get("dtype") == np.uint8 and values.encoding.get("scale_factor", 1) == 1
    is_aloft = bool(_LEVELS & set(values.coords))
    is_extreme = bool(re.search("maximum|minimum", str(values.attrs.get("cell_methods", ""))))
    standard_name = "" if is_aloft or is_extreme else str(values.attrs.get("standard_name", ""))
    return Variable(standard_name, str(values.attrs.get("units", "")), is_bytes)


def _with_axes(data: "xr.Dataset") -> "xr.Dataset":
    """Rename the axes to `lat` and `lon`, and expand the scalar coordinate of a one-point or one-row download."""
    for name in ("latitude", "longitude", "lat", "lon"):
        if name in data.coords and not data[name].ndim:
            data = data.expand_dims(name)
    return data.rename(
        {old: new for old, new in _AXES.items() if old in data.dims and new not in data.variables}
    )


def _at_middles(data: "xr.Dataset") -> "xr.Dataset":
    """Move the times of sub-daily means to the middle of their bounds. `stated_time` keeps the file's own times."""
    for name in [name for name in data.dims if name in data.coords and data[name].dtype.kind == "M"]:
        bounds = data.get(data[name].attrs.get("bounds", ""))
        if bounds is not None and bounds.dtype.kind == "M" and bounds.shape == (data.sizes[name], 2):
            starts, ends = bounds.values.T
            if (ends - starts).max() < np.timedelta64(23, "h"):
                middles = data[name].copy(data=starts + (ends - starts) / 2)
                data = data.assign_coords({name: middles, "stated_time": (name, data[name].values)})
    return data


def _says_monthly(name: str, attributes: Mapping[str, object]) -> bool:
    """Return whether a file's name or attributes name a monthly collection of MERRA-2.

    These come as one file a month, and only the collection's name distinguishes them from a day.
    """
    names = " ".join(
        [name, *(str(attributes.get(key, "")) for key in ("Filename", "GranuleID", "ShortName"))]
    )
    return bool(re.search(r"(tavg|inst)[MU]_|\bM2[TI][MU]N", names))


def _in_standard_calendar(data: "xr.Dataset") -> "xr.Dataset":
    """Convert the calendars of climate models to the standard one, and a climatology's dates to month numbers.

    A climatology is recognised by its twelve months in a year such as 1.
    """
    for name in [name for name in data.dims if name in data.coords]:
        dates = data[name].values
        if dates.dtype == object and hasattr(dates[0], "calendar"):
            months = [date.month for date in dates]
            if dates[0].year < FIRST_REAL_YEAR and sorted(months) == list(range(1, 13)):
                data = data.assign_coords({name: months})
            else:
                data = data.assign_coords({name: np.array([_standard(date) for date in dates])})
        if data[name].dtype.kind in "iuf" and name not in ("lat", "lon") and data.sizes[name] == 12:
            data = data.sortby(name)  # twelve numbered months, from whichever comes first
    return data


def _standard(date: Any) -> np.datetime64:
    """Convert a cftime date to datetime64. A day such as 30 February of a 360-day year becomes the month's last."""
    day = min(date.day, calendar.monthrange(date.year, date.month)[1])
    return np.datetime64(f"{date.year:04d}-{date.month:02d}-{day:02d}T{date.hour:02d}:{date.minute:02d}", "s")


def _with_valid_time(data: "xr.Dataset") -> "xr.Dataset":
    """Add the time coordinate `valid` if the file is dated.

    Forecasts have `valid_time` on two axes, and some of ERA5's monthly files write dates as 20210601.
    """
    if "valid_time" in data.variables and data["valid_time"].ndim and data["valid_time"].dtype.kind == "M":
        return data.assign_coords(valid=data["valid_time"].variable)
    axes = [name for name in data.dims if name in data.coords and name not in ("lat", "lon")]
    if dated := [name for name in axes if data[name].dtype.kind == "M"]:
        return data.assign_coords(valid=data[dated[0]].variable)
    for name in axes:
        texts = data[name].values.astype(str)
        if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])?(\.0)?", text) for text in texts):
            days = [f"{text[:4]}-{text[4:6]}-{text.removesuffix('.0')[6:] or '01'}" for text in texts]
            is_monthly = all(day.endswith("-01") for day in days)
            return data.assign_coords(valid=(name, np.array(days, "datetime64[ns]"), {"monthly": is_monthly}))
    return data


def _window_around(view: Any, box: Box | None) -> Any:
    """Return the window of a raster that holds a box, with two cells to spare. Without any overlap it is a corner."""
    from rasterio.windows import Window

    if box is None or view.bounds.right > 181:  # longitudes up to 360 do not place the box
        return Window(0, 0, view.width, view.height)
    west, south, east, north = box
    rows, columns = np.array([view.index(west, north), view.index(east, south)]).T
    left, top = (
        int(np.clip(columns.min() - 2, 0, view.width - 2)),
        int(np.clip(rows.min() - 2, 0, view.height - 2)),
    )
    right = int(np.clip(columns.max() + 3, left + 2, view.width))
    bottom = int(np.clip(rows.max() + 3, top + 2, view.height))
    return Window(left, top, right - left, bottom - top)


def _open_geotiff(path: Path, box: Box | None) -> "xr.Dataset":
    import rasterio
    import xarray as xr
    from rasterio.vrt import WarpedVRT

    with warnings.catch_warnings(action="ignore"), rasterio.open(path) as source:
        if not source.crs:
            raise ValueError("it has no coordinate system")
        options = (
            {} if source.crs.is_geographic else {"crs": "EPSG:4326", "dtype": "float32", "nodata": np.nan}
        )
        with WarpedVRT(source, **options) as view:
            window = _window_around(view, box)
            stored = view.read(window=window, masked=True).astype(np.float32).filled(np.nan)
            corner = view.window_transform(window)
        bands = stored * source.scales[0] + source.offsets[0]
        lon = corner.c + corner.a * (np.arange(bands.shape[2]) + 0.5)
        lat = corner.f + corner.e * (np.arange(bands.shape[1]) + 0.5)
        about = {"band_unit": source.units[0] or "", "long_name": source.descriptions[0] or ""}
        stored_as = {"dtype": np.dtype(source.dtypes[0]), "scale_factor": source.scales[0]}
        simulated = source.tags().get("simulated", "")
    variable = ("month", "lat", "lon"), bands, about, stored_as
    data = xr.Dataset({"band": variable}, {"lat": lat, "lon": lon}, {"simulated": simulated})
    return data.squeeze("month") if len(bands) == 1 else data
