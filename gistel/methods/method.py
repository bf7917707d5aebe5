"""The retrieval method from reflectance to Kt, as one immutable value."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np

from gistel.config.method import MethodConstants, checked_constants
from gistel.errors import UsageError, unknown, warn
from gistel.physics import gistel, published, robust, shadows
from gistel.physics.arrays import Floats
from gistel.user_code import UserCode

Function = Callable[[Floats], Floats]

HIGHEST_KT = 1.5  # a response is cut off at 0 and at this
FUNCTIONS = "ground", "cloud", "response"  # the fields that hold a function
CONSTANTS = tuple(MethodConstants.model_fields)  # the fields that are also settings
BUILT_IN: dict[str, Function] = {
    function.__name__: function
    for function in (robust.typical_ground, published.minimum, published.maximum, gistel.linear_response)
}


@dataclass(frozen=True)
class Method:
    """A way from reflectance to Kt. Start from `gistel.methods.ROBUST` or `PUBLISHED`, and vary it with `replace`.

    `samples` says what Rc and Rn are made from. With "window", these are the reflectance factors of one time of day
    on `reference_days` days around a date. With "noon", they are Rib at noon on all days of `reference_period`.
    `ground` and `cloud` take the samples as (day, cell), with NaN for missing ones, and return Rc and Rn by cell.
    Without `cloud`, Rn is that of a thick layer with the `cloud_albedo`.

    `response` turns the cloud index n = (Rib − Rc)/(Rn − Rc) into Kt. `k0` is Kt at n = 1, and `least_kt` is where
    the built-in, linear response ends.

    Kt at a cell is taken from where a cloud `cloud_height` km above the ground would appear if it shaded that cell,
    after a Gaussian `smoothing` of so many km. A height of 0 turns both off. `has_own_sky` ties the method to the
    paper's clear sky.

    Examples
    --------
    >>> gistel.methods.ROBUST.replace(k0=0.3).kt([0, 0.5, 1]).round(2).tolist()
    [1.0, 0.65, 0.3]
    """

    name: str
    samples: Literal["window", "noon"]
    ground: Function
    cloud: Function | None
    response: Function = gistel.linear_response
    k0: float = gistel.K0
    least_kt: float = 1.0  # any value above k0 means k0
    reference_days: int = 31
    reference_period: tuple[date, date] | Literal["all"] = "all"
    cloud_albedo: float | Literal["auto"] = "auto"
    cloud_height: float = 0.0
    smoothing: float = shadows.SMOOTHING
    has_own_sky: bool = False

    def __post_init__(self) -> None:
        if self.samples not in ("window", "noon"):
            raise unknown("kind of samples", str(self.samples), ("window", "noon"))
        if not 0 <= self.least_kt <= 1:
            raise UsageError(f"least_kt is {self.least_kt}, but must lie between 0 and 1.")
        if not 0 <= self.smoothing <= 50:
            raise UsageError(f"smoothing is {self.smoothing}, but must lie between 0 and 50 km.")
        for field in FUNCTIONS:
            function = getattr(self, field)
            if field == "cloud" and function is None:
                if self.samples == "noon":
                    raise UsageError(
                        'With samples="noon", Rn needs a function as `cloud`. Or start from PUBLISHED.'
                    )
                continue
            if not callable(function):
                raise UsageError(f"{field} must be a function of a NumPy array, not {function!r}.")
            if not isinstance(function, UserCode) and function not in BUILT_IN.values():
                object.__setattr__(self, field, UserCode.of(function))
        # The k0 of a user's response is whatever that gives.
        names = [name for name in CONSTANTS if name != "k0" or self.is_linear]
        for name, value in checked_constants({name: getattr(self, name) for name in names}).items():
            object.__setattr__(self, name, value)

    @property
    def is_linear(self) -> bool:
        return self.response is gistel.linear_response

    @property
    def constants(self) -> dict[str, Any]:
        """The settings that have an effect on this method, with their values."""
        names = ["k0"]
        if (
            self.samples == "window" or self.cloud_height
        ):  # a setting never turns on the shadow correction for the paper's method
            names.append("cloud_height")
        if self.samples == "noon":
            names.append("reference_period")
        else:
            names.append("reference_days")
            if self.cloud is None:
                names.append("cloud_albedo")
        return {name: getattr(self, name) for name in names}

    @property
    def user_code(self) -> dict[str, UserCode]:
        """The user's own functions, by field."""
        functions = {field: getattr(self, field) for field in FUNCTIONS}
        return {field: function for field, function in functions.items() if isinstance(function, UserCode)}

    def replace(self, **changes: Any) -> "Method":
        """Return a variant with other values of some fields. A new `response` brings its own `k0`."""
        fields = [field.name for field in dataclasses.fields(self)]
        for name in changes.keys() - fields:
            raise unknown("field of a method", name, fields)
        variant = dataclasses.replace(self, **changes)
        if "k0" in changes and not variant.is_linear:
            raise UsageError("k0 has no effect on a response of your own. Change that function instead.")
        if "response" in changes and not variant.is_linear:
            variant = dataclasses.replace(variant, k0=_tried_k0(variant))
        return variant

    def kt(self, cloud_index: Any) -> Floats:
        """Return Kt for an array of the cloud index."""
        n = (
            np.asarray(cloud_index, float)
            if isinstance(cloud_index, list | tuple)
            else np.asarray(cloud_index)
        )
        if self.is_linear:
            return np.asarray(gistel.linear_response(n, self.k0, min(self.least_kt, self.k0)))
        return np.where(np.isnan(n), n, _responded(self.response, n).clip(0, HIGHEST_KT))

    def require_code(self, *fields: str) -> None:
        """Raise GistelError if one of these fields holds a user's function that is known only by its name."""
        for field in self.user_code.keys() & fields:
            self.user_code[field].required()

    def refreshed(self) -> "Method":
        """Return the method with new digests of the user's functions, since the variables they use may have changed."""
        functions = {field: UserCode.of(code) for field, code in self.user_code.items() if code.function}
        return self.replace(
            **{field: code for field, code in functions.items() if code != getattr(self, field)}
        )

    def as_setting(self) -> str | dict[str, Any]:
        """Return what a run folder remembers: the name of a built-in method, or else all fields as JSON."""
        if self in (ROBUST, PUBLISHED):
            return self.name
        return {field.name: as_json(getattr(self, field.name)) for field in dataclasses.fields(self)}


def as_json(value: Any) -> Any:
    """Return the value of a method's field in a form that JSON can hold."""
    if isinstance(value, UserCode):
        return {"name": value.name, "digest": value.digest}
    if isinstance(value, tuple):
        return [str(day) for day in value]
    return value.__name__ if callable(value) else value


def _responded(response: Function, n: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        kt = np.asarray(response(n), n.dtype if n.dtype.kind == "f" else float)
    if kt.shape != n.shape:
        raise UsageError(f"The response {response!r} must return one Kt for each value of the cloud index.")
    return kt


def _tried_k0(method: Method) -> float:
    """Try a user's response on an array of cloud indices, and return its Kt at n = 1.

    Raise UsageError if it fails or gives no finite Kt, and warn if Kt will be clipped.
    """
    n = np.arange(-5, 21).reshape(2, -1) / 10
    try:
        kt = _responded(method.response, n.copy())
    except UsageError:
        raise
    except (TypeError, ValueError) as error:
        raise UsageError(
            f"The response {method.response!r} fails on an array ({error}). It takes the cloud index alone, as a NumPy "
            "array of any shape: use np.where or np.select in place of `if`."
        ) from error
    if not np.isfinite(kt).all():
        raise UsageError(
            f"The response {method.response!r} gives no Kt for a cloud index of {n[~np.isfinite(kt)][0]:g}. "
            "The index is negative where a pixel is darker than Rc, and above 1 where it is brighter than Rn."
        )
    if kt.min() < 0 or kt.max() > HIGHEST_KT:
        warn(
            f"The response {method.response!r} runs from {kt.min():.2f} to {kt.max():.2f} for a cloud index from -0.5 "
            f"to 2. Kt is cut off at 0 and {HIGHEST_KT}. Clip it yourself if you mean other limits."
        )
    return round(float(kt[n == 1].clip(0, HIGHEST_KT)[0]), 6)


ROBUST = Method(
    "robust",
    "window",
    robust.typical_ground,
    None,
    least_kt=gistel.LEAST_KT,
    cloud_height=shadows.CLOUD_HEIGHT,
)
PUBLISHED = Method("published", "noon", published.minimum, published.maximum, has_own_sky=True)
