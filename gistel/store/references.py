"""The files of Rc and Rn."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from gistel.geography.grid import Region
from gistel.physics import factor, quality
from gistel.physics.arrays import Ints
from gistel.physics.published import Extremes
from gistel.retrieval import windows
from gistel.retrieval.ground import GroundReference
from gistel.retrieval.references import DateReferences
from gistel.store import cf, cubes
from gistel.store.folder import RunFolder, compact, names_in

NOON = "noon"  # the name of the published method's one file
_FILE_NAME = re.compile(rf"([0-9]{{8}}|{NOON})\.nc")


def write_robust(
    path: Path, region: Region, references: DateReferences, attributes: dict[str, object]
) -> None:
    """Write one date's references of the robust method: Rc and its flags for each time of day."""
    # Rc is uint16 in memory and int16 in the file. Seen as int16, a missing value is -1, and it becomes FILL.
    rc = references.ground.rc.view(np.int16).copy()
    np.copyto(rc, cubes.FILL, where=rc < 0)
    about = {"long_name": "Rc as a reflectance factor", "units": "1", "scale_factor": np.float32(factor.STEP)}
    variables = {
        "rc": cubes.Variable(rc, about),
        "quality": cubes.Variable(references.ground.flags, cf.flag_attributes(), quality.MISSING),
    }
    axis = cf.Axis(
        "slot", references.minutes.astype(np.int32), {"long_name": "UTC time of day", "units": "minute"}
    )
    comment = (
        "Rn as a reflectance factor is cloud_albedo times a function of the sun's and the satellite's height."
    )
    attributes = attributes | {"cloud_albedo": references.cloud_albedo, "comment": comment}
    cubes.write(path, region, axis, variables, attributes)


@lru_cache(maxsize=3)
def read_robust(path: Path, region: Region, _stamp: str) -> DateReferences:
    """Read what `write_robust` wrote. Ten days in a row use a file, so it is cached by its stamp in the ledger."""
    with cubes.opened(path, region) as cube:
        rc = cube.packed("rc")
        np.copyto(rc, -1, where=rc < 0)
        ground = GroundReference(rc.view(np.uint16), cube.packed("quality"))
        minutes = cube.file["slot"][:]
        cloud_albedo = float(np.ravel(cube.attribute("cloud_albedo"))[0])
        return DateReferences(minutes, ground, cloud_albedo)


def write_published(path: Path, region: Region, references: Extremes, attributes: dict[str, object]) -> None:
    layers = {
        "rc": cf.Layer(references.rc, {"long_name": "Rc, the minimum of Rib at noon", "units": "1"}),
        "rn": cf.Layer(references.rn, {"long_name": "Rn, the maximum of Rib at noon", "units": "1"}),
        "days": cf.Layer(
            references.days.astype(np.float32), {"long_name": "number of noon images", "units": "1"}
        ),
        "quality": cf.Layer(references.flags(), cf.flag_attributes()),
    }
    cf.write(path, region, [], layers, attributes)


def read_published(path: Path, region: Region) -> Extremes:
    with cubes.opened(path, region) as cube:
        return Extremes(*(region.from_map(cube.file[name][:]) for name in Extremes._fields))


def names_for(day: int, method: str) -> list[str]:
    """The files that a day's maps use."""
    if method == "published":
        return [NOON]
    before, after = windows.reference_dates(day)[:2]
    return [compact(before), compact(after)]


def names_stored(folder: RunFolder, stream: str) -> list[str]:
    """The names of a stream's files that are on the disk."""
    files = names_in(folder.root / "references" / stream)
    return [match[1] for match in map(_FILE_NAME.fullmatch, files) if match]


def nearest_to_noon(minutes: Ints, region: Region) -> int:
    """Which of these UTC times of day is nearest to noon in the middle of the region."""
    noon = 720 - 4 * region.grid.lon.mean()  # minutes, UTC: the sun takes four for a degree
    return int(np.argmin(np.abs(minutes - noon)))


def key(stream: str, name: str) -> str:
    """The ledger's key for a file of references."""
    return f"references/{stream}/{name}"


def parts_of(reference_key: str) -> tuple[str, str]:
    """The stream and the name that `key` was given."""
    _, stream, name = reference_key.split("/")
    return stream, name
