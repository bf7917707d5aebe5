import matplotlib.image
import numpy as np

from gistel import Config
from gistel.geography.grid import Region
from gistel.report import figures, maps, quick_look


def test_the_quick_picture_is_the_one_that_matplotlib_draws(tmp_path):
    region, style = Region.from_config(Config(resolution=0.2)), maps.Style("unit", 20, 45)
    values = np.where(region.places.longitude > 8, np.nan, region.places.latitude + region.places.longitude)
    page = figures.figure(7.2, 7, layout=None)
    maps.draw(page.add_axes((0.07, 0.08, 0.78, 0.81)), region, values, style)
    paths = (
        quick_look.save(tmp_path / "a.png", region, values, style, "$a", "b", True),
        figures.save(page, tmp_path / "b.png"),
    )
    quick, plain = (matplotlib.image.imread(path)[70:660, :620] for path in paths)
    assert np.mean(np.abs(quick - plain).max(axis=2) > 0.1) < 0.005
