"""The image formats: how each is recognised, and what reads it."""

from collections.abc import Callable
from typing import IO, Any

from gistel import user_code
from gistel.config import Config, ImageFile
from gistel.geography.grid import Region
from gistel.satellite import fci, hrit, mviri, native, netcdf, raster, scenes
from gistel.satellite.header import Header, Scene
from gistel.satellite.labelled import reader as labelled
from gistel.satellite.regrid import Canvas
from gistel.satellite.sources import Source
from gistel.user_code import UserCode

# Add a line when any reader's results change, so that all images are read again. It says what was wrong before.
CORRECTIONS = {2: "with Meirink's calibration, their reflectance is up to 0.005 too high"}
VERSION = max(CORRECTIONS)
# Raise a format's number here when only its own results change.
REVISIONS = {"fci": 1, "raster": 1, "labelled": 1}
# Raise this when a format is added or a header changes, so that all inputs are probed again.
HEADERS_VERSION = 4

# Takes the open file, its first 512 bytes and the [image] settings. Returns the header, or None for another format.
Probe = Callable[[Source, IO[bytes], bytes, ImageFile], Header | None]
# Adds a channel of a scene to the canvas.
Reader = Callable[[Scene, str, Config, Canvas], None]

# For formats that come in parts: raises ImageError if the headers show that a scene is of no use for a region.
CHECKS: dict[str, Callable[[Scene, str, Region], None]] = {"hrit": hrit.check, "fci": fci.check}

# Tried in this order: `raster` takes any NetCDF file, and `native` has the weakest signature.
PROBES: list[Probe] = [fci.probe, netcdf.probe, labelled.probe, raster.probe, hrit.probe, native.probe]
# In order of preference, for a slot in two formats. Run folders store the position, so add only at the end.
READERS: dict[str, Reader] = {
    "native": native.read,
    "hrit": hrit.read,
    "netcdf": scenes.read,
    "mviri": mviri.read,
    "raster": raster.read,
    "fci": fci.read,
    labelled.FORMAT: labelled.read,
}


def register(name: str, probe: Probe, read: Reader) -> None:
    """Add a format of your own. `probe` must give its `name` as the header's format, and is tried before gistel's."""
    PROBES[:] = [probe, *(other for other in PROBES if other is not _probe_by_name.get(name))]
    _probe_by_name[name] = probe
    READERS[name] = read


_probe_by_name: dict[str, Probe] = {}


def users_formats() -> tuple[list[UserCode], dict[str, UserCode]]:
    """Return the probes and the readers that a program or another package has added."""
    for name, plugin in user_code.installed("gistel.readers").items():
        if name not in READERS:
            register(name, plugin.probe, plugin.read)
    probes = [UserCode.of(probe) for probe in PROBES if not user_code.is_ours(probe)]
    return probes, {name: UserCode.of(read) for name, read in READERS.items() if not user_code.is_ours(read)}


def add_users_formats(probes: list[Any], readers: dict[str, Any]) -> None:
    """Register the user's probes and readers in a worker, as `users_formats` returned them in the main process."""
    PROBES[:] = [*probes, *filter(user_code.is_ours, PROBES)]
    READERS.update(readers)
