"""The simulated part of the accuracy page. It tests the code, and validates nothing."""

import json
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import gistel
from gistel.geography import sites
from gistel.physics import sun
from gistel.retrieval.day import Stream
from gistel.retrieval.ground import GroundReference
from gistel.retrieval.references import DateReferences, RobustReferences
from gistel.runtime.workers import Workers
from gistel.simulate.archive import Archive
from gistel.simulate.native import NativeFile
from gistel.stages.maps.day import pack
from gistel.stages.opening import session, settle
from gistel.store import cubes, hourly, origin
from gistel.store.folder import RunFolder

FIRST, DAYS = date(2021, 4, 1), 30
ZONES = {"Coast": (35.8, 37), "Plateaus": (33, 35.8), "Sahara": (19, 33)}
LEAN = {"models": "none", "geotiff": False, "pictures": False, "workers": 1}


def _scattered(path: Path, points: list[tuple[float, float]]) -> dict:
    """Settings for the default grid, masked to the cells at some points."""
    rings = [[[[x, y], [x + 1e-4, y], [x, y + 1e-4], [x, y]]] for y, x in points]
    path.write_text(json.dumps({"type": "MultiPolygon", "coordinates": rings}))
    return {"bbox": (-9, 18.9, 12, 37.2), "boundary": path}


def _variable(run: Path, name: str) -> np.ndarray:
    folder, parts = RunFolder(run), []
    for day in folder.days():
        with cubes.opened(folder.hourly(day), folder.region()) as cube:
            parts.append(cube.values(name, np.arange(folder.region().size)))
    return np.concatenate(parts)


def _files(archive: Archive) -> list[Path]:
    with Workers() as pool:
        days = pool.run(archive.write_day, [FIRST + timedelta(days=day) for day in range(DAYS)], "Simulate")
        return sorted(path for day in days for path in day)


def month(work: Path) -> dict[str, list[dict]]:
    """Thirty days of native files through the whole pipeline, at 0.3° over the country."""
    cloudy = Archive(work / "cloudy", minutes=30, hours=(6, 19))
    files, options = _files(cloudy), LEAN | {"resolution": 0.3}
    gistel.run(files, work / "robust", **options)
    lat, lon = RunFolder(work / "robust").region().centres
    # The truth of a cell is the mean of four points in it.
    truths = [
        cloudy.hourly_truth(lat + y, lon + x, FIRST, DAYS) for y in (-0.075, 0.075) for x in (-0.075, 0.075)
    ]
    truth, clear = np.mean(truths, axis=0)
    whole, found = _variable(work / "robust", "ghi"), {}
    found["robust"] = whole
    found["robust: its Kt times the true clear sky"] = _variable(work / "robust", "kt") * clear
    gistel.run(files, work / "robust", **options, method="published")
    found["published"] = _variable(work / "robust", "ghi")
    scores = []
    for label, ghi in found.items():
        zones = {name: (clear > 0) & (lat > low) & (lat <= high) for name, (low, high) in ZONES.items()}
        scores.append(
            {"Method": label}
            | {
                name: "{nmbe:+.1f} / {nrmse:.1f}".format(**gistel.score(ghi[z], truth[z]))
                for name, z in zones.items()
            }
        )

    def days(ghi: np.ndarray) -> np.ndarray:
        return ghi.reshape(DAYS, 24, -1).sum(axis=1)

    noon = NativeFile(datetime(2021, 4, 15, 12))
    others = [path for path in files if path.name != noon.name]
    moved = []
    for count in (51, 1023):
        gistel.run(
            [*others, noon.write(work / "bad.nat", np.full((576, 712), count), 2521, 1441)],
            work / f"bad{count}",
            **options,
        )
        change = np.abs(days(_variable(work / f"bad{count}", "ghi")) / days(whole) - 1)
        moved.append(np.nanmax(np.delete(change, 14, axis=0)))
    gistel.run(
        [f for f, draw in zip(files, np.random.default_rng(0).random(len(files)), strict=True) if draw > 0.2],
        work / "holes",
        **options,
    )
    gistel.atlas(work / "holes")
    holes = xr.load_dataset(work / "holes/atlas/atlas.nc").ghi_monthly.sel(month=4).values
    region = RunFolder(work / "holes").region()
    gistel.run(
        _files(Archive(work / "cloudless", minutes=60, hours=(6, 19), clouds=False)),
        work / "clear",
        **LEAN,
        resolution=0.1,
    )
    kt = gistel.open_maps(work / "clear").kt.values.reshape(DAYS * 24, -1)
    kt = kt[np.isfinite(kt).any(axis=1)]
    checks = {
        "Cloudless month, hourly images, 0.1°: cells with Kt ≥ 0.98 in the worst hour": (
            (kt >= 0.98).sum(axis=1) / np.isfinite(kt).sum(axis=1)
        ).min(),
        "One black or saturated noon image: largest change of any cell's total on another day": max(moved),
        "A fifth of the slots removed at random: change of the national monthly mean": region.mean(
            region.from_map(holes)
        )
        * 1000
        / region.mean(days(whole).mean(axis=0))
        - 1,
    }
    return {
        "month": scores,
        "checks": [{"Check": label, "Result": f"{value:.2%}"} for label, value in checks.items()],
    }


def _cloudless(size: int, day: np.datetime64) -> Stream:
    """An image an hour, in which every cell is darker than its ground reference."""
    minutes, zeros = np.arange(0, 1440, 60), np.zeros((24, size), np.uint16)
    ground = DateReferences(minutes, GroundReference(zeros + 3000, zeros.astype(np.int8)), 0.8)
    track = sun.Track.at(day + minutes.astype("timedelta64[m]"))
    longitudes = np.zeros((24, 1), np.float32)
    return Stream(
        zeros + 2000,
        zeros.astype(np.int16),
        minutes,
        0 * minutes,
        track,
        longitudes,
        RobustReferences(ground, ground, 0, "VIS006", {}),
    )


def clear_year(work: Path, measured: pd.DataFrame) -> dict[str, list[dict]]:
    """The atlas of a year in which Kt is always 1, with the default clear sky and separation."""
    places = {name: sites.find(name) for name in measured}
    config = gistel.Config(
        models=(), resolution=0.1, **_scattered(work / "three.json", [p[1:3] for p in places.values()])
    )
    with session(settle(RunFolder(work / "year"), config, {})) as empty_run:
        job = empty_run.job
    for day in np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]"):
        packed = pack(config, job.region, day, job.atmosphere.on_day(day), [_cloudless(job.region.size, day)])
        about = {"simulated": "true", **origin.described(config)}
        hourly.write(job.folder.hourly(day), job.region, day, packed, about)
    gistel.atlas(job.folder.root, tilt="optimal")
    atlas = xr.load_dataset(job.folder.root / "atlas/atlas.nc")
    rows = []
    for name, place in places.items():
        row, column = map(int, job.region.grid.locate(*place[1:3]))
        own = atlas.isel(lat=row, lon=column)
        for sky, values in {
            f"clear; optimal tilt {own.tilt:.1f}°": own.ghi_monthly.values / 0.024,
            "measured, all skies": measured[name],
        }.items():
            rows.append(
                {"Site": name, "Sky": sky} | {str(m): f"{value:.0f}" for m, value in enumerate(values, 1)}
            )
    return {"clear_year": rows}
