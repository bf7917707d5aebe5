"""SEVIRI's record layouts, constants and navigation, from satpy. They are cached, since importing it takes seconds."""

from collections.abc import Mapping
from datetime import datetime
from types import SimpleNamespace
from typing import Any

import numpy as np

from gistel.cache import kept

_EARLY, _LATE = datetime(2000, 1, 1), datetime(2040, 1, 1)


@kept("satpy")
def header_type(archive: bool) -> Any:
    from satpy.readers.seviri_l1b_native_hdr import get_native_header

    return get_native_header(archive)


@kept("satpy")
def trailer_type() -> Any:
    from satpy.readers.seviri_l1b_native_hdr import native_trailer

    return native_trailer


@kept("satpy")
def whole_disc() -> dict[str, str]:
    """Return the default channels and rectangle (the full disc) for a native file without an archive header."""
    from satpy.readers.seviri_l1b_native_hdr import DEFAULT_15_SECONDARY_PRODUCT_HEADER

    return {name: str(entry["Value"]) for name, entry in DEFAULT_15_SECONDARY_PRODUCT_HEADER.items()}


@kept("satpy")
def line_type(channels: tuple[str, ...], columns: int, hrv_columns: int) -> Any:
    """Return the NumPy dtype of a native file's line record, which holds one scan line of all channels."""
    from satpy.readers.seviri_l1b_native import NativeMSGFileHandler

    sizes = {"number_of_columns": columns, "hrv_number_of_columns": hrv_columns}
    handler = SimpleNamespace(
        mda={**sizes, "available_channels": {"HRV": "HRV" in channels}},
        _number_of_visir_channels=lambda: len(set(channels) - {"HRV"}),
    )
    return NativeMSGFileHandler._get_data_dtype(handler)


@kept("satpy")
def area_extent(area: dict[str, float]) -> tuple[float, ...]:
    from satpy.readers.core.seviri import calculate_area_extent

    with np.errstate(all="ignore"):
        return tuple(calculate_area_extent(area))


@kept("satpy")
def hrit_records() -> tuple[dict[int, Any], dict[Any, str], dict[Any, str]]:
    """Return HRIT header record dtypes by number, then the names of the variable-length and text records by dtype."""
    from satpy.readers import seviri_l1b_hrit as formats

    return formats.msg_hdr_map, formats.msg_variable_length_headers, formats.msg_text_headers


@kept("satpy")
def hrit_types() -> tuple[Any, Any]:
    """Return the NumPy dtypes of the HRIT prologue and epilogue."""
    from satpy.readers.seviri_l1b_native_hdr import hrit_epilogue, hrit_prologue

    return hrit_prologue, hrit_epilogue


@kept("satpy")
def hrit_extent(navigation: Mapping[str, object]) -> tuple[float, ...]:
    from satpy.readers.core._geos_area import get_area_extent

    return tuple(get_area_extent(navigation))


@kept("satpy")
def platforms() -> dict[int, str]:
    from satpy.readers.core.seviri import SATNUM

    return {key: f"Meteosat-{number}" for key, number in SATNUM.items()}


@kept("satpy")
def channel_names() -> tuple[str, ...]:
    from satpy.readers.core.seviri import CHANNEL_NAMES

    return tuple(CHANNEL_NAMES.values())


@kept("satpy")
def band_irradiance(satellite_id: int, channel: str) -> float:
    from satpy.readers.core.seviri import CALIB

    return float(CALIB[satellite_id][channel]["F"])


@kept("satpy")
def _slopes(satellite_id: int, channel: str, mode: str) -> list[float]:
    from satpy.readers.core.seviri import MeirinkCoefficients

    ends = [
        MeirinkCoefficients(satellite_id, channel, time).get_coefs(0).get(mode.upper())
        for time in (_EARLY, _LATE)
    ]
    return [float(end[channel]["gain"]) for end in ends if end]


def drift_corrected_slope(satellite_id: int, channel: str, time: datetime, mode: str) -> float | None:
    """Return Meirink's calibration slope at `time`, interpolated linearly.

    Return None if `mode` does not select it, or if satpy has no coefficients for the channel, as for HRV.
    """
    slopes = _slopes(satellite_id, channel, mode)
    if not slopes:
        return None
    early_slope, late_slope = slopes
    return early_slope + (late_slope - early_slope) * ((time - _EARLY) / (_LATE - _EARLY))
