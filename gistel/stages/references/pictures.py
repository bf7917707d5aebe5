"""The pictures of a file of references, which are made from that file alone."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from gistel.physics import factor
from gistel.report import maps, quick_look
from gistel.stages.build import Outcome, Task
from gistel.store import cubes, references
from gistel.store.folder import RunFolder, expand
from gistel.store.ledger import Record
from gistel.store.references import NOON


def key(reference_key: str) -> str:
    """Return the ledger key for the pictures of a file of references."""
    return f"picture/{reference_key}"


def plan(reference_records: Mapping[str, Record]) -> Iterator[Task[str]]:
    """Yield a task for each of these references that has a file."""
    for reference_key, record in reference_records.items():
        if record.outputs:
            yield Task(key(reference_key), record.stamp, reference_key)


def files(folder: RunFolder, stream: str, name: str) -> dict[str, Path]:
    """Return the paths of the pictures of one file of references, by variable ("rc" or "rn")."""
    path = folder.reference(stream, name)
    if name == NOON:
        return {shown: path.with_name(f"{shown}.png") for shown in ("rc", "rn")}
    return {"rc": path.with_suffix(".png")}


def _draw_published(cube: cubes.PackedFile, path: Path, targets: Mapping[str, Path], simulated: bool) -> None:
    region = cube.region
    note = f"{path.parent.name}, from {np.nanmax(cube.file['days'][:]):.0f} noon images"
    for name, title in {"rc": "Ground reference Rc", "rn": "Cloud reference Rn"}.items():
        values = region.from_map(cube.file[name][:])
        style = maps.Style("Rib (dimensionless)", *maps.limits(values), "cividis")
        quick_look.save(targets[name], region, values, style, title, note, simulated)


def _draw_robust(cube: cubes.PackedFile, path: Path, target: Path, simulated: bool) -> None:
    """Draw Rc at the time of day nearest to noon. The other times of day are not drawn."""
    minutes = cube.file["slot"][:]
    row = references.nearest_to_noon(minutes, cube.region)
    packed = cube.packed("rc", layers=slice(row, row + 1))[0]
    rc = cubes.unpack(packed, factor.STEP)
    hour, minute = divmod(int(minutes[row]), 60)
    title = f"Ground reference Rc, {expand(path.stem)} at {hour:02d}:{minute:02d} UTC"
    note = path.parent.name
    if "rn" not in cube:
        albedo = float(np.ravel(cube.attribute("cloud_albedo"))[0])
        note += f"; cloud albedo {albedo:.2f} ({cube.attribute('cloud_albedo_from')})"
    style = maps.Style("Reflectance factor (dimensionless)", 0, 0.6, "cividis")
    quick_look.save(target, cube.region, rc, style, title, note, simulated)


def draw(folder: RunFolder, reference_key: str, out: RunFolder) -> Outcome:
    stream, name = references.parts_of(reference_key)
    path = folder.reference(stream, name)
    region = folder.region()
    targets = files(out, stream, name)
    with cubes.opened(path, region) as cube:
        simulated = cube.attribute("simulated") == "true"
        if name == NOON:
            _draw_published(cube, path, targets, simulated)
        else:
            _draw_robust(cube, path, targets["rc"], simulated)
    return Outcome()
