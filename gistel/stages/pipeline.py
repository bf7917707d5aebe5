"""The public functions that go from an archive to hourly maps, and open the results."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from gistel.config import Config, PathArg, moment
from gistel.errors import GistelError
from gistel.physics import factor, sun
from gistel.satellite import sources
from gistel.stages import ingest as ingestion
from gistel.stages.comparison import compare
from gistel.stages.job import session
from gistel.stages.maps import make_maps
from gistel.stages.references import make_references
from gistel.stages.summary import Summary
from gistel.store import images
from gistel.store.folder import RunFolder

if TYPE_CHECKING:
    import xarray as xr


def run(
    inputs: PathArg | Iterable[PathArg], out: PathArg, config: Config | PathArg | None = None, **options: Any
) -> Summary:
    """Ingest an archive, then make references and hourly maps. Only what is new or outdated is done.

    Parameters
    ----------
    inputs : files, folders or patterns
    out : the run folder
    config : a TOML file or a `Config`
    **options : any field of `Config`; these override `config`
    """
    paths = sources.discover(inputs)
    with session(RunFolder.at(out), config, options) as work:
        ingestion.require_images(work, ingestion.ingest(work, paths))
        make_references(work)
        make_maps(work)
        compare(work)
    return work.summary


def ingest(
    inputs: PathArg | Iterable[PathArg], out: PathArg, config: Config | PathArg | None = None, **options: Any
) -> Summary:
    """The first stage of `run`: put each daylight image on the grid."""
    paths = sources.discover(inputs)
    with session(RunFolder.at(out), config, options) as work:
        ingestion.require_images(work, ingestion.ingest(work, paths))
    return work.summary


def references(run: PathArg, config: Config | PathArg | None = None, **options: Any) -> Summary:
    """The second stage of `run`: Rc and Rn from the ingested images."""
    with session(RunFolder.existing(run), config, options) as work:
        make_references(work)
    return work.summary


def maps(run: PathArg, config: Config | PathArg | None = None, **options: Any) -> Summary:
    """The third stage of `run`: hourly maps, and their comparison with the ground models."""
    with session(RunFolder.existing(run), config, options) as work:
        make_maps(work)
        compare(work)
    return work.summary


def open_maps(run: PathArg, start: Any = None, end: Any = None) -> "xr.Dataset":
    """All hourly maps of a run, or those of the days from `start` to `end`, as one lazy Dataset."""
    import xarray as xr

    folder = RunFolder.existing(run)
    paths = [folder.hourly(day) for day in folder.days(moment(start), moment(end))]
    join: dict[str, Any] = {
        "data_vars": "minimal",
        "coords": "minimal",
        "compat": "override",
        "join": "override",
    }
    chunks = dict.fromkeys(("time", "lat", "lon"), -1)
    return xr.open_mfdataset(
        paths,
        chunks,
        "time",
        engine="netcdf4",
        combine="nested",
        combine_attrs="drop_conflicts",
        decode_coords="all",
        **join,
    )


def open_reflectance(run: PathArg, start: Any = None, end: Any = None) -> "xr.Dataset":
    """The ingested images as one lazy Dataset, by nominal `time`.

    `reflectance` is a fraction that is not divided by the solar cosine, missing where the sun is below 3°.
    `scan_seconds` is how long after `time` each cell was scanned.
    """
    import dask.array as da
    import xarray as xr
    from dask.delayed import delayed

    folder = RunFolder.existing(run)
    period = Config(start=start, end=end)
    if not (slots := [slot for slot in images.catalogue(folder) if ingestion.in_period(slot.slot, period)]):
        raise GistelError(f"{run} has no ingested images in that period.")
    grid = folder.region().grid
    pairs = da.stack(
        [da.from_delayed(delayed(_image)(folder, slot), (2, *grid.shape), np.float32) for slot in slots]
    )
    about = {
        name: ("time", [getattr(slot, name) for slot in slots])
        for name in ("stream", "platform", "satellite_longitude")
    }
    coordinates = {
        "time": np.array([slot.time for slot in slots], "datetime64[ns]"),
        "lat": grid.lat,
        "lon": grid.lon,
        **about,
    }
    names = "reflectance", "scan_seconds"
    return xr.Dataset(
        {name: (("time", "lat", "lon"), pairs[:, i]) for i, name in enumerate(names)}, coordinates
    )


def _image(folder: RunFolder, slot: images.Slot) -> Any:
    region = folder.region()
    packed, seconds = images.read(folder, slot, region.size)
    seconds = seconds.astype(np.float32)
    return region.to_map(
        np.stack([factor.unpack(packed) * region.places.sin_h(sun.Track.at(slot.time), seconds)[0], seconds])
    )
