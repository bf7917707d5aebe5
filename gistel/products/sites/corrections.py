"""Correct a day's irradiances for a site's altitude, a station's measurements and a horizon.

Variables are passed as mappings by name, each as (interval, place). Each step keeps ghi = dni · sin h + dhi.
"""

from collections.abc import Mapping

import numpy as np

from gistel.atmosphere import state
from gistel.atmosphere.state import Atmosphere
from gistel.config import SkyChoice
from gistel.models import CLEAR_SKY
from gistel.physics import horizon, sun, variables
from gistel.physics.arrays import Floats
from gistel.physics.hourly_sun import HourlySun, SunPath
from gistel.stations.adaptation import Saved

Values = dict[str, Floats]

LEAST_DIFFUSE = 0.07  # of the global; about that of the cleanest sky under a high sun


def _ratio(new: Floats, old: Floats) -> Floats:
    return np.where(old > 0, new / np.maximum(old, 1e-9), 1)


def _closed(old: Mapping[str, Floats], ghi: Floats, dni: Floats, sky: HourlySun) -> Values:
    """Return ghi, dni and dhi in closure, for a new ghi and dni. DNI is cut where it would leave too little DHI."""
    dhi = old["dhi"] + (ghi - old["ghi"]) - (dni - old["dni"]) * sky.up
    least = np.minimum(LEAST_DIFFUSE * ghi, old["dhi"] * np.minimum(_ratio(ghi, old["ghi"]), 1))
    lack = np.maximum(least - dhi, 0)
    return {"ghi": ghi, "dni": np.maximum(dni - lack / np.maximum(sky.up, 1e-3), 0), "dhi": dhi + lack}


class AltitudeChange:
    """Scales each irradiance by its clear-sky model's ratio between the site's altitude and its cell's."""

    def __init__(self, sky: SkyChoice, places: sun.Places, of_cell: Floats, of_site: Floats) -> None:
        self._model = sky.clear_sky
        self._atmospheres = [Atmosphere(sky, places, altitude) for altitude in (of_site, of_cell)]

    def apply(self, hours: Values, sky: HourlySun, day: np.datetime64) -> Values:
        inputs = [state.with_sun(atmosphere.on_day(day), sky.up) for atmosphere in self._atmospheres]
        at_site, at_cell = (state.clear_sky(CLEAR_SKY[self._model], values) for values in inputs)
        of_global = _ratio(at_site.ghi, at_cell.ghi)
        of_beam = of_global if at_site.dni is None else _ratio(at_site.dni, at_cell.dni)
        changed = _closed(hours, hours["ghi"] * of_global, hours["dni"] * of_beam, sky)
        changed |= {"ghi_clear": hours["ghi_clear"] * of_global, "dni_clear": hours["dni_clear"] * of_beam}
        for name in filter(variables.is_ground_model, hours):
            model = CLEAR_SKY[CLEAR_SKY.find(name.removeprefix("ghi_")).name]
            changed[name] = hours[name] * _ratio(*(state.clear_sky(model, values).ghi for values in inputs))
        if "aod" in hours:
            depths = [state.depth_in(values) for values in inputs]
            if depths[0] is not None and depths[1] is not None:
                changed["aod"] = hours["aod"] * _ratio(depths[0], depths[1])
        return hours | changed


def adapted(values: Values, sky: HourlySun, saved: Saved) -> Values:
    """Return ghi, dni and dhi after site adaptation. If the station had no DNI, the diffuse fraction is kept."""
    ghi = saved.correction.apply(values["ghi"], values["ghi_clear"])
    gain = _ratio(ghi, values["ghi"]) if saved.dni_gain is None else saved.dni_gain
    return _closed(values, ghi, values["dni"] * gain, sky)


def shaded(
    values: Values, sky: HourlySun, path: SunPath, profile: horizon.Horizon
) -> tuple[Values, HourlySun]:
    """Return ghi, dni and dhi behind a horizon, and the mean direction of the sun while it is not hidden."""
    beam_share, (up, south, west) = horizon.shade(profile, path)
    seen = HourlySun(sky.fraction, sky.up + up, sky.south + south, sky.west + west)
    dni = values["dni"] * beam_share
    dhi = values["dhi"] * profile.sky_view
    beam = (values["ghi"] - values["dhi"]) * beam_share + dni * up
    ghi = values["ghi"] + (beam - (values["ghi"] - values["dhi"])) + (dhi - values["dhi"])
    return {"ghi": np.maximum(ghi, 0), "dni": dni, "dhi": dhi}, HourlySun._make(np.array(seen, np.float32))
