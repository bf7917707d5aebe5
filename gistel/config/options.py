"""The keyword options of the public functions, for editors and type checkers. None means "not given"."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from gistel.config.method import MethodObject
from gistel.config.settings import DaskClient, PathArg, TimeArg
from gistel.config.tables import ImageFile, Plant, Uncertainty, Weather


class RetrievalSettings(TypedDict, total=False):
    """The fields of `Config` that affect the retrieval, from reflectance to irradiance."""

    method: str | MethodObject | None
    k0: float | None
    reference_days: int | None
    reference_period: Sequence[TimeArg] | str | None
    cloud_albedo: float | str | None
    cloud_height: float | None
    channel: str | None
    clear_sky: str | None
    aerosol: float | PathArg | Sequence[PathArg] | None
    turbidity: float | PathArg | None
    separation: str | None
    min_elevation: float | None
    weather: Weather | Mapping[str, object] | None


class Settings(RetrievalSettings, total=False):
    """The fields of `Config`."""

    calibration: str | None
    resolution: float | None
    bbox: Sequence[float] | None
    boundary: int | PathArg | None
    models: str | Sequence[str] | None
    use_flagged: bool | None
    every: int | None
    geotiff: bool | None
    pictures: bool | None
    references: PathArg | None
    image: ImageFile | Mapping[str, object] | None
    pv: Plant | Mapping[str, object] | None
    uncertainty: Uncertainty | Mapping[str, object] | None
    start: TimeArg | None
    end: TimeArg | None
    workers: int | None
    scheduler: str | DaskClient | None
    reader: str | None
    strict: bool | None


class TableOptions(TypedDict, total=False):
    """Options for reading a user's table, where the file does not state its own layout, units or clock."""

    columns: str | None
    units: str | None
    clock: str | None
    label: str | None
    date_order: str | None
    decimal: str | None
    sheet: str | None
    time_format: str | None


class ModelOptions(TableOptions, total=False):
    """The options for reading a table, and the inputs of a ground model that can be held constant."""

    pressure: float | None
    temp_air: float | None
    temp_max: float | None
    temp_min: float | None
    relative_humidity: float | None
    vapour_pressure: float | None
    precipitable_water: float | None
    ozone: float | None
    angstrom_beta: float | None
    angstrom_alpha: float | None
    aod550: float | None
    dust_depth: float | None
    circumsolar: float | None
    visibility: float | None
    linke_turbidity: float | None
    albedo: float | None
    scattering_albedo: float | None
    sunshine_fraction: float | None


class SiteOptions(TableOptions, total=False):
    """A site's corrections and weather file. The inherited table options describe the file `weather`."""

    altitude: float | None
    adapt: PathArg | None
    horizon: PathArg | None
    weather: PathArg | None
