"""The glossary of model inputs: one name, one unit and one plausible range for each."""

from typing import NamedTuple

import numpy as np

from gistel.errors import UsageError
from gistel.physics.arrays import Array


class Quantity(NamedTuple):
    meaning: str
    unit: str
    low: float
    high: float
    hint: str = ""


_PERCENT = "Divide a percentage by 100."
_KELVIN = "Subtract 273.15 from kelvins."

QUANTITIES = {
    "solar_elevation": Quantity("height of the sun", "°", -90, 90),
    "solar_azimuth": Quantity("bearing of the sun, clockwise from north", "°", 0, 360),
    "day_of_year": Quantity("day of year", "day", 1, 366),
    "latitude": Quantity("latitude, north positive", "°", -90, 90),
    "altitude": Quantity("height above sea level", "m", -500, 9000),
    "pressure": Quantity("station pressure", "hPa", 300, 1100, "Divide pascals by 100."),
    "temp_air": Quantity("air temperature", "°C", -90, 65, _KELVIN),
    "temp_max": Quantity("daily maximum temperature", "°C", -90, 65, _KELVIN),
    "temp_min": Quantity("daily minimum temperature", "°C", -90, 65, _KELVIN),
    "relative_humidity": Quantity("relative humidity", "fraction", 0, 1.1, _PERCENT),
    "vapour_pressure": Quantity("water vapour pressure", "hPa", 0, 100, "Divide pascals by 100."),
    "precipitable_water": Quantity("precipitable water", "cm", 0, 12, "Divide mm or kg/m² by 10."),
    "ozone": Quantity("ozone column", "cm", 0, 1, "Divide Dobson units by 1000."),
    "angstrom_beta": Quantity("aerosol optical depth at 1 µm", "1", 0, 5),
    "aod550": Quantity("aerosol optical depth at 550 nm", "1", 0, 10),
    "dust_depth": Quantity("optical depth at 550 nm of more dust, beyond β", "1", 0, 10),
    "circumsolar": Quantity(
        "share of the aerosol's extinction that a pyrheliometer still sees", "fraction", 0, 0.5
    ),
    "angstrom_alpha": Quantity("Ångström exponent", "1", -0.5, 4),
    "visibility": Quantity("visibility", "km", 1.5, 500, "Divide metres by 1000."),
    "linke_turbidity": Quantity("Linke turbidity", "1", 0.5, 15),
    "albedo": Quantity("ground albedo", "fraction", 0, 1, _PERCENT),
    "scattering_albedo": Quantity("aerosol single-scattering albedo", "fraction", 0, 1),
    "sunshine_fraction": Quantity(
        "sunshine over day length", "fraction", 0, 1.05, "Divide hours by day length."
    ),
    "surface_tilt": Quantity("tilt from horizontal", "°", 0, 90),
    "surface_azimuth": Quantity("bearing of the plane, 180 facing south", "°", 0, 360),
    "ghi": Quantity("global horizontal irradiance", "W/m²", -50, 2500),
    "dni": Quantity("direct normal irradiance", "W/m²", -50, 1500),
    "dhi": Quantity("diffuse horizontal irradiance", "W/m²", -50, 1500),
}


def check(name: str, values: Array) -> None:
    """Raise UsageError for values outside a quantity's range, as in a wrong unit. Lazy arrays are not checked."""
    if name not in QUANTITIES or values is None or getattr(values, "chunks", None):
        return
    quantity = QUANTITIES[name]
    numbers = np.asarray(values, float)
    wrong = numbers[(numbers < quantity.low) | (numbers > quantity.high)]
    if wrong.size:
        raise UsageError(
            f"{name} is {wrong.flat[0]:g}, but the {quantity.meaning} [{quantity.unit}] must lie between "
            f"{quantity.low:g} and {quantity.high:g}. {quantity.hint}".strip()
        )
