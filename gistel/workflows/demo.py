"""Simulate a year, then run everything on it."""

import filecmp
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from importlib import import_module
from pathlib import Path

from gistel.config import Config, PathArg
from gistel.docstrings import documented
from gistel.errors import UsageError
from gistel.geography import sites
from gistel.geography.grid import Region
from gistel.geography.sites import Site
from gistel.printing import Printable
from gistel.products.atlas.build import Atlas, atlas
from gistel.products.plot import plot
from gistel.products.validation.validate import Validation, validate
from gistel.runtime.workers import Workers, batches
from gistel.simulate import ingested
from gistel.simulate.archive import Archive, centres
from gistel.stages.summary import Summary
from gistel.store import atomic, catalogue
from gistel.store.folder import RunFolder
from gistel.workflows.pipeline import ingest, maps, run

FIRST_DAY = date(2021, 1, 1)
DAYS = 365
STORM = date(2021, 2, 11)
# These days get satellite files, GeoTIFFs and pictures.
IN_FULL = [STORM + timedelta(days=day) for day in (-1, 0, 1)]
STORM_HOURS = "storm-hours.png"
STORM_STEPS = "storm-steps.png"
RESOLUTION = 0.25
STATIONS = ("Algiers", "Laghouat", "Tamanrasset")
_NOTICE = "Everything in this folder is SIMULATED by `gistel demo`. None of it is an observation.\n"


@dataclass
class Demo(Printable):
    """The results of `demo`. `str()` lists what was made and which files to open."""

    run: Summary
    atlas: Atlas
    validation: Validation

    def __str__(self) -> str:
        hourly = self.validation.scores.query("period == 'hourly' and subset == 'all' and model == 'gistel'")
        scores = [
            f"  {row.station}: bias {row.nmbe:+.1f} %, RMSE {row.nrmse:.1f} %" for row in hourly.itertuples()
        ]
        places = [
            f"Open the hours of the dust storm: {self.run.out.parent / STORM_HOURS}",
            f"Open the steps of the method on that day: {self.run.out.parent / STORM_STEPS}",
            f"Open the station report: {self.validation.report}",
        ]
        return "\n".join(
            [
                str(self.run),
                "Hourly maps against simulated stations, which validates nothing:",
                *scores,
                *places,
                f"Open the atlas: {self.atlas.page}",
            ]
        )


def _call(task: Callable[[], object]) -> None:
    task()


def _write_files(archive: Archive) -> None:
    for day in IN_FULL:
        archive.write_day(day)


def _write_aerosol(archive: Archive, path: Path) -> None:
    """Write the simulated aerosol file. An identical one is left untouched, so that the maps do not go stale."""
    fresh = archive.write_aerosol(path.with_suffix(".new"), FIRST_DAY, DAYS)
    if path.exists() and filecmp.cmp(fresh, path, shallow=False):
        fresh.unlink()
    else:
        fresh.replace(path)


def _fill_the_year(archive: Archive, folder: RunFolder, pool: Workers) -> None:
    ingest(archive.folder / f"{STORM:%Y%m%d}", folder.root, resolution=RESOLUTION, workers=1)
    like = catalogue.stored_between(folder, STORM, STORM)[0]
    days = [day for number in range(DAYS) if (day := FIRST_DAY + timedelta(days=number)) not in IN_FULL]
    pool.run(partial(ingested.write_days, archive, folder, like), batches(days, 31), "A year")


@documented()
def demo(out: PathArg = "gistel-demo", workers: int | None = None) -> Demo:
    """Write a simulated year and stations into a folder, then make maps, pictures, an atlas and a validation report.

    Returns
    -------
    Demo
        The results of the run, the atlas and the validation.

    Examples
    --------
    >>> gistel.demo("gistel-demo").atlas.whole_year
    True
    """
    root = Path(out).resolve()
    if root.exists() and (root.is_file() or (any(root.iterdir()) and not (root / "SIMULATED.txt").exists())):
        raise UsageError(f"{root} holds other files. Give the demo a new or empty folder.")
    atomic.write_bytes(root / "SIMULATED.txt", _NOTICE.encode())
    folder = RunFolder(root / "run")
    grid = Region.from_config(Config(resolution=RESOLUTION)).grid
    archive = Archive(root / "archive", minutes=60, hours=(5, 19), storm=STORM, seasons=True, grid=grid)
    aerosol = root / "aerosol_simulated.nc"
    stations = [root / "stations" / f"{n.lower()}_simulated.csv" for n in STATIONS]
    tasks: list[Callable[[], object]] = [partial(_write_files, archive)]
    for path, town in zip(stations, map(sites.find, STATIONS), strict=True):
        lat, lon = map(float, centres(grid, town.latitude, town.longitude))
        tasks.append(partial(archive.write_station, path, Site(town.name, lat, lon), FIRST_DAY, DAYS, 60))
    tasks.append(partial(_write_aerosol, archive, aerosol))
    for library in ("xarray", "netCDF4", "pvlib", "matplotlib.figure", "numba"):
        import_module(library)  # once here, and not again in the workers of every step
    with Workers(workers) as pool:
        pool.run(_call, tasks, "Simulate")
        _fill_the_year(archive, folder, pool)
    summary = run(
        archive.folder, folder.root, aerosol=aerosol, geotiff=False, pictures=False, workers=workers
    )
    maps(folder.root, start=IN_FULL[0], end=IN_FULL[-1], geotiff=True, pictures=True, workers=1)
    plot(folder.root, STORM, root / STORM_HOURS)
    plot(folder.root, STORM, root / STORM_STEPS, steps="12:00")
    summary.notes = [
        f"{len(IN_FULL)} days went through satellite files; the others were simulated on the grid."
    ]
    return Demo(summary, atlas(folder.root, "optimal", workers=workers), validate(folder.root, stations))
