"""One registry per kind of model. A model's inputs are the parameters of its function."""

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from gistel import user_code
from gistel.errors import UsageError, unknown
from gistel.models.quantities import QUANTITIES, check
from gistel.physics.arrays import Array
from gistel.text import canonical
from gistel.user_code import UserCode

P = ParamSpec("P")
R = TypeVar("R")


class Irradiance(NamedTuple):
    """Global, direct normal and diffuse irradiance [W/m²]; None for what a model does not give."""

    ghi: Array
    dni: Array = None
    dhi: Array = None


def _checked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Check that a model's arguments are within their ranges, and return them with lists turned into arrays."""
    for name, values in arguments.items():
        check(name, values)
    return {name: np.array(v, float) if isinstance(v, list | tuple) else v for name, v in arguments.items()}


@dataclass(frozen=True)
class Model:
    """A registered model. Call it with inputs by name; `inputs` gives their units and `required` the needed ones."""

    name: str
    kind: str
    function: Callable[..., Any]
    source: str
    valid: str
    caveat: str = ""
    gives: str = ""
    coefficients: int = 0  # how many must be fitted
    # Maps take a clear sky from a table if it depends only on the sun, the pressure, the water vapour and
    # this measure of the aerosol: "aod550" or "angstrom_beta". See retrieval/tables.py.
    table_aerosol: str = ""

    @functools.cached_property
    def _parameters(self) -> dict[str, inspect.Parameter]:
        return {n: p for n, p in inspect.signature(self.function).parameters.items() if n in QUANTITIES}

    @property
    def digest(self) -> str:
        """The digest of a user's model as it is now; empty for one of gistel's."""
        if user_code.is_ours(self.function):
            return ""
        return f"{UserCode.of(self.function).digest} {self.table_aerosol}"

    @property
    def inputs(self) -> dict[str, str]:
        """The unit of each input, by name."""
        return {name: QUANTITIES[name].unit for name in self._parameters}

    @functools.cached_property
    def required(self) -> list[str]:
        return [name for name, parameter in self._parameters.items() if parameter.default is parameter.empty]

    def select(self, available: Mapping[str, Array]) -> dict[str, Array]:
        """Return the model's arguments from `available`. Raise UsageError if a required one is missing."""
        if absent := [name for name in self.required if name not in available]:
            needs = "; ".join(f"{n} ({QUANTITIES[n].meaning}, {QUANTITIES[n].unit})" for n in absent)
            raise UsageError(f"The model {self.name} needs {needs}.")
        return {name: available[name] for name in self._parameters if name in available}

    def __call__(self, **available: Array) -> Any:
        """Run on the inputs that the model takes, after checking their ranges; the others are ignored."""
        arguments = _checked(self.select(available))
        if self.coefficients:
            if available.get("coefficients") is None:
                raise UsageError(
                    f"{self.name} has no published coefficients. Get them from `gistel model fit`."
                )
            arguments["coefficients"] = available["coefficients"]
        return self.function(**arguments)


def _load_plugins() -> None:
    """Import the modules that other packages name as entry points. Their decorators register their models."""
    user_code.installed("gistel.models")


class Registry(Mapping[str, Model]):
    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._models: dict[str, Model] = {}
        self.functions: dict[str, Callable[..., Any]] = {}

    def __getitem__(self, name: str) -> Model:
        if name not in self._models:
            _load_plugins()
        return self._models[name]

    def __iter__(self) -> Iterator[str]:
        _load_plugins()
        return iter(sorted(self._models))

    def __len__(self) -> int:
        _load_plugins()
        return len(self._models)

    def find(self, name: str) -> Model:
        """Return the model of that name, in any case, with hyphens or underscores. Raise UsageError if unknown."""
        key = canonical(name)
        if key not in self:
            raise UsageError(
                f"{unknown(f'{self.kind} model', name, self)} A model of your own must be registered first, "
                "or its package installed."
            )
        return self[key]

    def add(self, model: Model) -> None:
        self._models[model.name] = model

    def register(
        self,
        source: str,
        valid: str,
        caveat: str = "",
        gives: str = "",
        coefficients: int = 0,
        *,
        table_aerosol: str = "",
    ) -> Callable[[Callable[P, R]], Callable[P, R]]:
        """Decorate a function to list it under its name, check its inputs and document its caveat."""

        def decorate(function: Callable[P, R]) -> Callable[P, R]:
            name = function.__name__
            signature = inspect.signature(function)
            for key, parameter in signature.parameters.items():
                if key not in (*QUANTITIES, "coefficients") and parameter.default is parameter.empty:
                    raise TypeError(
                        f"{name} needs {key}, which no caller can give. Add it to models/quantities.py."
                    )
            model = Model(
                name, self.kind, function, source, valid, caveat, gives, coefficients, table_aerosol
            )
            self.add(model)

            @functools.wraps(function)
            def checked(*args: P.args, **kwargs: P.kwargs) -> R:
                bound = signature.bind(*args, **kwargs)
                bound.arguments.update(_checked(bound.arguments))
                return function(*bound.args, **bound.kwargs)

            parameters = [f"{n} : {QUANTITIES[n].meaning} [{unit}]" for n, unit in model.inputs.items()]
            parts = [inspect.getdoc(function), "\n".join(["Parameters", "-" * 10, *parameters])]
            notes = " ".join(filter(None, [f"Source: {source}. Valid for {valid}.", caveat]))
            checked.__doc__ = "\n\n".join([*filter(None, parts), f"Notes\n-----\n{notes}"])
            self.functions[name] = checked
            return checked

        return decorate


CLEAR_SKY = Registry("clear-sky")
TRANSPOSITION = Registry("transposition")
MONTHLY = Registry("monthly")
REGISTRIES = CLEAR_SKY, TRANSPOSITION, MONTHLY


def users_models() -> list[Model]:
    """Return the models that the user has registered, to send to workers, which do not run the user's program."""
    every = (model for registry in REGISTRIES for model in registry.values())
    theirs = (model for model in every if not user_code.is_ours(model.function))
    return [replace(model, function=UserCode.of(model.function)) for model in theirs]


def add(models: Iterable[Model]) -> None:
    by_kind = {registry.kind: registry for registry in REGISTRIES}
    for model in models:
        by_kind[model.kind].add(model)


def find(name: str) -> Model:
    """Return the model of that name from any registry. Raise UsageError if it is unknown."""
    for registry in REGISTRIES:
        if canonical(name) in registry:
            return registry.find(name)
    raise unknown("model", name, [known for registry in REGISTRIES for known in registry])
