"""What all results of a run folder share: the grid, the mask, the channel and the calibration."""

import json
from dataclasses import astuple
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from isal.isal_zlib import crc32

from gistel import config as configuration
from gistel.config import Config
from gistel.errors import GistelError, UsageError
from gistel.geography.grid import Grid, Region
from gistel.store import atomic
from gistel.store.fingerprint import file_state, fingerprint

SETTINGS = "resolution", "bbox", "boundary", "channel", "calibration"
_TURBIDITY_STEPS = 20  # for each unit, as in pvlib's grid


class Identity(NamedTuple):
    region: Region
    settings: dict[str, object]  # those named in SETTINGS, as run.json has them

    @classmethod
    def of(cls, config: Config, region: Region | None = None) -> Self:
        remembered = config.remembered()
        settings = {name: remembered[name] for name in SETTINGS}
        return cls(region or _region_of(config), settings)

    @property
    def config(self) -> Config:
        return configuration.load(remembered=self.settings)

    @property
    def digest(self) -> str:
        """A digest of the cells and the calibration, written into each stored image. Images name their own channel."""
        return _digest(self.region, str(self.settings["calibration"]))

    def refuse_changes(self, config: Config, root: Path) -> None:
        """Raise UsageError if `config` asks for another grid, mask, channel or calibration."""
        asked = config.fixed()
        for name, fixed in self.config.fixed().items():
            if asked[name] != fixed:
                raise UsageError(
                    f"{root} holds results of images ingested with {name} = {fixed or 'none'}, "
                    f"not {asked[name] or 'none'}. Leave that setting out, or use a new run folder."
                )
        has_boundary_file = isinstance(config.mask, Path) and config.mask.exists()
        if has_boundary_file and not self.region.matches(_region_of(config)):
            raise UsageError(
                f"{config.mask} has changed since {root} was made. Restore it, or use a new run folder."
            )


@lru_cache(maxsize=2)
def _digest(region: Region, calibration: str) -> str:
    grid = [float(value) for value in astuple(region.grid)]
    cells_checksum = crc32(region.cells.astype("<i4"))
    return fingerprint(grid, cells_checksum, calibration)


def _region_of(config: Config) -> Region:
    place = Config(resolution=config.resolution, bbox=config.bbox, boundary=config.boundary)
    boundary_state = file_state(config.mask) if isinstance(config.mask, Path) else None
    return _region_at(place, boundary_state)


@lru_cache(maxsize=1)
def _region_at(place: Config, _boundary_state: object) -> Region:
    """Return the settings' region, cached. `_boundary_state` is only a cache key, so a changed file is read again."""
    return Region.from_config(place)


def write(path: Path, identity: Identity) -> None:
    region = identity.region
    arrays = {
        "grid": np.array(astuple(region.grid)),
        "cells": region.cells.astype(np.int32),
        "altitude": region.altitude,
        "turbidity": np.rint(region.turbidity * _TURBIDITY_STEPS).astype(np.uint8),
        "settings": np.array(json.dumps(identity.settings)),
    }
    atomic.write_arrays(path, arrays)


def read(path: Path) -> Identity | None:
    """Return the identity in a file; None if it is absent or corrupt. That of formats 1 and 2 has no settings."""
    state = file_state(path)
    return _read(path, state) if state else None


@lru_cache(maxsize=2)
def _read(path: Path, _state: object) -> Identity | None:
    """Read an identity file, cached. `_state` is only a cache key, so that a changed file is read again."""
    try:
        saved = atomic.read_arrays(path)
        west, north, resolution, rows, columns = saved["grid"].tolist()
        grid = Grid(west, north, resolution, int(rows), int(columns))
        turbidity = saved["turbidity"].astype(np.float32) / _TURBIDITY_STEPS
        region = Region(grid, saved["cells"].astype(np.intp), saved["altitude"], turbidity)
        settings = json.loads(saved["settings"].item()) if "settings" in saved else {}
    except (GistelError, ValueError, KeyError):
        return None
    return Identity(region, settings)
