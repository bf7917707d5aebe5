"""The method that a run's settings select, and its description for output attributes and digests."""

import dataclasses
from typing import Any

from gistel import user_code
from gistel.config import Config
from gistel.config.method import ENTRY_POINTS, StoredMethod
from gistel.errors import UsageError
from gistel.methods.method import BUILT_IN, CONSTANTS, FUNCTIONS, PUBLISHED, ROBUST, Method, as_json
from gistel.user_code import UserCode

_BY_NAME = {method.name: method for method in (ROBUST, PUBLISHED)}


def _from_folder(fields: dict[str, Any]) -> Method:
    """Rebuild a method from its stored fields.

    A user's function is restored only if an installed method of that name has it.
    """
    installed = user_code.installed(ENTRY_POINTS).get(fields.get("name", ""))
    available = installed.user_code if isinstance(installed, Method) else {}
    try:
        for field in FUNCTIONS:
            stored = fields[field]
            fields[field] = UserCode(**stored) if isinstance(stored, dict) else stored and BUILT_IN[stored]
        method = Method(**fields)
    except (KeyError, TypeError) as error:
        raise UsageError(
            f"The setting method is no method ({error!r}). Give its name, such as robust."
        ) from None
    return method.replace(
        **{
            field: available[field]
            for field, code in method.user_code.items()
            if field in available and available[field].name == code.name
        }
    )


def _chosen(config: Config) -> Method:
    if isinstance(config.method, str):
        return _BY_NAME[config.method]
    if isinstance(config.method, StoredMethod):
        return _from_folder(config.method.as_setting())
    assert isinstance(config.method, Method)
    return config.method


def method_of(config: Config) -> Method:
    """Return the method in force: the chosen one, with the constants that the settings state."""
    method = _chosen(config)
    stated = {name: getattr(config, name) for name in method.constants if getattr(config, name) is not None}
    if not method.is_linear:
        stated.pop("k0", None)
    if not config.sky.lets_kt_fall_below_k0:
        stated["least_kt"] = 1.0
    return method.replace(**stated)


def _fields_in_use(config: Config) -> list[str]:
    """Return the fields that have an effect on the method in force, with this sky."""
    method = method_of(config)
    fields = [*method.constants, *FUNCTIONS, "has_own_sky"]
    if method.cloud_height:
        fields.append("smoothing")
    if method.is_linear and config.sky.lets_kt_fall_below_k0:
        fields.append("least_kt")
    return fields


def _base(method: Method) -> Method:
    return PUBLISHED if method.samples == "noon" else ROBUST


def idle_settings(config: Config) -> list[str]:
    """Return the names of the method's constants that the settings give, but that have no effect on it."""
    method = method_of(config)
    used = [name for name in method.constants if name != "k0" or method.is_linear]
    return [name for name in CONSTANTS if getattr(config, name) is not None and name not in used]


def idle_fields(config: Config) -> list[str]:
    """Return the names of the fields that a user's variant changes, but that have no effect."""
    variant = _chosen(config)
    idle = {*CONSTANTS, "least_kt", "smoothing"}.difference(_fields_in_use(config))
    defaults = (ROBUST, PUBLISHED)
    return sorted(
        name for name in idle if all(getattr(variant, name) != getattr(ours, name) for ours in defaults)
    )


def _text(value: Any) -> str:
    return (
        " to ".join(map(str, value)) if isinstance(value, tuple) else str(getattr(value, "__name__", value))
    )


def described(config: Config) -> dict[str, str]:
    """Return the output attributes that name the method, its constants, and its changes from the built-in one."""
    method = method_of(config)
    base = _base(method)
    values = {name: getattr(method, name) for name in _fields_in_use(config)}
    changes = [f"{name} = {_text(value)}" for name, value in values.items() if value != getattr(base, name)]
    constants = {name: _text(value) for name, value in method.constants.items()}
    return {"method": method.name, "method_changes": "; ".join(changes) or "none", **constants}


def reference_attributes(config: Config) -> dict[str, str]:
    """Return the attributes of a file of references: only the settings on which the references depend."""
    method = method_of(config)
    values = {name: getattr(method, name) for name in of_references(method)}
    return {"method": _base(method).name} | {
        name: _text(value) for name, value in values.items() if value is not None
    }


def of_references(method: Method) -> dict[str, Any]:
    """Return the values on which Rc and Rn depend, for a digest."""
    constants = [name for name in method.constants if name not in ("k0", "cloud_height")]
    return {name: as_json(getattr(method, name)) for name in ("samples", "ground", "cloud", *constants)}


def of_maps(method: Method) -> dict[str, Any]:
    """Return the values on which Kt and the maps' attributes depend, for a digest."""
    fields = [field.name for field in dataclasses.fields(method) if field.name not in CONSTANTS]
    return {name: as_json(getattr(method, name)) for name in (*fields, *method.constants)}
