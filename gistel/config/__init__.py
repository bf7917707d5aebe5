"""Settings, and how they are put together from files and options."""

from gistel.config.loading import load, merge, overlay, period, stated
from gistel.config.settings import ALGERIA_BOX, Config, DaskClient, PathArg, TimeArg, moment
from gistel.config.sky import SkyChoice, choose_sky
from gistel.config.tables import ImageFile, Plant, Uncertainty, Weather

__all__ = [
    "ALGERIA_BOX", "Config", "DaskClient", "ImageFile", "PathArg", "Plant", "SkyChoice", "TimeArg",
    "Uncertainty", "Weather", "choose_sky", "load", "merge", "moment", "overlay", "period", "stated",
]  # fmt: skip
