"""Score a run at a built-in site, then write its whole series with the bias corrected."""

import argparse
from pathlib import Path

import gistel

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("run", help="a run folder with maps")
parser.add_argument("file", help="the station's measurements")
parser.add_argument("site", help="the name of a built-in site, such as Adrar")
parser.add_argument("out", type=Path, help="the folder for the report and the series")
asked = parser.parse_args()

print(gistel.validate(asked.run, asked.file, asked.site, out=asked.out, adapt=True))
(correction,) = asked.out.glob("adaptation_*.json")
gistel.extract(asked.run, asked.site, adapt=correction, out=asked.out / "series.csv")
