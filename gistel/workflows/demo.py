"""Simulate a month, then run everything on it."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from gistel.config import PathArg
from gistel.errors import UsageError
from gistel.geography import sites
from gistel.products.atlas.build import Atlas, atlas
from gistel.products.validate import Validation, validate
from gistel.runtime.workers import Workers
from gistel.simulate.archive import Archive
from gistel.stages.summary import Summary
from gistel.store import atomic
from gistel.store.folder import RunFolder
from gistel.workflows.pipeline import run

FIRST_DAY, DAYS = date(2021, 2, 1), 21  # just enough of a month for the atlas
STORM = date(2021, 2, 11)
RESOLUTION = 0.06
STATIONS = ("Algiers", "Laghouat", "Tamanrasset")
_NOTICE = "Everything in this folder is SIMULATED by `gistel demo`. None of it is an observation.\n"


@dataclass
class Demo:
    """`str()` says what was made, and what to open."""

    run: Summary
    atlas: Atlas
    validation: Validation

    def __str__(self) -> str:
        hourly = self.validation.scores.query("period == 'hourly' and subset == 'all' and model == 'gistel'")
        scores = [
            f"  {row.station}: bias {row.nmbe:+.1f} %, RMSE {row.nrmse:.1f} %" for row in hourly.itertuples()
        ]
        places = [
            f"The day of the dust storm: {RunFolder(self.run.out).picture(STORM)}",
            f"Station report: {self.validation.report}",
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


def demo(out: PathArg = "gistel-demo", workers: int | None = None) -> Demo:
    """Write a simulated archive and stations into `out`, then make maps, an atlas and a validation report."""
    root = Path(out).resolve()
    if root.exists() and (root.is_file() or (any(root.iterdir()) and not (root / "SIMULATED.txt").exists())):
        raise UsageError(f"{root} holds other files. Give the demo a new or empty folder.")
    atomic.write_bytes(root / "SIMULATED.txt", _NOTICE.encode())
    archive = Archive(root / "archive", minutes=60, hours=(7, 18), storm=STORM)
    with Workers(workers) as pool:
        pool.run(archive.write_day, [FIRST_DAY + timedelta(days=day) for day in range(DAYS)], "Simulate")
    aerosol = archive.write_aerosol(root / "aerosol_simulated.nc", FIRST_DAY, DAYS)
    summary = run(archive.folder, root / "run", aerosol=aerosol, resolution=RESOLUTION, workers=workers)
    built = atlas(root / "run", workers=workers)
    stations = [
        archive.write_station(
            root / "stations" / f"{name.lower()}_simulated.csv", sites.find(name), FIRST_DAY, DAYS
        )
        for name in STATIONS
    ]
    return Demo(summary, built, validate(root / "run", stations))
