"""Simulated HRIT and NetCDF files, made to the specifications."""

import struct
from datetime import datetime

import numpy as np
import xarray as xr
from satpy.readers.seviri_l1b_native_hdr import hrit_prologue

from gistel.simulate.native import pack_counts

EPOCH = datetime(1958, 1, 1)


def _hrit(path, kind, records, data):
    records += struct.pack(">BH", 4, 64) + path.name.encode()
    path.write_bytes(struct.pack(">BHBIQ", 0, 16, kind, 16 + len(records), 8 * len(data)) + records + data)


def write_hrit(folder, file, disc, segments=(6, 7), bad_lines=()):
    """`disc` holds the counts of all 3712 lines and columns."""
    folder.mkdir(exist_ok=True)

    def path(channel, part):
        return folder / f"H-000-MSG4__-MSG4________-{channel:_<9}-{part:_<9}-{file.slot:%Y%m%d%H%M}-__"

    _hrit(
        path("", "PRO"), 128, b"", file.header()["15_DATA_HEADER"].tobytes()[1 : 1 + hrit_prologue.itemsize]
    )
    _hrit(path("", "EPI"), 129, b"", file.trailer()["15TRAILER"].tobytes())
    since = file.slot - EPOCH
    for number in segments:
        lines = range(464 * (number - 1) + 1, 464 * number + 1)
        quality = b"".join(
            struct.pack(
                ">iHIBBB",
                n,
                since.days,
                int(1000 * (since.seconds + file.seconds(n))),
                3 if n in bad_lines else 1,
                1,
                0,
            )
            for n in lines
        )
        records = struct.pack(">BHBHHB", 1, 9, 10, 3712, 464, 0)
        records += struct.pack(
            ">BH32s4i",
            2,
            51,
            f"GEOS({file.longitude:+06.1f})".encode(),
            -13642337,
            -13642337,
            1856,
            1856 - 464 * (number - 1),
        )
        records += (
            struct.pack(">BHhbHHHb", 128, 13, 324, 1, number, 1, 8, 0)
            + struct.pack(">BH", 129, 3 + len(quality))
            + quality
        )
        _hrit(
            path("VIS006", f"{number:06d}"),
            0,
            records,
            pack_counts(disc[lines.start - 1 : lines.stop - 1]).tobytes(),
        )
    return folder


def write_seviri_netcdf(path, file, counts, bad_lines=(), band=1, tabled=11):
    """EUMETSAT stores rows from south to north, and columns from west to east."""
    (south, north, east, west) = file.box
    since = file.slot - EPOCH
    gain = file.gain(("VIS006", "VIS008")[band - 1])
    lines = np.arange(south, north + 1)

    def by_line(values):
        return ("num_rows_vis_ir", "channels_vis_ir_dim"), np.tile(
            np.broadcast_to(values, lines.shape)[:, None], tabled
        )

    about = {
        "scale_factor": gain,
        "add_offset": -51 * gain,
        "comment": "simulated",
        "long_name": f"ch{band}",
        "valid_min": 0,
        "valid_max": 1023,
    }
    prefix = "channel_data_visir_data"
    variables = {
        f"ch{band}": (("num_rows_vis_ir", "num_columns_vis_ir"), counts[:, ::-1].astype(np.int16), about),
        "planned_chan_processing": ("channels", np.full(12, 2, np.int8)),
        f"{prefix}_l10_line_mean_acquisition_time_day": by_line(since.days),
        f"{prefix}_l10_line_mean_acquisition_msec": by_line(
            (1000 * (since.seconds + file.seconds(lines))).astype(int)
        ),
        f"{prefix}_line_validity": by_line(np.where(np.isin(lines, bad_lines), 3, 1)),
        f"{prefix}_line_radiometric_quality": by_line(1),
        f"{prefix}_line_geometric_quality": by_line(1),
        **{
            f"orbit_polynomial_{edge}_time_{unit}": ("orbit", [1, 1])
            for edge in ("start", "end")
            for unit in ("day", "msec")
        },
        **{f"orbit_polynomial_{axis}": (("orbit", "order"), np.zeros((2, 8))) for axis in "xyz"},
    }
    attributes = {
        "satellite_id": 324,
        "equatorial_radius": 6378.169,
        "north_polar_radius": 6356.5838,
        "south_polar_radius": 6356.5838,
        "longitude_of_SSP": file.longitude,
        "nominal_longitude": file.longitude,
        "vis_ir_grid_origin": "0x02",
        "vis_ir_column_dir_grid_step": 3.0004032,
        "vis_ir_line_dir_grid_step": 3.0004032,
        "type_of_earth_model": "0x01" if file.shifted else "0x02",
        "nominal_image_scanning": "T",
        "reduced_scanning": "F",
        "true_repeat_cycle_start_day": since.days,
        "true_repeat_cycle_start_mi_sec": 1000 * since.seconds + 10000,
        "planned_repeat_cycle_end_day": since.days,
        "planned_repeat_cycle_end_mi_sec": 1000 * since.seconds + 910000,
        "south_most_line": south,
        "north_most_line": north,
        "east_most_pixel": east,
        "west_most_pixel": west,
    }
    xr.Dataset(variables, attrs=attributes).to_netcdf(path)
    return path


def write_mviri(path, slot, factor, size=500, full=False, longitude=0.1):
    """FIDUCEO's "easy" or "full" record, with fewer pixels than the real one."""
    import netCDF4

    with netCDF4.Dataset(path, "w") as file:
        for name, length in {
            "y": size,
            "x": size,
            "y_ir_wv": size // 2,
            "x_ir_wv": size // 2,
            "srf_size": 2,
            "channel": 3,
        }.items():
            file.createDimension(name, length)
            file.createVariable(name, "i4", (name,))[:] = np.arange(length)
        if full:  # `factor` is then the reflectance, π (count − 5) a0
            for name in ("y_tie", "x_tie"):
                file.createDimension(name, size // 10)
            file.createVariable("count_vis", "u1", ("y", "x"))[:] = 105
            file.createVariable("solar_zenith_angle", "f4", ("y_tie", "x_tie"))[:] = 60
            constants = {
                "a0_vis": factor / (100 * np.pi),
                "a1_vis": 0,
                "a2_vis": 0,
                "mean_count_space_vis": 5,
            }
            for name, value in (constants | {"years_since_launch": 1}).items():
                file.createVariable(name, "f8").assignValue(value)
        else:
            file.createVariable("toa_bidirectional_reflectance_vis", "f4", ("y", "x"))[:] = factor
        file.createVariable("quality_pixel_bitmask", "u1", ("y", "x"))[:] = 0
        time = file.createVariable("time_ir_wv", "u4", ("y_ir_wv", "x_ir_wv"), fill_value=2**32 - 1)
        time[:] = np.linspace(0, 1500, size // 2)[:, None] * np.ones(size // 2)
        time.add_offset = int((slot - datetime(1970, 1, 1)).total_seconds())
        file.createVariable("covariance_spectral_response_function_vis", "f4", ("srf_size", "srf_size"))
        for kind in ("independent", "structured"):
            file.createVariable(f"channel_correlation_matrix_{kind}", "f4", ("channel", "channel"))
        for name in (
            "distance_sun_earth",
            "solar_irradiance_vis",
            *(f"{c}_{band}" for c in ("a", "b", "bt_a", "bt_b") for band in ("ir", "wv")),
        ):
            file.createVariable(name, "f4").assignValue(1)
        # As in the first release, the longitude at the start is written from the latitude.
        orbit = {
            "latitude_start": 0.2,
            "longitude_start": 0.2,
            "latitude_end": 0.25,
            "longitude_end": longitude,
        }
        for name, value in orbit.items():
            file.createVariable(f"sub_satellite_{name}", "f4").assignValue(value)
    return path
