"""Hourly solar irradiance maps of Algeria from Meteosat visible images.

The public API is listed in `__init__.pyi` and described in docs/api.md. Its names are imported on first use,
so that the command line starts at once.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
