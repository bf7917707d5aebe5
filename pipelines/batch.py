"""Map an archive a year at a time. Run it again whenever files arrive: only new work is done."""

import argparse

import gistel

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("archive", help="the folder of satellite images")
parser.add_argument("run", help="the run folder to make or to extend")
parser.add_argument("first_year", type=int, help="the first year to map")
parser.add_argument("last_year", type=int, help="the last year to map")
parser.add_argument("config", nargs="?", help="a TOML file with settings")
asked = parser.parse_args()

for year in range(asked.first_year, asked.last_year + 1):
    print(gistel.ingest(asked.archive, asked.run, asked.config, start=f"{year}-01-01", end=f"{year}-12-31"))
print(gistel.references(asked.run))
print(gistel.maps(asked.run))
