import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gistel import UsageError, models
from gistel.models import CLEAR_SKY, air, inputs
from gistel.models.clear_sky import capderou, hoyt
from gistel.physics import sun
from gistel.physics.arrays import sind
from tests.helpers import printed

KEYS = (
    "solar_elevation day_of_year pressure precipitable_water ozone angstrom_beta "
    "angstrom_alpha visibility albedo latitude altitude"
)
A, B, C = CASES = [
    dict(zip(KEYS.split(), values, strict=True))
    for values in [
        (60, 198, 1013.25, 2.5, 0.30, 0.10, 1.3, 25, 0.2, 36.8, 0),
        (30, 10, 860, 0.6, 0.28, 0.03, 1.3, 80, 0.3, 22.8, 1400),
        (10, 10, 1013.25, 1.5, 0.30, 0.10, 1.3, 25, 0.2, 36.8, 0),
    ]
]
# Direct, diffuse and global in the cases A, B and C.
CHECKS = {
    "hoyt": "794.0 151.9 839.4, 917.7 74.0 532.8, 325.9 92.3 148.9",
    "hoyt_short": "837.7 146.2 871.7, 970.9 69.3 554.8, 337.0 93.2 151.7",
    "liu_jordan_clear": "1076.4 82.1 1014.3, 949.2 65.9 540.5",
    "liu_jordan": "926.7 118.0 920.6, 767.4 94.7 478.4",
    "liu_jordan_polluted": "762.8 176.5 837.2, 564.1 141.7 423.8",
    "lacis_hansen": "926.1, 575.0, 157.5",
    "paltridge_platt": "772.9 208.0 877.4, 868.4 112.9 547.1, 257.5 54.3 99.0",
    "davies_hay": "785.3 199.9 880.0, 937.3 90.8 559.5, 237.0 55.0 96.2",
    "bird_hulstrom": "789.5 171.7 855.4, 923.4 84.5 546.2, 292.8 76.2 127.1",
    "perrin_clear": "1000.1 88.5 954.6, 875.5 71.0 508.8",
    "perrin_standard": "926.7 118.0 920.6, 767.4 94.7 478.4",
    "perrin_polluted": "773.5 157.3 827.2, 567.1 126.3 409.9",
    "perrin_turbidity": "838.7 146.0 872.4, 961.0 23.4 503.9, 327.4 71.4 128.3",
    "capderou": "829.6 133.3 851.7, 1014.6 52.0 559.3, 583.0 32.7 133.9",
}
WEATHER = {"temp_air": 25, "relative_humidity": 0.6, "vapour_pressure": 19, "linke_turbidity": 3}


@pytest.mark.parametrize("name", CHECKS)
def test_check_values(name):
    for case, expected in zip(CASES, CHECKS[name].split(","), strict=False):
        ghi, dni, dhi = CLEAR_SKY[name](**case)
        assert [x for x in (dni, dhi, ghi) if x is not None] == list(map(printed, expected.split()))


def test_check_values_of_the_air():
    pairs = [(12, 0.75), (25, 0.6), (30, 0.2)]
    assert [air.leckner_water(*pair) for pair in pairs] == list(map(printed, ["1.8014", "3.1550", "1.3956"]))
    assert [air.saturation_pressure(t) for t, _ in pairs] == list(
        map(printed, ["14.025", "31.674", "42.424"])
    )
    assert air.pressure_at(1385) == printed("860.0")
    m = sun.airmass(60)
    assert [1 - air.ozone_absorption(0.3 * m), air.water_absorption(2.5 * m)] == [
        printed("0.9764"),
        printed("0.1335"),
    ]
    assert list(hoyt.scattering(m, 0.1)) == [printed("0.9069"), printed("0.8539")]
    assert 1 - hoyt.unabsorbed(m, m, 2.5, 0.3) == pytest.approx(0.1391 + 0.0078 + 0.0270 + 0.0085, abs=2e-4)


def test_lantri_check_values():
    found = [CLEAR_SKY[f"lantri_{i}"](**A, **WEATHER).ghi for i in range(1, 6)]
    assert found == list(map(printed, ["867.9", "867.9", "867.9", "868.0", "866.6"]))


@pytest.mark.parametrize(
    "case, terms, tilted",
    [
        (A, "1.9314 1.0 1.2880", "104.3 43.0 31.1 0.0 1002.6"),
        (B, "1.0021 0.8495 0.2738", "45.7 29.2 17.2 1.2 1013.5"),
        (C, "0.7168 1.0 0.5229", "83.9 18.1 12.0 0.0 497.3"),
    ],
)
def test_capderou_check_values(case, terms, tilted):
    h = case["solar_elevation"]
    place = (case["day_of_year"], case["latitude"], case["altitude"])
    assert list(capderou.turbidity(sind(h), *place)) == list(map(printed, terms.split()))
    assert list(models.capderou_tilted(h, *place, 35, sind(h + 35), case["albedo"])) == list(
        map(printed, tilted.split())
    )


def test_the_comparison_table(real):
    names = {
        "Hoyt full": "hoyt",
        "hoyt short": "hoyt_short",
        "lacis": "lacis_hansen",
        "paltridge": "paltridge_platt",
        "davies": "davies_hay",
        "bird-h": "bird_hulstrom",
        "capderou": "capderou",
        "gistel": "gistel",
        "pvlib ineichen": "ineichen",
        "perrin turbidity": "perrin_turbidity",
        "perrin table clear": "perrin_clear",
        "perrin table polluted": "perrin_polluted",
        "liu-jordan clear": "liu_jordan_clear",
        "liu-jordan medium": "liu_jordan",
        "liu-jordan polluted": "liu_jordan_polluted",
    }
    table = pd.read_csv(real.parent / "models" / "clearsky_comparison.csv")
    tested = 0
    for row in table.itertuples():
        label = row.model.lower().translate(str.maketrans("", "", ",()"))
        if name := next((name for start, name in names.items() if label.startswith(start.lower())), None):
            lat, altitude = (36.72, 25) if row.site == "Algiers" else (22.79, 1385)
            h = sun.elevation(lat, sun.declination(row.day_of_year), np.arange(-720, 720) / 4)
            values = (
                h,
                row.day_of_year,
                row.p_hpa,
                row.w_cm,
                0.3,
                row.beta,
                1,
                row.visibility_km,
                row.albedo,
                lat,
                altitude,
            )
            ghi = CLEAR_SKY[name](
                **dict(zip(KEYS.split(), values, strict=True)), linke_turbidity=row.linke
            ).ghi
            assert [ghi.max(), ghi.sum() / 60e3] == pytest.approx(
                [row.noon_ghi, row.daily_ghi_kwh_m2], rel=0.005
            ), row
            tested += 1
    assert tested == 60


def test_beta_and_visibility_follow_the_turbidity():
    found = inputs.complete({"linke_turbidity": 3.32, "precipitable_water": 1.8}, ["visibility"])
    assert found["angstrom_beta"] == pytest.approx(0.065, abs=0.002)
    assert found["visibility"] == pytest.approx(96, rel=0.15)


@pytest.mark.parametrize("name", CLEAR_SKY)
def test_every_array_type_and_night(name):
    heights = np.array([-30, 0, 0.01, 1, 10, 60, 90])

    def ghi(h):
        return CLEAR_SKY[name](**A | WEATHER | {"solar_elevation": h}).ghi

    plain = ghi(heights)
    series = ghi(pd.Series(heights))
    lazy = ghi(xr.DataArray(heights).chunk(2))
    assert (plain[:2] == 0).all()
    assert (np.diff(plain[3:]) > 0).all()
    assert plain[2] < 40
    assert isinstance(series, pd.Series)
    assert lazy.chunks
    np.testing.assert_allclose([series, lazy], [plain, plain])


def test_messages():
    with pytest.raises(UsageError, match=r"relative_humidity is 60.*Divide a percentage"):
        models.lantri_2(60, 198, 60, 25, 0, 25)
    with pytest.raises(UsageError, match=r"needs pressure \(station pressure, hPa\)"):
        CLEAR_SKY["hoyt"](solar_elevation=30, day_of_year=1)
    with pytest.raises(UsageError, match="Did you mean hoyt"):
        CLEAR_SKY.find("hoit")


def test_a_new_model_is_one_function():
    registry = models.registry.Registry("clear-sky")

    @registry.register("Haurwitz (1945)", "any sun", "Recalled.")
    def haurwitz(solar_elevation):
        """Global only."""
        return models.Irradiance(1098 * sind(solar_elevation))

    assert registry["haurwitz"].inputs == {"solar_elevation": "°"}
    assert registry["haurwitz"](**A).ghi == pytest.approx(950.9, abs=0.1)
    assert "Recalled." in haurwitz.__doc__
    with pytest.raises(TypeError, match="needs dustiness"):
        registry.register("Nobody", "nothing")(lambda dustiness: dustiness)
