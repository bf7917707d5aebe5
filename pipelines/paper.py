"""Redo the study of Rougab et al. (2023): GISTEL, Hoyt and Liu & Jordan against stations, on chosen days.

On the demo: python pipelines/paper.py gistel-demo/archive gistel-demo/stations/*.csv --days 2021-02-10,2021-02-12
"""

import argparse
from pathlib import Path

import gistel

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("archive", type=Path, help="the folder of satellite images")
parser.add_argument(
    "stations", type=Path, nargs="+", help="station files that state their place, or are named after it"
)
parser.add_argument("--days", required=True, help="the days to study, as in 2021-01-10,2021-07-17")
parser.add_argument("--out", type=Path, default=Path("paper"), help="the folder for the run and its report")
parser.add_argument("--also", type=Path, action="append", help="another run to score in the same table")
parser.add_argument("--language", default="en", choices=["en", "fr"])
parser.add_argument("--config", type=Path, help="a TOML file with more settings, such as bbox or turbidity")
asked = parser.parse_args()

try:
    print(
        gistel.run(asked.archive, asked.out, asked.config, method="published", models="hoyt_short,liu_jordan")
    )
    study = gistel.validate(
        asked.out, asked.stations, days=asked.days, also=asked.also, language=asked.language
    )
    for ending in ("png", "pdf"):
        target = study.report.parent / "figures" / f"references.{ending}"
        gistel.plot(asked.out, out=target, references=True, language=asked.language)
except gistel.GistelError as error:
    raise SystemExit(f"Error: {error}") from None
print(study)
