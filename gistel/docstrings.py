"""Give each public function's docstring its Parameters, from its signature and the glossary."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, get_args, get_type_hints

from gistel import glossary

F = TypeVar("F", bound=Callable[..., Any])

WIDTH = 110
_SHORT_TYPES = {"str | PathLike[str]": "path", "str | date | datetime64": "date", "MethodObject": "Method"}


def _type_text(kind: object) -> str:
    text = kind.__name__ if type(kind) is type else str(kind)
    text = re.sub(r"\b(?:\w+\.)+(?=\w)", "", text).replace("NoneType", "None")
    for long, short in _SHORT_TYPES.items():
        text = text.replace(long, short)
    return text.removesuffix(" | None")


def _parameters(function: Callable[..., Any]) -> Iterator[tuple[str, str]]:
    """Each name with its type and default. The options behind `**` are listed one by one."""
    types = get_type_hints(function)
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            (options,) = get_args(types[name])
            yield from (
                (key, f"{_type_text(kind)}, optional") for key, kind in get_type_hints(options).items()
            )
        elif parameter.default is parameter.empty:
            yield name, _type_text(types[name])
        else:
            default = "optional" if parameter.default is None else f"default {parameter.default!r}"
            yield name, f"{_type_text(types[name])}, {default}"


def documented(more: Mapping[str, str] | None = None) -> Callable[[F], F]:
    """The section goes before Returns. `more` has the meanings that are kept elsewhere than in the glossary."""

    def decorate(function: F) -> F:
        lines = ["Parameters", "----------"]
        for name, kind in _parameters(function):
            meaning = glossary.meaning(function.__name__, name) or (more or {})[name]
            lines += [f"{name} : {kind}", textwrap.indent(textwrap.fill(meaning, WIDTH - 4), "    ")]
        summary, heading, rest = inspect.cleandoc(function.__doc__ or "").partition("Returns\n---")
        function.__doc__ = summary + "\n".join(lines) + "\n\n" + heading + rest
        return function

    return decorate
