"""Make a French atlas at each cell's best tilt, and print its five sunniest wilayas."""

import argparse

import pandas as pd

import gistel

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("run", help="a run folder with maps")
asked = parser.parse_args()

atlas = gistel.atlas(asked.run, tilt="optimal", language="fr")
table = pd.read_csv(atlas.page.with_name("wilayas.csv"))
headline = table[table["period"].isin(["year", "known_months"])]
print(atlas, headline.nlargest(5, "gti")[["name", "period", "ghi", "gti", "coverage"]], sep="\n")
