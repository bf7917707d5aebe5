"""A SIMULATED store in the layout and codec of Open Climate Fix's public archive, and a server for it."""

import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Proj

from gistel.simulate.world import World

LOW, HIGH = -1.1009827, 93.786545  # of VIS006, from Open Climate Fix's code
CHUNK = 12, 20, 20, 3
STEP = 3000.403165817
AREA = """msg_seviri_rss_3km:
  description: Rapid scan
  projection: {proj: geos, lon_0: 9.5, h: 35785831, a: 6378169, rf: 295.488065897014, no_defs: null, type: crs}
"""
RAPID_SCAN = Proj(proj="geos", lon_0=9.5, h=35785831, a=6378169, rf=295.488065897014)


def cube(ends, lat=22.8, lon=5.5, side=60, cloud=None):
    """Clear scans that end at these times. `cloud` is the slot, the latitude and the longitude of one thick cloud."""
    x0, y0 = RAPID_SCAN(lon, lat)
    x, y = x0 - STEP * (np.arange(side) - side / 2), y0 + STEP * (np.arange(side) - side / 2)
    lons, lats = RAPID_SCAN(*np.meshgrid(x, y), inverse=True)
    world = World(lats.ravel(), lons.ravel(), clouds=False)
    values = np.full((len(ends), side, side, 3), 0.5, np.float16)
    for number, end in enumerate(ends):
        slot = np.datetime64(end - pd.Timedelta(minutes=5), "m")
        percent = 100 * world.reflectance(slot, 70.0).reshape(side, side)
        if cloud and slot == np.datetime64(cloud[0]):
            percent[np.hypot(lats - cloud[1], lons - cloud[2]) < 0.08] = 75
        values[number, ..., 1] = (percent - LOW) / (HIGH - LOW)
    about = {
        "VIS006_area": AREA,
        "VIS006_units": "%",
        "VIS006_modifiers": [],
        "VIS006_sensor": "seviri",
        "VIS006_platform_name": "Meteosat-10",
        "VIS006__satpy_id": "!!python/object/apply:satpy.dataset.dataid._unpickle []",
    }
    axes = {
        "time": ends,
        "y_geostationary": y,
        "x_geostationary": x,
        "variable": ["IR_016", "VIS006", "WV_062"],
    }
    return xr.Dataset({"data": (list(axes), values, about)}, axes, {"title": "SIMULATED"})


def save(dataset, path):
    from ocf_blosc2 import Blosc2

    encoding = {
        "data": {"chunks": CHUNK, "compressors": [Blosc2("zstd")]},
        "time": {"units": "minutes since 2000-01-01"},
    }
    dataset.to_zarr(path, encoding=encoding, zarr_format=2, consolidated=True, mode="w")
    return path


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def head(self):
        path = self.server.folder / self.path.lstrip("/")
        body = path.read_bytes() if path.is_file() else None
        self.send_response(self.server.status_of_absent if body is None else 200)
        self.send_header("Content-Length", len(body or b""))
        self.end_headers()
        return body or b""

    def do_HEAD(self):
        chunk = self.path.partition("/data/")[2]
        fault = self.server.fault(chunk) if chunk.startswith("c/") else None
        return self.send_error(fault) if fault else self.head()

    def do_GET(self):
        server, (_, _, chunk) = self.server, self.path.partition("/data/")
        is_pixels = chunk.removeprefix("c/")[:1].isdigit()
        fault = server.fault(chunk) if is_pixels else None
        if isinstance(fault, int):
            return self.send_error(fault)
        body = self.head()
        self.wfile.write(body[: len(body) // 2] if fault == "drop" else body)
        if is_pixels and not fault:
            server.sent[chunk] += 1
            server.bytes_sent += len(body)
        return None


@contextmanager
def served(folder):
    """`sent` counts the whole transfers of each chunk of pixels. `fault(chunk)` may give "drop" or a status."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.sent, server.bytes_sent, server.fault = folder, Counter(), 0, lambda chunk: None
        server.url, server.handle_error = f"http://127.0.0.1:{server.server_port}", lambda *_: None
        server.status_of_absent = 404
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
