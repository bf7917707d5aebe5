"""Open a run's maps and images as lazy xarray Datasets. The ledger says what is there."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from gistel.config import PathArg, TimeArg, period
from gistel.docstrings import documented
from gistel.errors import GistelError
from gistel.physics.arrays import Floats, Numbers
from gistel.runtime import lazy
from gistel.stages.maps.review import days_between, reviewed_days
from gistel.store import catalogue, cf, cubes, hourly, images
from gistel.store.fingerprint import FileState, file_state
from gistel.store.folder import RunFolder, expand
from gistel.store.mapped import MappedDay
from gistel.threads import ONE_AT_A_TIME

_DIMENSIONS = "time", "lat", "lon"
# Attributes that may differ from one day's file to the next.
_OF_ONE_DAY = "images", "history", "gistel_version", "cloud_albedo_used"
_HOUR = np.timedelta64(1, "h")


def _read_maps(
    folder: RunFolder, files: Sequence[FileState], name: str, day: int, box: tuple[slice, ...]
) -> Numbers:
    """Read a box of one variable on one day; NaN if the day lacks that variable, as it may a ground model.

    `files` has the state of each day's file when the Dataset was opened.
    """
    path = Path(files[day][0])
    _refuse_changed(files[day])
    with ONE_AT_A_TIME, cubes.opened(path, folder.region()) as cube:
        _refuse_changed(files[day])  # it may have been replaced in between
        if name in cube:
            return cube.box(name, box)
    return np.full([side.stop - side.start for side in box], np.nan, np.float32)


def _refuse_changed(state: FileState) -> None:
    if file_state(state[0]) != state:
        raise GistelError(
            f"{state[0]} was made again or deleted after open_maps, so it no longer fits the Dataset's attributes. "
            "Call open_maps again. To keep values across a change of the run, call .load() first."
        )


def _description(folder: RunFolder, path: Path) -> xr.Dataset:
    """Return a day's file as a Dataset with no time steps: only its variables, coordinates and attributes."""
    with ONE_AT_A_TIME, cubes.opened(path, folder.region()):
        pass  # Opening it this way raises for a corrupt file, or one of another grid.
    with ONE_AT_A_TIME, xr.open_dataset(path, engine="netcdf4", decode_coords="all") as day:
        return day.isel(time=slice(0)).load()


def _one_of_each_kind(days: list[MappedDay]) -> list[MappedDay]:
    """Return one day for each distinct set of settings. Days made with the same settings hold the same variables."""
    kinds: dict[object, MappedDay] = {}
    for day in days:
        # A day whose settings are not on record is a kind of its own.
        settings = day.made.settings or day.name
        kinds.setdefault((settings, *day.made.attributes.values()), day)
    return list(kinds.values())


def _shared_attributes(described: list[xr.Dataset], days: list[MappedDay]) -> dict[str, object]:
    """Return the attributes that all days share. Of a day that was not opened, only those in the ledger are known."""
    first, *others = (day.attrs for day in described)
    shared = {
        name: value
        for name, value in first.items()
        if all(other.get(name, value) == value for other in others)
    }
    if len(described) == len(days):  # every day was opened
        return shared
    unknown = [name for name in hourly.SOURCES if any(name not in day.made.attributes for day in days)]
    return {name: value for name, value in shared.items() if name not in (*_OF_ONE_DAY, *unknown)}


def _time_axes(days: list[np.datetime64], like: xr.Dataset) -> Mapping[str, xr.Variable]:
    starts = (np.array(days)[:, None] + np.arange(24) * _HOUR).ravel().astype(like["time"].dtype)
    stored_as = {key: like["time"].encoding[key] for key in ("units", "calendar", "dtype")}
    return {
        "time": xr.Variable("time", starts, like["time"].attrs, stored_as | {"bounds": "time_bnds"}),
        "time_bnds": xr.Variable(
            ("time", "bnds"), np.stack([starts, starts + _HOUR], axis=1), None, stored_as
        ),
    }


@documented()
def open_maps(run: PathArg, start: TimeArg | None = None, end: TimeArg | None = None) -> xr.Dataset:
    """Open the hourly maps of a run as one lazy Dataset. A point or a box reads only its own tiles.

    Returns
    -------
    xarray.Dataset
        The variables of docs/outputs.md on (time, lat, lon), for the hours that start from `start` to `end`.

    Examples
    --------
    >>> maps = gistel.open_maps("gistel-demo/run", "2021-06-01", "2021-06-30")
    >>> adrar = maps["ghi"].sel(lat=27.88, lon=-0.28, method="nearest")
    >>> round(float(adrar.mean()), -1)  # W/m², over day and night
    320.0
    """
    folder = RunFolder.existing(run)
    asked = period(start, end)
    dates = days_between(folder, asked.start, asked.end)
    paths = [str(folder.hourly(date)) for date in dates]
    files = [file_state(path) or (path, 0, 0) for path in paths]
    days = reviewed_days(folder, dates)
    described = [_description(folder, folder.hourly(expand(day.name))) for day in _one_of_each_kind(days)]
    shape = (24, *folder.region().grid.shape)
    variables = {}
    for name, like in {name: like for day in described for name, like in day.data_vars.items()}.items():
        values = lazy.joined(partial(_read_maps, folder, files, str(name)), len(days), shape, like.dtype)
        # Without the packing of the files: saved again after arithmetic, 16 bits would overflow.
        stored_as = {"grid_mapping": "crs", "zlib": True, "complevel": 1}
        variables[name] = xr.Variable(_DIMENSIONS, values, like.attrs, stored_as)
    fixed = {name: described[0][name].variable for name in ("lat", "lon", "crs")}
    hours = xr.Dataset(
        variables, {**_time_axes(dates, described[0]), **fixed}, _shared_attributes(described, days)
    )
    return hours.sel(time=slice(asked.start, asked.end))


def _read_image(
    folder: RunFolder, slots: list[images.Slot], layer: int, slot: int, box: tuple[slice, ...]
) -> Floats:
    """Read a box of one image as (1, row, column). `layer` is 0 for the reflectance, and 1 for the scan times."""
    cells = folder.region().index[box[1:]]
    values = np.full(cells.shape, np.nan, np.float32)
    values[cells >= 0] = images.read_reflectance(folder, slots[slot], cells[cells >= 0])[layer]
    return values[None]


@documented()
def open_reflectance(run: PathArg, start: TimeArg | None = None, end: TimeArg | None = None) -> xr.Dataset:
    """Open the ingested images of a run as one lazy Dataset.

    Returns
    -------
    xarray.Dataset
        On (time, lat, lon), where `time` is the slot's nominal start. `reflectance` is a fraction that is not
        divided by the solar cosine, and is missing where the sun is below 3°. `scan_seconds` is how long after
        `time` each cell was scanned. The coordinates `slot_start` and `scan_delay` repeat the two for `retrieve`.

    Examples
    --------
    >>> images = gistel.open_reflectance("gistel-demo/run", "2021-02-11T12:00", "2021-02-11T12:00")
    >>> adrar = images["reflectance"].sel(lat=27.88, lon=-0.28, method="nearest")
    >>> round(float(adrar[0]), 2)
    0.23
    """
    folder = RunFolder.existing(run)
    slots = catalogue.stored_between(folder, start, end)
    grid = folder.region().grid
    variables = {}
    for layer, name in enumerate(("reflectance", "scan_seconds")):
        read = partial(_read_image, folder, slots, layer)
        variables[name] = _DIMENSIONS, lazy.joined(read, len(slots), (1, *grid.shape), np.float32)
    coordinates = {
        "time": np.array([slot.slot for slot in slots], "datetime64[ns]"),
        "lat": ("lat", grid.lat, cf.LATITUDE),
        "lon": ("lon", grid.lon, cf.LONGITUDE),
    }
    for name in ("stream", "platform", "satellite_longitude", "simulated"):
        coordinates[name] = "time", [getattr(slot, name) for slot in slots]
    # As coordinates, these stay with the variable `reflectance`, so that `retrieve` finds them there.
    coordinates["slot_start"] = "time", coordinates["time"]
    coordinates["scan_delay"] = variables["scan_seconds"]
    return xr.Dataset(variables, coordinates)
