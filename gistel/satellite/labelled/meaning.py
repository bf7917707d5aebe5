"""Determine a band's physical quantity and satellite longitude from its attributes and the [image] settings."""

import re
from typing import NamedTuple

import numpy as np

from gistel.config import ImageFile
from gistel.errors import ImageError
from gistel.satellite import definitions, quantities, seviri
from gistel.satellite.labelled import ocf, placement
from gistel.satellite.labelled.bands import UNNAMED, Band

SEVIRI = "SEVIRI"
FCI = "FCI"
MVIRI = "MVIRI"
SAME_PLACE = 1.0  # degrees of the satellite's longitude
_PERCENT = "%", "percent"


class Meaning(NamedTuple):
    """How to read a band. Its repr enters a cube's stored checksum, so its names must not change."""

    settings: ImageFile  # with the quantity, and the band's irradiance if that is needed
    in_percent: bool  # for a reflectance factor, whose setting means a fraction
    is_rescaled: bool  # in Open Climate Fix's way
    projection_longitude: float
    satellite_longitude: float
    cautions: list[str]


def instrument(band: Band) -> str:
    """Return the band's instrument: SEVIRI, FCI, MVIRI, or an empty string if it is unknown."""
    text = " ".join(band.text(name) for name in ("sensor", "instrument", "reader")).upper()
    for name in (SEVIRI, FCI, MVIRI):
        if name in text:
            return name
    return SEVIRI if ocf.is_theirs(band) or band.name in definitions.channel_names() else ""


def _modifiers(band: Band) -> set[str]:
    return set(re.findall(r"[a-z]\w+", band.text("modifiers")))  # satpy writes one name, or a list


def is_sun_corrected(band: Band) -> bool:
    """Return whether satpy has divided the band by the solar cosine, which it takes at the start of the scan."""
    return "sunz_corrected" in _modifiers(band)


def lacks_sun_distance(band: Band) -> bool:
    return band.text("sun_earth_distance_correction_applied").lower() == "false"


def quantity_said(band: Band) -> str | None:
    """Return the quantity that the band's attributes state, as a value of --image-quantity, or None."""
    unit = band.text("units")
    kind = f"{band.text('calibration')} {band.text('standard_name')}"
    if ocf.is_theirs(band):
        return "reflectance_percent"  # once it is unscaled
    if unit in ("", "1") and band.text("standard_name") in quantities.BY_STANDARD_NAME:
        return quantities.BY_STANDARD_NAME[band.text("standard_name")]
    if "counts" in kind:
        return "counts"
    if "radiance" in kind.replace("irradiance", "") and quantities.is_radiance_unit(unit):
        return "radiance"
    is_channel_in_percent = band.channel != UNNAMED and unit in _PERCENT
    is_called_reflectance = "reflectance" in kind and unit in (*_PERCENT, "1")
    if not (is_channel_in_percent or is_called_reflectance):
        return None
    if is_sun_corrected(band) or instrument(band) == MVIRI:
        return "reflectance_factor"
    return "reflectance_percent" if unit in _PERCENT else "reflectance"


def _band_irradiance(band: Band) -> float:
    ids = {name: number for number, name in definitions.platforms().items()}
    is_known = band.text("platform_name") in ids and band.channel in definitions.channel_names()
    if not is_known or not re.fullmatch(r"mW m-2 sr-1 \(cm-1\)-1", band.text("units")):
        raise ImageError(quantities.NO_IRRADIANCE)
    return definitions.band_irradiance(ids[band.text("platform_name")], band.channel)


def _quantity(band: Band, stated: ImageFile) -> tuple[ImageFile, list[str]]:
    said = quantity_said(band)
    if others := sorted(_modifiers(band) - {"sunz_corrected"}):
        raise ImageError(f"was changed by satpy's modifier {', '.join(others)}; save it without")
    if said == "counts" and not stated.quantity:
        raise ImageError("holds counts without their calibration; save it with calibration='reflectance'")
    quantity, caution = quantities.choose(said, stated.quantity)
    cautions = [caution] if caution else []
    if ocf.is_theirs(band) and stated.quantity:
        cautions = [
            f"has Open Climate Fix's layout, but is read as {quantity} without undoing their rescaling"
        ]
    is_satpys = "modifiers" in band.attributes or ocf.is_theirs(band)
    if said and said.startswith("reflectance") and not (is_satpys or stated.quantity):
        cautions.append(
            "does not say whether its reflectance is divided by the solar cosine, and is taken as not divided; "
            "state it with --image-quantity"
        )
    update: dict[str, object] = {"quantity": quantity}
    if quantity == "radiance" and not stated.band_irradiance:
        update["band_irradiance"] = _band_irradiance(band)
    return stated.model_copy(update=update), cautions


def _longitudes(band: Band, stated: float | None) -> tuple[float, float, list[str]]:
    """Return the projection's and the satellite's longitude [°E], and a warning if the setting contradicts the file."""
    orbit = band.table("orbital_parameters")
    projected = orbit.get("projection_longitude", placement.geostationary_longitude(band))
    if projected is None or not np.isfinite(projected):
        if stated is None:
            raise ImageError(quantities.NO_SATELLITE)
        return stated, stated, []
    said = seviri.true_longitude(float(orbit.get("satellite_nominal_longitude", projected)), float(projected))
    if stated is None:
        return float(projected), said, []
    if abs(stated - said) <= SAME_PLACE:
        return float(projected), stated, []
    caution = (
        f"says that its satellite stands at {said:g}°E, but {stated:g}°E is used, as --satellite-lon states"
    )
    return float(projected), stated, [caution]


def of(band: Band, stated: ImageFile) -> Meaning:
    """Return how to interpret a band's values and longitudes, from its attributes and the [image] settings."""
    is_rescaled = ocf.is_theirs(band) and not stated.quantity
    if is_rescaled:
        ocf.require_known_scale(band)
    settings, cautions = _quantity(band, stated)
    projected, satellite, longitude_cautions = _longitudes(band, stated.satellite_longitude)
    in_percent = settings.quantity == "reflectance_factor" and band.text("units") in _PERCENT
    return Meaning(settings, in_percent, is_rescaled, projected, satellite, cautions + longitude_cautions)
