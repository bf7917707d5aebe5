import numpy as np
import pvlib
import pytest
import xarray as xr

from gistel import models
from gistel.models import plane
from gistel.models.separation import separate
from tests.helpers import printed

NAMES = "isotropic", "hay", "willmott", "temps_coulson", "klucher", "steven_unsworth"


@pytest.mark.parametrize(
    "h, n, tilt, azimuth, dni, dhi, ratios, total",
    [
        (60, 198, 35, 180, 850, 120, "0.9096 1.0642 1.0395 1.0502 1.0474 1.0778", "971.4"),
        (30, 10, 35, 180, 800, 90, "0.9096 1.4213 1.4164 1.4328 1.4147 1.4155", "815.8"),
        (30, 10, 90, 0, 200, 250, "0.5000 0.4292 0.4268 0.6768 0.5866 0.3679", "160.0"),
    ],
)
def test_check_values(h, n, tilt, azimuth, dni, dhi, ratios, total):
    found = [
        models.on_plane(name, tilt, azimuth, h, 180, n, dni * np.sin(np.radians(h)) + dhi, dni, dhi)
        for name in NAMES
    ]
    assert [part.poa_sky_diffuse / dhi for part in found] == list(map(printed, ratios.split()))
    assert found[0].poa_global == printed(total)


def test_day_classes():
    assert [
        plane.daily_extraterrestrial(36.8, 17, 36.8),
        plane.daily_extraterrestrial(32.39, 198, 30),
    ] == pytest.approx([9653, 9656], abs=5)
    assert models.classify_day([4900, 4700, np.nan], 36.8, [17] * 3, 36.8).tolist() == ["clear", "cloudy", ""]


@pytest.mark.parametrize("name", models.TRANSPOSITION)
def test_lazy_input_night_and_gaps(name):
    h = xr.DataArray([-10.0, 40, 40]).chunk(1)
    light = xr.DataArray([0, 1, np.nan]).chunk(1)
    found = models.on_plane(name, 30, 180, h, 170, 100, 614 * light, 800 * light, 100 * light).poa_global
    assert found.chunks
    assert found[0] == 0
    assert 800 < found[1] < 950
    assert np.isnan(found[2])


def test_separation_is_pvlibs_and_closes():
    ghi = np.array([100.0, 400, 700])
    sin_h = np.array([0.5, 0.6, 0.7])
    found = separate("disc", ghi, sin_h, 100, 900)
    np.testing.assert_allclose(
        found.dni, pvlib.irradiance.disc(ghi, np.degrees(np.arccos(sin_h)), 100, 90000)["dni"]
    )
    np.testing.assert_allclose(found.dni * sin_h + found.dhi, ghi)
