"""Score a run at a built-in site, then write its whole series with the bias corrected.

usage: python pipelines/validation.py RUN STATION_FILE SITE OUT_FOLDER
"""

import sys
from pathlib import Path

import gistel

run, file, site, out = sys.argv[1:]
print(gistel.validate(run, file, site, out=out, adapt=True))
(correction,) = Path(out).glob("adaptation_*.json")
gistel.extract(run, site, adapt=correction, out=Path(out) / "series.csv")
