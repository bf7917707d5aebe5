"""Read the files of measuring networks: BSRN, SURFRAD and the US Climate Reference Network."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gistel.geography.sites import Site
from gistel.stations.formats.framed import Framed
from gistel.stations.tables.hints import Declared

# By the number of fields in the network's five-minute and hourly files: each value's field, and that of its flag.
_CRN = {
    23: {"temp_air": (8, None), "ghi": (10, 11), "relative_humidity": (15, 16)},
    38: {"temp_air": (9, None), "ghi": (13, 14), "relative_humidity": (26, 27)},
}


def _from_file(reader: Callable[[Path], Any], text: str) -> Any:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (plain := Path(folder) / "station.dat").write_bytes(text.encode("ascii", "replace"))
        return reader(plain)


def bsrn(path: Path, text: str) -> Framed:
    from pvlib import iotools

    frame, about = _from_file(iotools.read_bsrn, text)
    site = Site(path.name.split(".")[0], about["latitude"], about["longitude"], about["altitude"])
    return Framed(frame, Declared(site, label="start"))


def surfrad(path: Path, text: str) -> Framed:
    """Read a SURFRAD file, masking flagged values. All its stations lie west, though some files omit the sign."""
    from pvlib import iotools

    frame, about = _from_file(iotools.read_surfrad, text)
    for name in (name for name in frame if f"{name}_flag" in frame):
        frame[name] = frame[name].where(frame[f"{name}_flag"] == 0)
    site = Site(about["name"], about["latitude"], -abs(about["longitude"]), about["elevation"])
    return Framed(frame, Declared(site, label="end"))


def crn(path: Path, text: str) -> Framed:
    """Read a five-minute or hourly file of the US Climate Reference Network. pvlib reads only the former."""
    import pandas as pd

    cells = pd.read_csv(io.StringIO(text.replace("\0", "")), sep=r"\s+", header=None, dtype={1: str, 2: str})
    if cells.shape[1] not in _CRN:
        raise ValueError(f"it has {cells.shape[1]} fields, not 23 or 38")
    cells.index = pd.to_datetime(cells[1] + cells[2], format="%Y%m%d%H%M")
    frame = pd.DataFrame(
        {
            name: cells[field].where((cells[field] > -99) & (flag is None or cells[flag] == 0))
            for name, (field, flag) in _CRN[cells.shape[1]].items()
        }
    )
    return Framed(
        frame, Declared(Site(path.stem, float(cells[7].iloc[0]), float(cells[6].iloc[0])), label="end")
    )
