"""Options override the TOML file, which overrides what the run folder remembers."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from gistel.config.method import MethodConstants, MethodObject
from gistel.config.settings import (
    WORDS_FOR_PATHS,
    Config,
    PathArg,
    is_number,
    lower,
    parse_aerosol,
    parse_boundary,
)
from gistel.config.tables import Weather
from gistel.errors import UsageError
from gistel.text import canonical, decode


def load(
    config: Config | PathArg | None = None,
    options: Mapping[str, Any] | None = None,
    remembered: Mapping[str, Any] | None = None,
) -> Config:
    """Return the Config from options, a file and remembered settings, in that precedence. None means not given."""
    return merge(stated(config, options), remembered or {}, config)


def merge(
    asked: Mapping[str, object], remembered: Mapping[str, object], config: Config | PathArg | None
) -> Config:
    """Return the validated Config of `asked` over `remembered`. `config` is only named in error messages."""
    try:
        return Config(**overlay(_still_meant(remembered, asked), asked))
    except UsageError as error:
        if config and not isinstance(config, Config):
            raise UsageError(f"{error} The settings come from {config} and the options.") from None
        raise


def _still_meant(remembered: Mapping[str, object], asked: Mapping[str, object]) -> Mapping[str, object]:
    """Return the remembered settings, with those reset that the new ones supersede.

    A method object resets the method's constants. A new turbidity resets the aerosol. A new aerosol, or REST2, resets
    the turbidity, clear sky and separation, unless an aerosol was remembered.
    """
    if isinstance(asked.get("method"), MethodObject):
        remembered = {**remembered, **dict.fromkeys(MethodConstants.model_fields)}
    if "turbidity" in asked and "aerosol" not in asked:
        return {**remembered, "aerosol": "auto"}
    wants_dust = "aerosol" in asked or canonical(asked.get("clear_sky")) == "rest2"
    if wants_dust and remembered.get("aerosol", "auto") == "auto":
        return {**remembered, **dict.fromkeys(("turbidity", "clear_sky", "separation"), "auto")}
    return remembered


def period(start: Any, end: Any) -> Config:
    """Return a validated Config that holds only `start` and `end`."""
    return load(options={"start": start, "end": end})


def stated(config: Config | PathArg | None, options: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return the settings that a file and options give, with absolute paths, but not yet validated."""
    if isinstance(config, Config):
        values = _anchor(config.model_dump(exclude_unset=True), Path.cwd())
        if "method" in values:
            values["method"] = config.method  # with its functions, which a dump has only by name
    else:
        values = _anchor(_read(Path(config)), Path(config).parent) if config else {}
    given = _anchor({key: value for key, value in (options or {}).items() if value is not None}, Path.cwd())
    return overlay(values, given)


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
            found = parse_aerosol(value)
            is_paths = isinstance(found, tuple) and all(isinstance(item, str | PathLike) for item in found)
            result[key] = (
                tuple((base / Path(item).expanduser()).resolve() for item in found) if is_paths else found
            )
        elif key == "boundary":
            boundary = parse_boundary(value, base)
            result[key] = (
                (base / Path(boundary).expanduser()).resolve() if isinstance(boundary, PathLike) else boundary
            )
        elif key in WORDS_FOR_PATHS and isinstance(value, str | PathLike):
            if (word := lower(value)) in WORDS_FOR_PATHS[key]:
                result[key] = None if word == "none" else word
            elif not (key == "turbidity" and is_number(value)):
                result[key] = (base / Path(value).expanduser()).resolve()
    return result


def overlay(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of `below`, overridden by `above`. Tables are merged key by key, except [weather]."""
    result = {**below, **above}
    for name in ("image", "pv", "uncertainty"):
        if isinstance(below.get(name), dict) and isinstance(above.get(name), dict):
            result[name] = below[name] | above[name]
    return result
