"""Settings of a run. Options override the TOML file, which overrides what the run folder remembers."""

import re
import tomllib
from collections.abc import Mapping
from datetime import UTC, date, datetime, time
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from gistel.errors import UsageError, unknown
from gistel.text import canonical, decode

PathArg: TypeAlias = str | PathLike[str]

ALGERIA_BOX = (-9.0, 18.9, 12.0, 37.2)
# These concern one command, and are not remembered.
TRANSIENT = ("start", "end", "workers", "scheduler", "reader", "strict")
# The keys that take a path, and the words that may stand in its place.
_WORDS_FOR_PATHS = {
    "file": ("none",),
    "references": ("none",),
    "boundary": ("none", "algeria"),
    "turbidity": ("auto", "pvlib", "capderou"),
    "aerosol": ("auto", "cams"),
}


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _channel(value: Any) -> Any:
    return value.strip().upper().replace("AUTO", "auto") if isinstance(value, str) else value


def _names(value: Any) -> Any:
    if isinstance(value, str):
        value = value.split(",")
    if isinstance(value, list | tuple):
        names = dict.fromkeys(map(canonical, value))
        return [name for name in names if name not in ("", "none")]
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"\s*-?(\d+\.?\d*|\.\d+)\s*", value))


def _turbidity(value: Any) -> Any:
    return float(value) if _is_number(value) else value


def _aerosol(value: Any) -> Any:
    """A word, a depth, or paths."""
    items = list(value) if isinstance(value, list | tuple) else [value]
    if len(items) == 1 and not isinstance(items[0], PathLike):
        word = _lower(items[0])
        if not isinstance(word, str) or word in _WORDS_FOR_PATHS["aerosol"] or _is_number(word):
            return _turbidity(word)
    return tuple(items)


def moment(value: Any, end: bool = False) -> datetime | None:
    """A naive UTC time from ISO text, a date or a time. As an `end`, a bare date means the end of that day."""
    if value is None:
        return None
    if not isinstance(value, date):
        text = str(value).strip()
        try:
            value = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
        except ValueError:
            raise UsageError(f"{text!r} is not a date. Write it as 2021-06-30 or 2021-06-30T12:00.") from None
    if isinstance(value, datetime):
        return value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
    return datetime.combine(value, time.max if end else time.min)


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Weather(_Table):
    """Weather for the ground models: an ERA5 file, or constants."""

    file: Path | None = None
    temp_air: float | None = Field(default=None, ge=-60, le=60, description="°C")
    relative_humidity: float | None = Field(default=None, gt=0, le=1, description="a fraction: 0.6, not 60")
    pressure: float | None = Field(default=None, ge=400, le=1100, description="hPa")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and (self.temp_air, self.relative_humidity, self.pressure) != (None, None, None):
            raise ValueError("give either a file or constants, not both")
        return self


class ImageFile(_Table):
    """What a GeoTIFF or NetCDF image that satpy does not read fails to say about itself."""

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


class Config(_Table):
    """Every setting of `gistel.run`; docs/configuration.md describes them."""

    method: Annotated[Literal["robust", "published"], BeforeValidator(_lower)] = "robust"
    channel: Annotated[
        Literal["auto", "VIS006", "VIS008", "HRV", "IR_016", "VIS"], BeforeValidator(_channel)
    ] = "auto"
    calibration: Annotated[Literal["meirink-2023", "nominal"], BeforeValidator(_lower)] = "meirink-2023"
    resolution: float = Field(default=0.03, ge=0.005, le=5, description="degrees")
    bbox: tuple[float, float, float, float] | None = Field(
        default=None, description="west, south, east, north"
    )
    boundary: Literal["algeria"] | Path | None = Field(default=None, union_mode="left_to_right")
    clear_sky: Annotated[str, BeforeValidator(canonical)] = "auto"
    aerosol: Annotated[Literal["auto", "cams"] | float | tuple[Path, ...], BeforeValidator(_aerosol)] = Field(
        default="auto", union_mode="left_to_right"
    )
    turbidity: Annotated[Literal["auto", "pvlib", "capderou"] | float | Path, BeforeValidator(_turbidity)] = (
        Field(default="auto", union_mode="left_to_right")
    )
    separation: Annotated[Literal["auto", "hammer", "disc", "erbs"], BeforeValidator(_lower)] = "auto"
    min_elevation: float = Field(default=10.0, ge=3, le=30, description="degrees")
    models: Annotated[tuple[str, ...], BeforeValidator(_names)] = ("hoyt", "liu_jordan")
    use_flagged: bool = False
    geotiff: bool = True
    pictures: bool = True
    references: Path | None = None
    weather: Weather = Weather()
    image: ImageFile = ImageFile()

    start: Annotated[datetime | None, BeforeValidator(lambda value: moment(value))] = None
    end: Annotated[datetime | None, BeforeValidator(lambda value: moment(value, end=True))] = None
    workers: int | None = Field(default=None, ge=1, le=1024)
    scheduler: str | None = None
    reader: Annotated[Literal["windowed", "satpy"], BeforeValidator(_lower)] = "windowed"
    strict: bool = False

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise UsageError("Wrong setting: " + " ".join(map(_explain, error.errors()))) from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bbox:
            west, south, east, north = self.bbox
            if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
                raise ValueError("bbox must be west, south, east, north in degrees, as in -9 18.9 12 37.2")
        if self.start and self.end and self.end < self.start:
            raise ValueError("end lies before start; swap them")
        if isinstance(self.turbidity, float) and not 1 <= self.turbidity <= 12:
            raise ValueError("turbidity must lie between 1 and 12; 3 is a clean sky and 6 a dusty one")
        if self.aerosol == () or (isinstance(self.aerosol, float) and not 0 <= self.aerosol <= 5):
            raise ValueError(
                "aerosol must be cams, files, or a depth from 0 to 5; 0.05 is clean air and 2 a storm"
            )
        if self.method == "published" and self.clear_sky not in ("auto", "gistel"):
            raise ValueError(
                "the published method has its own clear sky; use --clear-sky auto or --method robust"
            )
        return self

    @property
    def sees_dust(self) -> bool:
        """False for the paper's method, and for whoever chooses a turbidity, a clear sky or a separation alone."""
        if self.method == "published":
            return False
        is_default = self.turbidity == self.clear_sky == "auto" and self.separation in ("auto", "hammer")
        return is_default or self.aerosol != "auto" or self.clear_sky == "rest2"

    @property
    def clear_sky_model(self) -> str:
        if self.clear_sky != "auto":
            return self.clear_sky
        return "gistel" if self.method == "published" else "rest2" if self.sees_dust else "gistel_altitude"

    @property
    def separation_model(self) -> str:
        if self.separation != "auto":
            return self.separation
        return "hammer" if self.clear_sky_model == "rest2" else "disc"

    @property
    def linke(self) -> str | float | Path:
        """The turbidity in force. "aerosol" means that it follows from the stated aerosol."""
        if self.turbidity != "auto":
            return self.turbidity
        return "aerosol" if self.aerosol != "auto" and self.method == "robust" else "pvlib"

    @property
    def depth(self) -> str | float | tuple[Path, ...] | None:
        """The aerosol in force; None if REST2 takes it from a stated turbidity."""
        if self.aerosol != "auto":
            return self.aerosol
        return "cams" if self.turbidity == "auto" else None

    @property
    def uses_aerosol(self) -> bool:
        """Whether anything in a run's maps depends on `depth`."""
        return self.aerosol != "auto" or (
            self.depth is not None and "rest2" in (self.clear_sky_model, *self.models)
        )

    @property
    def mask(self) -> str | Path | None:
        """The boundary in force: a box of the user's own is mapped whole."""
        return self.boundary or ("algeria" if self.bbox in (None, ALGERIA_BOX) else None)

    @property
    def box(self) -> tuple[float, float, float, float] | None:
        """The box in force, or None for that of the boundary file."""
        return self.bbox or (ALGERIA_BOX if self.mask == "algeria" else None)

    def files(self) -> list[Path]:
        """The user's files that these settings name."""
        named = self.boundary, self.turbidity, self.weather.file
        return [
            path
            for path in (*named, *(self.aerosol if isinstance(self.aerosol, tuple) else ()))
            if isinstance(path, Path)
        ]

    def covers(self, slot: str) -> bool:
        """Whether a slot, written as 2021-06-30T12:00, lies between `start` and `end`."""
        return (self.start or datetime.min) <= datetime.fromisoformat(slot) <= (self.end or datetime.max)

    def fixed(self) -> dict[str, object]:
        """What the ingested images depend on, so that a run folder must keep it for good."""
        plain = {name: getattr(self, name) for name in ("resolution", "channel", "calibration")}
        return plain | {"bbox": self.box, "boundary": self.mask}

    def remembered(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude=set(TRANSIENT))


def load(
    config: "Config | PathArg | None" = None,
    options: Mapping[str, Any] | None = None,
    remembered: Mapping[str, Any] | None = None,
) -> Config:
    """Merge the three sources of settings. An option that is None was not given."""
    return merge(stated(config, options), remembered or {}, config)


def merge(
    asked: Mapping[str, object], remembered: Mapping[str, object], config: "Config | PathArg | None"
) -> Config:
    """`load`, for what `stated` has already read from `config` and the options."""
    try:
        return Config(**_overlay(_still_meant(remembered, asked), asked))
    except UsageError as error:
        if config and not isinstance(config, Config):
            raise UsageError(f"{error} The settings come from {config} and the options.") from None
        raise


def _still_meant(remembered: Mapping[str, object], asked: Mapping[str, object]) -> Mapping[str, object]:
    """Asking for one kind of sky drops what a folder remembers of the other."""
    if "turbidity" in asked and "aerosol" not in asked:
        return {**remembered, "aerosol": "auto"}
    wants_dust = "aerosol" in asked or canonical(asked.get("clear_sky")) == "rest2"
    if wants_dust and remembered.get("aerosol", "auto") == "auto":
        return {**remembered, **dict.fromkeys(("turbidity", "clear_sky", "separation"), "auto")}
    return remembered


def period(start: Any, end: Any) -> Config:
    """Settings that hold only a period, checked."""
    return load(options={"start": start, "end": end})


def stated(config: "Config | PathArg | None", options: Mapping[str, Any] | None) -> dict[str, Any]:
    """The settings that a file and options give, not yet checked."""
    if isinstance(config, Config):
        values = _anchor(config.model_dump(exclude_unset=True), Path.cwd())
    else:
        values = _anchor(_read(Path(config)), Path(config).parent) if config else {}
    given = _anchor({key: value for key, value in (options or {}).items() if value is not None}, Path.cwd())
    return _overlay(values, given)


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes())[0])
    except OSError as error:
        raise UsageError(f"Cannot read the configuration {path}: {error.strerror}. Check --config.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f'{path} is not valid TOML: {error}. Lines look like: method = "robust"') from None


def _anchor(values: dict[str, Any], base: Path) -> dict[str, Any]:
    """Make paths absolute, so that workers and later commands find them from anywhere."""
    result = dict(values)
    for key, value in values.items():
        if key == "weather" and isinstance(value, dict | Weather):
            result[key] = _anchor(dict(value), base)
        elif key == "aerosol":
            found = _aerosol(value)
            is_paths = isinstance(found, tuple) and all(isinstance(item, str | PathLike) for item in found)
            result[key] = (
                tuple((base / Path(item).expanduser()).resolve() for item in found) if is_paths else found
            )
        elif key in _WORDS_FOR_PATHS and isinstance(value, str | PathLike):
            if (word := _lower(value)) in _WORDS_FOR_PATHS[key]:
                result[key] = None if word == "none" else word
            elif not (key == "turbidity" and _is_number(value)):
                result[key] = (base / Path(value).expanduser()).resolve()
    return result


def _overlay(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Options set single keys of [image], so that table is merged; [weather] is one choice, and is replaced."""
    result = {**below, **above}
    if isinstance(below.get("image"), dict) and isinstance(above.get("image"), dict):
        result["image"] = below["image"] | above["image"]
    return result


def _explain(error: Mapping[str, Any]) -> str:
    where = [str(part) for part in error["loc"]]
    tables: dict[str, type[BaseModel]] = {"weather": Weather, "image": ImageFile}
    table = tables.get(where[0], Config) if where[1:] else Config
    if error["type"] == "extra_forbidden":
        return str(unknown("key", where[-1], table.model_fields))
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    if not where:
        return f"{message}."
    field = table.model_fields.get(where[-1]) or Config.model_fields.get(where[0])
    unit = f" ({field.description})" if field and field.description else ""
    return f"{'.'.join(where)} = {error['input']!r}: {message}{unit}."
