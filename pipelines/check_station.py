"""Map a small box around a station from Open Climate Fix's public archive, and score it against the station.

It needs no account, but the extra zarr: pip install ".[zarr]". The archive covers 2008 to 2022.
"""

import argparse
from datetime import timedelta

import gistel

ARCHIVE = (
    "gs://public-datasets-eumetsat-solar-forecasting/satellite/EUMETSAT/SEVIRI_RSS/v4/{year}_nonhrv.zarr"
)
HALF_SIDE = 0.15  # degrees
MARGIN = timedelta(days=15)  # the references of a day rest on the images this near to it

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("run", help="the run folder to make")
parser.add_argument("files", nargs="+", help="one station's files, such as BSRN's of Tamanrasset")
parser.add_argument("--site", help="a built-in site, if the files do not say where they were measured")
parser.add_argument("--every", type=int, default=15, help="minutes between two images (default: 15)")
parser.add_argument("--archive", default=ARCHIVE, help="another address, with {year} in it")
parser.add_argument("--dry-run", action="store_true", help="only say how much must be fetched")
asked = parser.parse_args()

try:
    stations = [gistel.station(file, asked.site) for file in asked.files]
    first = min(station.means.index[0] for station in stations).date()
    last = max(station.means.index[-1] for station in stations).date()
    lat, lon = round(stations[0].place.latitude, 4), round(stations[0].place.longitude, 4)
    stores = [asked.archive.format(year=year) for year in range(first.year, last.year + 1)]
    # With an odd number of cells on each side, the station lies in the middle of one.
    config = gistel.Config(
        bbox=(lon - HALF_SIDE, lat - HALF_SIDE, lon + HALF_SIDE, lat + HALF_SIDE),
        resolution=2 * HALF_SIDE / 9,
        start=first - MARGIN,
        end=last + MARGIN,
        every=asked.every,
        geotiff=False,
        pictures=False,
    )
    print(gistel.scan(stores, config))
    if not asked.dry_run:
        print(gistel.run(stores, asked.run, config))
        print(gistel.validate(asked.run, asked.files, asked.site))
except gistel.GistelError as error:
    raise SystemExit(f"Error: {error}") from None
