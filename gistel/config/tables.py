"""The tables inside the settings."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class SettingsGroup(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Weather(SettingsGroup):
    """Weather for the clear-sky models and the PV yield: a file of ERA5 or MERRA-2, or constants."""

    file: Path | None = None
    temp_air: float | None = Field(default=None, ge=-60, le=60, description="°C")
    relative_humidity: float | None = Field(default=None, gt=0, le=1, description="a fraction: 0.6, not 60")
    pressure: float | None = Field(default=None, ge=400, le=1100, description="hPa")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and (self.temp_air, self.relative_humidity, self.pressure) != (None, None, None):
            raise ValueError("give either a file or constants, not both")
        return self


class ImageFile(SettingsGroup):
    """Metadata for a GeoTIFF or NetCDF image that satpy does not read, where the file does not state it."""

    quantity: (
        Literal["reflectance", "reflectance_percent", "reflectance_factor", "radiance", "counts"] | None
    ) = None
    satellite_longitude: float | None = Field(default=None, ge=-180, le=180)
    variable: str | None = None
    band: int | None = Field(default=None, ge=1)
    time_format: str | None = None
    scan_minutes: float = Field(default=0.0, ge=0, le=30)
    band_irradiance: float | None = Field(default=None, gt=0)
    k: float | None = Field(default=None, gt=0)
    bia: float | None = Field(default=None, ge=0)


class Plant(SettingsGroup):
    """The PV plant whose yield is computed. The default losses are those of the Global Solar Atlas."""

    soiling: float = Field(default=3.5, ge=0, lt=100, description="percent")
    losses: float = Field(default=7.5, ge=0, lt=100, description="percent")
    temperature_coefficient: float = Field(
        default=-0.37, ge=-1, le=0, description="percent for each °C, as in -0.37"
    )
    wind_speed: float = Field(default=2.0, ge=0, le=20, description="m/s")
    tracker: bool = False
    max_angle: float = Field(default=45.0, gt=0, le=90, description="degrees")
    ground_cover: float = Field(default=0.3, gt=0, lt=1, description="a fraction: 0.3, not 30")


class Uncertainty(SettingsGroup):
    """Standard deviations in percent: the method's errors, and the spread between years while a run has only one."""

    ghi: float = Field(default=3.0, ge=0, le=50, description="percent")
    dni: float = Field(default=10.0, ge=0, le=50, description="percent")
    pv_yield: float = Field(default=4.0, ge=0, le=50, description="percent")
    ghi_between_years: float = Field(default=2.0, ge=0, le=50, description="percent")
    dni_between_years: float = Field(default=5.0, ge=0, le=50, description="percent")

    def between_years(self, name: str) -> float:
        """Return the assumed interannual standard deviation [%] of ghi, dni or pv_yield."""
        return self.dni_between_years if name == "dni" else self.ghi_between_years
