"""What the values of a GeoTIFF, NetCDF or Zarr image mean, and how they become reflectance."""

import numpy as np

from gistel.config import ImageFile
from gistel.errors import ImageError
from gistel.physics import gistel, sun
from gistel.physics.arrays import Floats
from gistel.satellite.regrid import Canvas

UNSTATED = "an image that does not say what its values are; state it with --image-quantity"
NO_IRRADIANCE = "radiance needs the band's solar irradiance; set image.band_irradiance"
NO_SATELLITE = "does not say where the satellite stands; state it with --satellite-lon"
STRETCHED = (
    "a picture that was stretched for display, so its values are no measurement; "
    "save it from satpy with writer='cf', or with enhance=False and dtype=numpy.float32"
)
BRIGHTEST_PERCENT = 150  # few real pixels reflect more
# CF's names that say whether the solar cosine is divided out. GOES calls the first a "reflectance factor".
BY_STANDARD_NAME = {
    "toa_lambertian_equivalent_albedo_multiplied_by_cosine_solar_zenith_angle": "reflectance",
    "toa_lambertian_equivalent_albedo": "reflectance_factor",
}


def is_radiance_unit(unit: str) -> bool:
    return "W" in unit and "sr" in unit


def choose(said: str | None, stated: str | None) -> tuple[str, str]:
    """Return the quantity to use, from the file's (`said`) and the settings' (`stated`), and a warning or "".

    A setting replaces the file's scale of reflectance. It cannot turn one physical quantity into another.
    """
    if not said or not stated or said == stated:
        if quantity := stated or said:
            return quantity, ""
        raise ImageError(UNSTATED)
    if not (said.startswith("reflectance") and stated.startswith("reflectance")):
        raise ImageError(
            f"says that it holds {said}, but --image-quantity is {stated}; leave that setting out"
        )
    return stated, f"says that it holds {said}, but is read as {stated}, as --image-quantity states"


def refuse_stretched(values: Floats, stored_as: np.dtype[np.generic], quantity: str) -> None:
    """Raise ImageError for an 8-bit image that was stretched for display.

    Eight bits can also hold counts or whole percents, but a stretch uses their full range.
    """
    is_too_bright = np.count_nonzero(values > BRIGHTEST_PERCENT) > 0.01 * values.size
    if stored_as == np.uint8 and quantity != "counts" and is_too_bright:
        raise ImageError(STRETCHED)


def to_reflectance(values: Floats, meaning: ImageFile, channel: str, slot: str, canvas: Canvas) -> Floats:
    """Convert to reflectance as a fraction, and name the calibration on the canvas.

    `meaning` holds the quantity of `values`, and the constants for its calibration.
    """
    day = int(sun.day_number(np.datetime64(slot)))
    canvas.calibration = f"{meaning.quantity}, as stated"
    canvas.divided = meaning.quantity == "reflectance_factor"
    if meaning.quantity == "counts":
        k = meaning.k or gistel.K
        bia = gistel.BIA if meaning.bia is None else meaning.bia
        canvas.calibration = f"{'counts' if meaning.k else 'uncalibrated counts'}, K = {k:g}, Bia = {bia:g}"
        counts = np.where(values > 0, values, np.nan)
        return np.asarray(
            gistel.reflectance_from_counts(counts, gistel.sea_reflectance(channel), day, k, bia)
        )
    if meaning.quantity == "radiance":
        return np.pi * values / float(sun.eccentricity(day) * meaning.band_irradiance)
    if meaning.quantity == "reflectance_percent":
        values = values / 100
    if (values > 2).sum() > (values <= 2).sum():
        raise ImageError(f"its values are too large for {meaning.quantity}; check --image-quantity")
    return values
