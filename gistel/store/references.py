"""The files of Rc and Rn."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from gistel.geography.grid import Region
from gistel.physics import factor, quality
from gistel.physics.published import Extremes
from gistel.retrieval import windows
from gistel.retrieval.ground import Ground
from gistel.retrieval.references import Dated
from gistel.store import cf, cubes
from gistel.store.fingerprint import file_state
from gistel.store.folder import compact

NOON = "noon"  # the name of the published method's one file
_name = cache(compact)


def write_robust(path: Path, region: Region, references: Dated, attributes: dict[str, object]) -> None:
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
    cubes.write(
        path,
        region,
        axis,
        variables,
        attributes | {"cloud_albedo": references.cloud_albedo, "comment": comment},
    )


def read_robust(path: Path, region: Region) -> Dated:
    return _read_robust(path, region, file_state(path))


@lru_cache(maxsize=3)
def _read_robust(path: Path, region: Region, _state: object) -> Dated:
    with cubes.opened(path, region) as cube:
        rc = cube.packed("rc")
        np.copyto(rc, -1, where=rc < 0)
        ground = Ground(rc.view(np.uint16), cube.packed("quality"))
        return Dated(cube.file["slot"][:], ground, float(np.ravel(cube.attribute("cloud_albedo"))[0]))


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
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        return Extremes(*(region.from_map(file[name][:]) for name in Extremes._fields))


def names_for(day: int, method: str) -> list[str]:
    """The files that a day's maps use."""
    return [NOON] if method == "published" else [_name(date) for date in windows.reference_dates(day)[:2]]


def record_name(stream: str, name: str) -> str:
    return f"references/{stream}/{name}"
