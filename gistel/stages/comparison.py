"""Compare each ground model of a run with GISTEL: a difference map and statistics."""

import io
import shutil
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gistel.physics.arrays import Array
from gistel.report import maps
from gistel.stages.job import Job, Session
from gistel.stages.maps import record_name
from gistel.stations.metrics import Sums
from gistel.store import atomic, cf, cubes, tables
from gistel.store.folder import RunFolder, compact, fingerprint

CLEAR_KT = 0.95
SKIES = ("all", "clear")
Part = tuple[str, str, list[Any]]  # name, fingerprint, days


def day_fingerprints(folder: RunFolder, days: list[Any]) -> list[Any]:
    """What changes when these days' maps do."""
    return [
        (compact(d), folder.recall(record_name(d)).get("fingerprint"), folder.hourly(d).stat().st_size)
        for d in days
    ]


def _path(job: Job, name: str) -> Path:
    return job.folder.root / "state" / "comparison" / f"{name}.npz"


def _sum_part(job: Job, part: Part) -> None:
    """For each model: by cell, the sum of the differences and their number; and the sums for the scores."""
    name, digest, days = part
    cells = np.zeros((len(job.config.models), 2, job.region.size), np.float32)
    sums = [[Sums(), Sums()] for _ in job.config.models]
    for day in days:
        with cubes.opened(job.folder.hourly(day), job.region) as cube:
            ghi, clear = cube.values("ghi"), cube.values("ghi_clear")
            models = {
                i: cube.values(f"ghi_{m}") for i, m in enumerate(job.config.models) if f"ghi_{m}" in cube
            }
        for hour in np.flatnonzero((ghi > 0).any(axis=1)):
            lit = ghi[hour] > 0
            skies = lit, lit & (ghi[hour] >= CLEAR_KT * clear[hour])
            for i, values in models.items():
                cells[i, 0] += np.where(lit, values[hour] - ghi[hour], 0)
                cells[i, 1] += lit
                sums[i] = [
                    old.plus(Sums.of(values[hour, sky], ghi[hour, sky]))
                    for old, sky in zip(sums[i], skies, strict=True)
                ]
    buffer = io.BytesIO()
    np.savez(buffer, cells=cells, sums=np.array(sums))
    job.folder.forget(f"comparison/{name}")
    atomic.write_bytes(_path(job, name), buffer.getbuffer())
    job.folder.record(f"comparison/{name}", {"fingerprint": digest})


def _merge(job: Job, simulated: bool, parts: list[Part]) -> None:
    import pandas as pd

    region, out = job.region, job.folder.root / "comparison"
    cells: Array = 0.0
    sums: Array = 0.0
    for name, _, _ in parts:
        with np.load(_path(job, name)) as saved:
            cells = cells + saved["cells"].astype(float)
            sums = sums + saved["sums"]
    shutil.rmtree(out, ignore_errors=True)
    period = f"{parts[0][2][0]} to {parts[-1][2][-1]}"
    layers = {}
    rows = []
    for model, (total, count), by_sky in zip(job.config.models, cells, sums, strict=True):
        difference = total / np.where(count > 0, count, np.nan)
        layers[f"difference_{model}"] = cf.Layer(
            difference, {"long_name": f"{model} minus GISTEL, mean of daylight hours", "units": "W m-2"}
        )
        for sky, values in zip(SKIES, by_sky, strict=True):
            rows.append(
                {
                    "model": model,
                    "against": "gistel" + " (simulated)" * simulated,
                    "sky": sky,
                    **Sums(*values).scores(),
                }
            )
        if job.config.pictures:
            reach = max(map(abs, maps.limits(difference)))
            note = f"Mean of daylight hours, {period}. The model knows no clouds."
            style = maps.Style("W/m²", -reach, reach, "RdBu_r")
            maps.save(
                out / f"{model}.png", region, difference, style, f"{model} minus GISTEL", note, simulated
            )
    cf.write(
        out / "differences.nc",
        region,
        [],
        layers,
        cf.provenance("Ground models minus GISTEL", simulated, period=period),
    )
    tables.write(pd.DataFrame(rows), out / "statistics.csv")


def compare(session: Session) -> None:
    job, folder = session.job, session.job.folder
    if not job.config.models:
        shutil.rmtree(folder.root / "comparison", ignore_errors=True)
        return
    with session.timed("comparison"):
        weeks = defaultdict(list)
        for day in folder.days():
            weeks[compact(day.astype("datetime64[W]"))].append(day)
        parts = [
            (name, fingerprint(job.config.models, day_fingerprints(folder, days)), days)
            for name, days in weeks.items()
        ]
        whole = {"fingerprint": fingerprint([digest for _, digest, _ in parts], job.config.pictures)}
        if folder.recall("comparison") == whole and (folder.root / "comparison" / "statistics.csv").exists():
            return
        folder.forget("comparison")
        stale = [
            p
            for p in parts
            if folder.recall(f"comparison/{p[0]}").get("fingerprint") != p[1] or not _path(job, p[0]).exists()
        ]
        list(session.workers.map(partial(_sum_part, job), stale, "Comparison"))
        list(session.workers.map(partial(_merge, job, session.summary.simulated), [parts], "Differences"))
        folder.record("comparison", whole)
