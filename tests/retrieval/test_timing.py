import numpy as np

from gistel.physics import quality, sun
from gistel.retrieval import timing, windows


def test_a_thin_window_borrows_other_years_before_other_times():
    def chosen(days):
        calendar = windows.Calendar(
            np.repeat(days, 2), np.tile([720, 735], len(days)), np.ones(2 * len(days)), windows.Window(15)
        )
        window = calendar.windows(1000)[720]
        return len(window.images), set(calendar.minutes[window.images]), window.borrowed

    assert chosen([*range(995, 1005), *range(1360, 1370)]) == (10, {720}, False)
    assert chosen([1000, *range(1360, 1370)]) == (11, {720}, True)
    assert chosen([1000, 1001, 1180, 1365]) == (6, {720, 735}, True)


def test_hourly_kt_is_the_mean_of_the_interpolated_samples():
    times = np.float32([9, 10, 11, 12]) * 3600
    hours = np.array([9, 10, 11, 12, 15])
    kt = np.float32([[1, 1], [0.6, np.nan], [0.2, np.nan], [0.4, 0.4]])
    flat = np.ones((3, 5, 2), np.float32)
    sky = sun.SunlitHours(flat[0], flat)
    means = timing.Hours(hours, sky, timing.Schedule.of(times), 0.17)
    found, flags = means.carry([kt], [np.zeros(kt.shape, np.int8)], flat)
    np.testing.assert_allclose(
        found.T, [[0.8, 0.4, 0.3, 0.4, np.nan], [0.9, 0.7, 0.5, 0.4, np.nan]], atol=1e-5
    )
    assert flags[:, 1].tolist() == [
        quality.OBSERVED,
        quality.INTERPOLATED,
        quality.OBSERVED,
        quality.OBSERVED,
        quality.MISSING,
    ]
