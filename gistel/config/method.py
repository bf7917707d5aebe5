"""The settings that choose a method and vary its constants. The methods themselves are in `gistel.methods`."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Protocol, Self, runtime_checkable

from pydantic import BeforeValidator, Field, ValidationError

from gistel import user_code
from gistel.config.tables import SettingsGroup
from gistel.errors import UsageError, unknown

BUILT_IN_NAMES = "robust", "published"
ENTRY_POINTS = "gistel.methods"
CLOUD_ALBEDO_LIMITS = 0.3, 1.5  # wide enough for a sensor that reads far too dark or too bright


@runtime_checkable
class MethodObject(Protocol):
    """The part of `gistel.Method`'s interface that the settings use."""

    @property
    def has_own_sky(self) -> bool: ...

    def refreshed(self) -> "MethodObject": ...

    def as_setting(self) -> str | dict[str, Any]: ...


@dataclass(frozen=True)
class StoredMethod:
    """A variant of a method as a run folder stores it, without the code of the user's functions."""

    text: str  # JSON

    @property
    def has_own_sky(self) -> bool:
        return bool(self.as_setting().get("has_own_sky"))

    def refreshed(self) -> Self:
        return self

    def as_setting(self) -> dict[str, Any]:
        return dict(json.loads(self.text))


def parse_method(value: Any) -> str | MethodObject:
    """Return the name of a built-in method, or else an object: the user's, another package's, or a remembered one."""
    if isinstance(value, Mapping):
        return StoredMethod(json.dumps(value, sort_keys=True, default=str))
    if isinstance(value, MethodObject):
        setting = value.as_setting()
        return setting if isinstance(setting, str) else value.refreshed()
    if not isinstance(value, str):
        raise ValueError(
            "give a name, or a variant such as gistel.methods.ROBUST.replace(response=your_function)"
        )
    if value.strip().lower() in BUILT_IN_NAMES:
        return value.strip().lower()
    installed = user_code.installed(ENTRY_POINTS)
    if value not in installed:
        raise unknown("method", value, [*BUILT_IN_NAMES, *installed])
    if not isinstance(installed[value], MethodObject):
        raise ValueError("its entry point is no gistel.Method")
    named: MethodObject = installed[value].replace(name=value)
    return named


def has_own_sky(method: str | MethodObject) -> bool:
    return method == "published" if isinstance(method, str) else method.has_own_sky


def _period(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    if value is None:
        return None
    days = re.split(r"\s*(?:[,/]|\sto\s|\s)\s*", value.strip()) if isinstance(value, str) else value
    try:
        first, last = (date.fromisoformat(str(day)[:10]) for day in days)
    except (TypeError, ValueError):
        raise ValueError("give the first and the last day, as in 2021-01-01,2021-12-31; or all") from None
    if last < first:
        raise ValueError("its last day lies before its first; swap them")
    return first, last


def _albedo(value: Any) -> Any:
    if value is None or str(value).strip().lower() == "auto":
        return value and "auto"
    low, high = CLOUD_ALBEDO_LIMITS
    if not re.fullmatch(r"\d*\.?\d+", str(value).strip()) or not low <= float(value) <= high:
        raise ValueError(f"give auto, or a fraction from {low} to {high}; thick cloud has about 0.8")
    return float(value)


class MethodConstants(SettingsGroup):
    """The constants of a method that are also settings. None stands for the method's own value."""

    k0: float | None = Field(default=None, ge=0, le=0.9, description="Kt under Rn; the paper has 0.2")
    reference_days: int | None = Field(default=None, ge=7, le=365, description="days")
    reference_period: Annotated[tuple[date, date] | Literal["all"] | None, BeforeValidator(_period)] = None
    cloud_albedo: Annotated[float | Literal["auto"] | None, BeforeValidator(_albedo)] = None
    cloud_height: float | None = Field(default=None, ge=0, le=15, description="km")


def checked_constants(values: Mapping[str, Any]) -> dict[str, Any]:
    """Validate a method's constants and return them in their standard types. Raise UsageError for a wrong one."""
    for name, value in values.items():
        if value is None:
            raise UsageError(f"{name} is None. Give it a value, or leave it out.")
    try:
        return MethodConstants(**values).model_dump(exclude_unset=True)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise UsageError(f"Wrong value: {first['loc'][0]} = {first['input']!r}: {cause}.") from None


def shown(setting: object) -> str:
    """Return a stored setting as short text. A variant of a method is shown as its name and its own functions."""
    if not (isinstance(setting, dict) and "samples" in setting):
        return str(setting)
    functions = [f"{field} = {value['name']}" for field, value in setting.items() if isinstance(value, dict)]
    return ", with ".join([f"a variant named {setting['name']}", *functions])
