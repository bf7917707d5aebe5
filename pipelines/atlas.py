"""A French atlas at each cell's best tilt, and its five sunniest wilayas.

usage: python pipelines/atlas.py RUN
"""

import sys

import pandas as pd

import gistel

atlas = gistel.atlas(sys.argv[1], tilt="optimal", language="fr")
table = pd.read_csv(atlas.page.with_name("wilayas.csv"))
headline = table[table["period"].isin(["year", "known_months"])]
print(atlas, headline.nlargest(5, "gti")[["name", "period", "ghi", "gti", "coverage"]], sep="\n")
