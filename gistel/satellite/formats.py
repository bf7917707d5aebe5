"""The image formats: how each is recognised, and what reads it."""

from collections.abc import Callable
from typing import IO

from gistel.config import Config, ImageFile
from gistel.geography.grid import Region
from gistel.satellite import fci, hrit, mviri, native, netcdf, raster, scenes
from gistel.satellite.header import Header, Scene
from gistel.satellite.labelled import reader as labelled
from gistel.satellite.regrid import Canvas
from gistel.satellite.sources import Source

# Raise this when any reader's results change, so that all images are read again.
VERSION = 2
# Raise a format's number here when only its own results change.
REVISIONS = {"fci": 1, "raster": 1, "labelled": 1}
# Raise this when a format is added or a header changes, so that all inputs are looked at again.
HEADERS_VERSION = 4

# From the open file, its first 512 bytes and the [image] settings: the header, or None for another format.
Probe = Callable[[Source, IO[bytes], bytes, ImageFile], Header | None]
# Adds a channel of a scene to the canvas.
Reader = Callable[[Scene, str, Config, Canvas], None]

# For formats that come in parts: raises ImageError if the headers show that a scene is of no use for a region.
CHECKS: dict[str, Callable[[Scene, str, Region], None]] = {"hrit": hrit.check, "fci": fci.check}

# Tried in this order: `raster` takes any NetCDF file, and `native` has the weakest signature.
PROBES: list[Probe] = [fci.probe, netcdf.probe, labelled.probe, raster.probe, hrit.probe, native.probe]
# Best first, for a slot that comes twice. Run folders store the position, so add only at the end.
READERS: dict[str, Reader] = {
    "native": native.read,
    "hrit": hrit.read,
    "netcdf": scenes.read,
    "mviri": mviri.read,
    "raster": raster.read,
    "fci": fci.read,
    labelled.FORMAT: labelled.read,
}
