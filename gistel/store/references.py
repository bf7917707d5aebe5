"""The files of Rc and Rn."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from gistel.geography.grid import Region
from gistel.physics import factor, quality
from gistel.physics.arrays import Ints
from gistel.physics.published import Extremes
from gistel.retrieval.ground import GroundReference
from gistel.retrieval.references import DateReferences, Made
from gistel.retrieval.strategies import Date
from gistel.store import cf, cubes
from gistel.store.folder import RunFolder, compact, names_in

NOON = "noon"  # the name of the published method's one file
_FILE_NAME = re.compile(rf"([0-9]{{8}}|{NOON})\.nc")


def _packed_factor(symbol: str, packed: Ints) -> cubes.Variable:
    """Convert a packed reflectance factor from uint16 to the int16 variable that the file stores.

    Viewed as int16, a missing value is -1, and it becomes FILL.
    """
    values = packed.view(np.int16).copy()
    np.copyto(values, cubes.FILL, where=values < 0)
    about = {
        "long_name": f"{symbol} as a reflectance factor",
        "units": "1",
        "scale_factor": np.float32(factor.STEP),
    }
    return cubes.Variable(values, about)


def _write_date(
    path: Path, region: Region, references: DateReferences, attributes: dict[str, object]
) -> None:
    """Write one date's references of the robust method: Rc and its flags for each time of day."""
    variables = {
        "rc": _packed_factor("Rc", references.ground.rc),
        "quality": cubes.Variable(references.ground.flags, cf.flag_attributes(), quality.MISSING),
    }
    if references.rn is not None:
        variables["rn"] = _packed_factor("Rn", references.rn)
    axis = cf.Axis(
        "slot", references.minutes.astype(np.int32), {"long_name": "UTC time of day", "units": "minute"}
    )
    comment = (
        "Rn as a reflectance factor is cloud_albedo times a function of the sun's and the satellite's height."
    )
    if references.rn is None:
        attributes = attributes | {"cloud_albedo": references.cloud_albedo, "comment": comment}
    cubes.write(path, region, axis, variables, attributes)


def _read_factor(cube: cubes.PackedFile, name: str) -> Ints:
    values = cube.packed(name)
    np.copyto(values, -1, where=values < 0)
    return values.view(np.uint16)


def _read_date(cube: cubes.PackedFile) -> DateReferences:
    ground = GroundReference(_read_factor(cube, "rc"), cube.packed("quality"))
    minutes = cube.file["slot"][:]
    if "rn" in cube:
        return DateReferences(minutes, ground, np.nan, _read_factor(cube, "rn"))
    return DateReferences(minutes, ground, float(np.ravel(cube.attribute("cloud_albedo"))[0]))


def _write_noon(path: Path, region: Region, references: Extremes, attributes: dict[str, object]) -> None:
    layers = {
        "rc": cf.Layer(references.rc, {"long_name": "Rc, from Rib at noon", "units": "1"}),
        "rn": cf.Layer(references.rn, {"long_name": "Rn, from Rib at noon", "units": "1"}),
        "days": cf.Layer(
            references.days.astype(np.float32), {"long_name": "number of noon images", "units": "1"}
        ),
        "quality": cf.Layer(references.flags(), cf.flag_attributes()),
    }
    cf.write(path, region, [], layers, attributes)


def write(path: Path, region: Region, references: Made, attributes: dict[str, object]) -> None:
    if isinstance(references, Extremes):
        _write_noon(path, region, references, attributes)
    else:
        _write_date(path, region, references, attributes)


@lru_cache(maxsize=3)
def read(path: Path, region: Region, _stamp: str) -> Made:
    """Read a file of references. Ten days in a row use one, so it is cached by its stamp in the ledger."""
    with cubes.opened(path, region) as cube:
        if path.stem == NOON:
            return Extremes(*(region.from_map(cube.file[name][:]) for name in Extremes._fields))
        return _read_date(cube)


def name_of(date: Date) -> str:
    """Return the name of the file that holds the references of a date."""
    return NOON if date is None else compact(date)


def names_stored(folder: RunFolder, stream: str) -> list[str]:
    """Return the names of a stream's files of references that are on disk."""
    files = names_in(folder.root / "references" / stream)
    return [match[1] for match in map(_FILE_NAME.fullmatch, files) if match]


def nearest_to_noon(minutes: Ints, region: Region) -> int:
    """Return the index of the UTC time of day [minutes] nearest to mean solar noon in the middle of the region."""
    noon = 720 - 4 * region.grid.lon.mean()  # minutes, UTC: the sun takes four for a degree
    return int(np.argmin(np.abs(minutes - noon)))


def key(stream: str, name: str) -> str:
    """Return the ledger key of a file of references."""
    return f"references/{stream}/{name}"


def parts_of(reference_key: str) -> tuple[str, str]:
    """Return the stream and the name in the ledger key of a file of references."""
    _, stream, name = reference_key.split("/")
    return stream, name
