"""Map an archive a year at a time. Run it again whenever files arrive: only new work is done.

usage: python pipelines/batch.py ARCHIVE RUN FIRST_YEAR LAST_YEAR [CONFIG]
"""

import sys

import gistel

archive, run, first, last, *config = sys.argv[1:]
for year in range(int(first), int(last) + 1):
    print(gistel.ingest(archive, run, *config, start=f"{year}-01-01", end=f"{year}-12-31"))
print(gistel.references(run))
print(gistel.maps(run))
