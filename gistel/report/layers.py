"""The atlas's layers as they are shown: titles, units, colours and precision."""

from typing import NamedTuple

import numpy as np

from gistel.geography import sites
from gistel.geography.boundaries import Area
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats
from gistel.report import maps
from gistel.report.words import decimal, words

TOWNS = (
    "Algiers", "Oran", "Annaba", "Biskra", "Laghouat", "Ghardaïa", "Ouargla", "Béchar", "Adrar", "In Salah",
    "In Amenas", "Djanet", "Tamanrasset",
)  # fmt: skip
BANDS = 20


class Edition(NamedTuple):
    """The captions, notes and boundaries that all maps of one atlas share."""

    language: str
    place: str
    method: str
    span: str  # the dates of the data
    period: str  # what the headline maps are a mean of
    whole_year: bool
    tilt: str
    simulated: bool
    tracker: bool
    remarks: tuple[str, ...]  # on the yield and the uncertainty
    provisional: str  # the sentence on the provisional days, if there are any
    error_caution: str  # the sentence on the method's error, if it is doubtful
    regions: list[Area]  # the user's own
    boundary: list[Area]  # the polygons of the run's boundary file


class PageLayer(NamedTuple):
    title: str
    unit: str
    decimals: int = 2
    palette: str = maps.SUN


def is_listed(name: str) -> bool:
    """Return whether a layer is offered as a map. The others appear only among a site's values."""
    return not name.endswith(("_uncertainty", "_range", "_yearly_total"))


def plane_of(name: str, edition: Edition) -> str:
    """Return the caption of the plane on which a layer is computed; empty for a layer that has none."""
    say = words(edition.language)
    if name.startswith("pv_yield") and edition.tracker:
        return say["plane_tracker"]
    if not name.startswith(("gti", "pv_yield")):
        return ""
    if edition.tilt in ("latitude", "optimal"):
        return say[f"plane_{edition.tilt}"]
    return say["plane_fixed"].format(decimal(float(edition.tilt), edition.language))


def layer(name: str, edition: Edition) -> PageLayer:
    say = words(edition.language)
    kind, _, model = name.partition("_")
    model = model.replace("liu_jordan", "Liu & Jordan").replace("_", " ").title()
    plane = say.get(edition.tilt, f"{edition.tilt}°")
    if name == "gti":
        return PageLayer(f"{say[name]}, {plane}", say["a_day"])
    if name == "pv_yield":
        return PageLayer(f"{say[name]}, {say['tracker'] if edition.tracker else plane}", say["kwp_a_day"])
    if name.endswith("_total"):
        short = say[f"short_{name.rsplit('_', 2)[0]}"]
        title = say["p90_total" if "p90" in name else "yearly_total"].format(short)
        return PageLayer(title, say["kwp_a_year" if name.startswith("pv") else "a_year"], 0)
    if name.endswith("_uncertainty"):
        short = say[f"short_{name.removesuffix('_uncertainty')}"]
        return PageLayer(say["uncertainty_of"].format(short), "%", 1)
    if name not in say:
        return (
            PageLayer(say["difference"].format(model), say["a_day"], 2, "RdBu_r")
            if kind == "difference"
            else PageLayer(say["model"].format(model), say["a_day"])
        )
    special = {
        "kt": ("", 2, "cividis"),
        "aod": ("", 2, "Oranges"),
        "coverage": ("", 2, "Greens"),
        "sunshine": (say["hours"], 1, "YlOrBr"),
        "tilt": ("°", 0, "viridis"),
        "optimal_tilt": ("°", 0, "viridis"),
        "optimal_tilt_range": ("°", 1, "viridis"),
        "ghi_variability": ("%", 1, "Purples"),
        "ghi_p50": (say["a_year"], 0, maps.SUN),
        "ghi_p90": (say["a_year"], 0, maps.SUN),
    }
    return PageLayer(say[name], *special.get(name, (say["a_day"], 2, maps.SUN)))


def bands(name: str, values: Floats) -> Floats:
    """Return the edges of a layer's colour bands, at round values."""
    from matplotlib.ticker import MaxNLocator

    low, high = (0, 1) if name == "coverage" else maps.limits(values)
    if name.startswith("difference"):
        low, high = -max(-low, high), max(-low, high)
    edges = MaxNLocator(BANDS, steps=[1, 2, 5, 10]).tick_values(low, high)
    return np.asarray(np.round(edges, 6) + 0.0)  # adding 0 turns −0 into 0


def towns(region: Region, language: str) -> list[sites.Site]:
    west, south, east, north = region.grid.box
    found = (sites.find(name) for name in TOWNS)
    inside = [town for town in found if west < town.longitude < east and south < town.latitude < north]
    return [
        town._replace(name="Alger") if (town.name, language) == ("Algiers", "fr") else town for town in inside
    ]
