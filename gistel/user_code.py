"""Find a user's own functions, identify them by a digest, and send them to workers that cannot import them."""

import pickle
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from gistel import code_digest
from gistel.errors import GistelError, warn
from gistel.threads import ONE_AT_A_TIME


def is_ours(function: object) -> bool:
    return str(getattr(function, "__module__", "")).startswith("gistel.") and not isinstance(
        function, UserCode
    )


class UserCode:
    """A user's function with a digest of its code. Two are equal if their digests are.

    A run folder keeps only the name and the digest. So one that is read from a folder has no `function`.
    """

    def __init__(
        self,
        name: str,
        digest: str,
        function: Callable[..., Any] | None = None,
        modules: tuple[str, ...] = (),
    ) -> None:
        self.name = name
        self.digest = digest
        self.function = function
        self._modules = modules  # the user's own, which the function needs
        if function:
            self.__wrapped__ = function  # for inspect.signature

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "UserCode":
        """Wrap a function with a digest of its code and of the current values of the variables that it uses."""
        if isinstance(function, UserCode):
            return cls.of(function.function) if function.function else function
        home = str(getattr(function, "__module__", "")).partition(".")[0]

        def follows(module: str) -> bool:
            is_plugin = module.partition(".")[0] == home and not code_digest.is_well_known(module)
            return is_plugin or not code_digest.is_library(module)

        walk = code_digest.Walk(follows)
        digest = code_digest.digest(walk.content(function))
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        modules = tuple(module for module in walk.modules if not code_digest.is_library(module))
        return cls(name.strip("<>"), digest, function, modules)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.required()(*arguments, **named)

    def required(self) -> Callable[..., Any]:
        if self.function is None:
            raise GistelError(
                f"This needs your own function {self.name}, whose code a run folder does not keep. Give the method "
                "again with method= in Python, or install the package that has it. To do without it, choose "
                "another --method."
            )
        return self.function

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserCode) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"{self.name} ({self.digest})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.name, self.digest, self._pickled_with_its_modules())

    def _pickled_with_its_modules(self) -> bytes:
        """Pickle the function, with the user's modules included by value.

        By default cloudpickle only names an importable module, but a cluster's workers do not have its file.
        """
        import cloudpickle

        with ONE_AT_A_TIME:
            names = set(self._modules) & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()
            for name in names:
                cloudpickle.register_pickle_by_value(sys.modules[name])
            try:
                return bytes(cloudpickle.dumps(self.function))
            except (TypeError, pickle.PicklingError) as error:
                raise GistelError(
                    f"Your function {self.name} cannot be sent to the workers ({error}). Let it use no open file "
                    "or lock from outside itself, or give workers=1."
                ) from None
            finally:
                for name in names:
                    cloudpickle.unregister_pickle_by_value(sys.modules[name])


def _unpickled(name: str, digest: str, pickled: bytes) -> UserCode:
    return UserCode(name, digest, pickle.loads(pickled))


@cache
def installed(group: str) -> dict[str, Any]:
    """Load the entry points of a group, and return them by name. One that fails to load gives a warning."""
    from importlib.metadata import entry_points

    offers = {}
    for entry in entry_points(group=group):
        try:
            offers[entry.name] = entry.load()
        except Exception as error:
            warn(
                f"The entry point {entry.name} of {group} cannot be loaded ({error!r}). Repair or uninstall it."
            )
    return offers
