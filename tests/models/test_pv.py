import numpy as np
import pvlib

from gistel.config import Plant
from gistel.models import pv
from gistel.physics.arrays import cosd, sind

RANDOM = np.random.default_rng(0)


def test_the_power_is_that_of_pvlibs_models():
    (direct, sky, ground), angle, temp_air = (
        RANDOM.uniform(0, 400, (3, 500)),
        RANDOM.uniform(0, 89, 500),
        RANDOM.uniform(-5, 45, 500),
    )
    wind = RANDOM.uniform(0, 15, 500)
    diffuse = pvlib.iam.martin_ruiz_diffuse(30)
    diffuse = list(diffuse.values()) if isinstance(diffuse, dict) else diffuse
    effective = direct * pvlib.iam.martin_ruiz(angle) + sky * diffuse[0] + ground * diffuse[1]
    cell = pvlib.temperature.sapm_cell(direct + sky + ground, temp_air, wind, -3.56, -0.075, 3)
    theirs = pvlib.pvsystem.pvwatts_dc(effective, cell, 1000, -0.0037) * 0.965 * 0.925
    np.testing.assert_allclose(
        pv.power(direct, cosd(angle), sky, ground, temp_air, pv.heating(wind), pv.constants(Plant())),
        theirs,
        atol=0.2,
    )


def test_the_tracker_is_pvlibs():
    h, azimuth = RANDOM.uniform(1, 89, 500), RANDOM.uniform(0, 360, 500)
    theirs = pvlib.tracking.singleaxis(90 - h, azimuth, max_angle=45, gcr=0.3)
    found = pv.tracking(sind(h), -cosd(h) * cosd(azimuth), pv.constants(Plant()))
    np.testing.assert_allclose(found, cosd(np.array([theirs["aoi"], theirs["surface_tilt"]])), atol=1e-4)
