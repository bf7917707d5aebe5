"""The settings of a run, and what follows from them."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, Self, TypeAlias, runtime_checkable

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    InstanceOf,
    ValidationError,
    field_serializer,
    model_validator,
)

from gistel.config.method import MethodConstants, MethodObject, has_own_sky, parse_method
from gistel.config.sky import AerosolSource, SkyChoice, TurbiditySource, choose_sky
from gistel.config.tables import ImageFile, Plant, Uncertainty, Weather
from gistel.errors import UsageError, unknown
from gistel.text import canonical

PathArg: TypeAlias = str | PathLike[str]
TimeArg: TypeAlias = str | date | np.datetime64

ALGERIA_BOX = (-9.0, 18.9, 12.0, 37.2)
# These concern one command, and are not remembered.
TRANSIENT = ("start", "end", "workers", "scheduler", "reader", "strict")
# The keys that take a path, and the words that may stand in its place.
WORDS_FOR_PATHS = {
    "file": ("none",),
    "references": ("none",),
    "turbidity": ("auto", "pvlib", "capderou"),
    "aerosol": ("auto", "cams"),
}


@runtime_checkable
class DaskClient(Protocol):
    """A `distributed.Client`, recognised by its methods, since importing `distributed` takes a second."""

    def submit(self, func: Any, *args: Any, **kwargs: Any) -> Any: ...

    def nthreads(self) -> Any: ...


def lower(value: Any) -> Any:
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


def is_number(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"\s*-?(\d+\.?\d*|\.\d+)\s*", value))


def _turbidity(value: Any) -> Any:
    return float(value) if is_number(value) else value


def parse_aerosol(value: Any) -> Any:
    """Parse the setting `aerosol` into a keyword ("auto" or "cams"), an optical depth, or a tuple of paths."""
    items = list(value) if isinstance(value, list | tuple) else [value]
    if len(items) == 1 and not isinstance(items[0], PathLike):
        word = lower(items[0])
        if not isinstance(word, str) or word in WORDS_FOR_PATHS["aerosol"] or is_number(word):
            return _turbidity(word)
    return tuple(items)


def parse_boundary(value: Any, base: Path = Path()) -> Any:
    """Parse the setting `boundary` into a path, a name such as a wilaya's, or None for "none".

    It is a path if it has an extension or a folder, or if such a file exists.
    """
    if isinstance(value, bool) or not isinstance(value, str | int):
        return value
    word = str(value).strip().lower()
    if word not in ("none", "algeria") and (re.search(r"[./\\]", word) or (base / str(value)).is_file()):
        return Path(str(value))
    return None if word == "none" else word


def moment(value: Any, end: bool = False) -> datetime | None:
    """Return a naive UTC datetime from ISO text, a date or a time. With `end`, a bare date means that day's end."""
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


class Config(MethodConstants):
    """Every setting of `gistel.run`; docs/configuration.md describes them."""

    method: Annotated[str | InstanceOf[MethodObject], BeforeValidator(parse_method)] = "robust"
    channel: Annotated[
        Literal["auto", "VIS006", "VIS008", "HRV", "IR_016", "VIS"], BeforeValidator(_channel)
    ] = "auto"
    calibration: Annotated[Literal["meirink-2023", "nominal"], BeforeValidator(lower)] = "meirink-2023"
    resolution: float = Field(default=0.03, ge=0.005, le=5, description="degrees")
    bbox: tuple[float, float, float, float] | None = Field(
        default=None, description="west, south, east, north"
    )
    boundary: Annotated[str | Path | None, BeforeValidator(parse_boundary)] = None
    clear_sky: Annotated[str, BeforeValidator(canonical)] = "auto"
    aerosol: Annotated[Literal["auto", "cams"] | float | tuple[Path, ...], BeforeValidator(parse_aerosol)] = (
        Field(default="auto", union_mode="left_to_right")
    )
    turbidity: Annotated[Literal["auto", "pvlib", "capderou"] | float | Path, BeforeValidator(_turbidity)] = (
        Field(default="auto", union_mode="left_to_right")
    )
    separation: Annotated[Literal["auto", "hammer", "disc", "erbs"], BeforeValidator(lower)] = "auto"
    min_elevation: float = Field(default=10.0, ge=3, le=30, description="degrees")
    models: Annotated[tuple[str, ...], BeforeValidator(_names)] = ("hoyt", "liu_jordan")
    use_flagged: bool = False
    every: int | None = Field(default=None, ge=1, le=1440, description="minutes")
    geotiff: bool = True
    pictures: bool = True
    references: Path | None = None
    weather: Weather = Weather()
    image: ImageFile = ImageFile()
    pv: Plant = Plant()
    uncertainty: Uncertainty = Uncertainty()

    start: Annotated[datetime | None, BeforeValidator(lambda value: moment(value))] = None
    end: Annotated[datetime | None, BeforeValidator(lambda value: moment(value, end=True))] = None
    workers: int | None = Field(default=None, ge=1, le=1024)
    scheduler: str | InstanceOf[DaskClient] | None = None
    reader: Annotated[Literal["windowed", "satpy"], BeforeValidator(lower)] = "windowed"
    strict: bool = False

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise UsageError("Wrong setting: " + " ".join(map(_explain, error.errors()))) from None

    @field_serializer("method")
    def _method_as_setting(self, method: str | MethodObject) -> str | dict[str, Any]:
        return method if isinstance(method, str) else method.as_setting()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bbox:
            west, south, east, north = self.bbox
            if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
                raise ValueError("bbox must be west, south, east, north in degrees, as in -9 18.9 12 37.2")
        if self.start and self.end and self.end < self.start:
            raise ValueError("end lies before start; swap them")
        if isinstance(self.turbidity, float) and not 1 <= self.turbidity <= 15:
            raise ValueError("turbidity must lie between 1 and 15; 3 is a clean sky and 6 a dusty one")
        if self.aerosol == () or (isinstance(self.aerosol, float) and not 0 <= self.aerosol <= 5):
            raise ValueError(
                "aerosol must be cams, files, or a depth from 0 to 5; 0.05 is clean air and 2 a storm"
            )
        if has_own_sky(self.method) and self.clear_sky not in ("auto", "gistel"):
            raise ValueError(
                "the published method has its own clear sky; use --clear-sky auto or --method robust"
            )
        return self

    @property
    def sky(self) -> SkyChoice:
        """The models and the inputs that these settings choose."""
        return choose_sky(
            has_own_sky=has_own_sky(self.method),
            clear_sky=self.clear_sky,
            separation=self.separation,
            turbidity=self.turbidity,
            aerosol=self.aerosol,
            weather=self.weather,
            ground_models=self.models,
        )

    # The next six properties are public aliases of the fields of `sky`, kept for users' programs.

    @property
    def sees_dust(self) -> bool:
        return self.sky.maps_aerosol

    @property
    def clear_sky_model(self) -> str:
        return self.sky.clear_sky

    @property
    def separation_model(self) -> str:
        return self.sky.separation

    @property
    def linke(self) -> TurbiditySource:
        return self.sky.turbidity

    @property
    def depth(self) -> AerosolSource | None:
        return self.sky.aerosol

    @property
    def uses_aerosol(self) -> bool:
        return self.sky.uses_aerosol

    @property
    def mask(self) -> str | Path | None:
        """The boundary that masks the grid; None for a user's own box without one, which is mapped whole."""
        return self.boundary or ("algeria" if self.bbox in (None, ALGERIA_BOX) else None)

    @property
    def box(self) -> tuple[float, float, float, float] | None:
        """The bounding box to map, or None to take it from the boundary."""
        return self.bbox or (ALGERIA_BOX if self.mask == "algeria" else None)

    def atmosphere_paths(self) -> dict[str, tuple[Path, ...]]:
        """Return the files, folders or patterns that describe the atmosphere, by the setting that names them."""
        named = {
            "aerosol": self.aerosol if isinstance(self.aerosol, tuple) else (),
            "turbidity": (self.turbidity,) if isinstance(self.turbidity, Path) else (),
            "weather": (self.weather.file,) if self.weather.file else (),
        }
        return {setting: paths for setting, paths in named.items() if paths}

    def files(self) -> list[Path]:
        """Return the user's files that these settings name."""
        boundary = [self.boundary] if isinstance(self.boundary, Path) else []
        return boundary + [path for paths in self.atmosphere_paths().values() for path in paths]

    def covers(self, slot: str) -> bool:
        """Return whether a slot, written as 2021-06-30T12:00, lies between `start` and `end`."""
        return (self.start or datetime.min) <= datetime.fromisoformat(slot) <= (self.end or datetime.max)

    def fixed(self) -> dict[str, object]:
        """Return the settings that the ingested images depend on, which can never change in a run folder."""
        plain = {name: getattr(self, name) for name in ("resolution", "channel", "calibration")}
        return plain | {"bbox": self.box, "boundary": self.mask}

    def remembered(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude=set(TRANSIENT))


def _explain(error: Mapping[str, Any]) -> str:
    where = [str(part) for part in error["loc"]]
    tables: dict[str, type[BaseModel]] = {
        "weather": Weather,
        "image": ImageFile,
        "pv": Plant,
        "uncertainty": Uncertainty,
    }
    table = tables.get(where[0], Config) if where[1:] else Config
    if error["type"] == "extra_forbidden":
        return str(unknown("key", where[-1], table.model_fields))
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    if not where:
        return f"{message}."
    field = table.model_fields.get(where[-1]) or Config.model_fields.get(where[0])
    unit = f" ({field.description})" if field and field.description else ""
    return f"{'.'.join(where)} = {error['input']!r}: {message}{unit}."
