"""The pages that are made from the code. `python -m tests.reference` writes them anew."""

import dataclasses
import inspect
import re
from types import UnionType
from typing import get_args

import typer.main

import gistel
from gistel import glossary, models
from gistel.cli import app
from tests.helpers import ROOT

NOTICE = "<!-- Made from the code by `python -m tests.reference`. -->"
KINDS = {
    "clear-sky": "Each returns `(ghi, dni, dhi)` in W/m², 0 at night. "
    "All run at a site (`gistel model run`), on the grid "
    "(`--models`) and as the clear sky of the maps (`--clear-sky`). The commands derive absent inputs: pressure from "
    "altitude, water from temperature and humidity, and β and visibility from a stated aerosol or the Linke turbidity. "
    "`gistel.models.capderou_tilted` has Capderou's tilted terms, which are recalled and not confirmed.",
    "transposition": "Each returns the sky diffuse on the plane in W/m². "
    "`gistel.models.on_plane` adds the beam and the "
    "ground. For Talbi and Harrouni's hybrids, run a clear-sky model with `--tilt` and `--transposition`; its "
    "`day_class` is clear if the plane gets half of what it would above the atmosphere. That paper's scores are "
    "inconsistent, and no target.",
    "monthly": "Each returns H/H0 unless it says otherwise; σ is the sunshine fraction and ΔT is Tmax − Tmin. "
    "`gistel model fit` finds a1, a2, ... by least squares, and cross-validates over twelve blocks of rows. "
    "Its H0 and day length come from the papers' simple sun, with Cooper's declination, and each month stands for "
    "its 15th. Another sun or day moves a fitted coefficient by about 0.02, so use coefficients with the sun "
    "that they were fitted with. "
    "Ekici and Teke (2018) is absent: one of its variables is never defined.",
}


def commands(group=None, prefix="gistel"):
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def _commands_page():
    yield "# Commands\n"
    yield "Results go to standard output, progress and warnings to standard error. The exit status is 0 when done,"
    yield "1 on failure, 2 on wrong usage or configuration, 130 after Ctrl-C, and 143 after SIGTERM."
    yield "\nEvery command takes `--quiet`, which shows no progress, and `--verbose`, which logs each task."
    yield "Progress is a bar in a terminal. In a log file it is a line every 30 seconds or more, with the time left."
    for name, command in commands():
        arguments = [
            p.name.upper() + "..." * (p.nargs < 0) for p in command.params if p.param_type_name == "argument"
        ]
        yield f"\n## {' '.join([name, *arguments])}\n\n{command.help}\n\n| Option | Meaning |\n| --- | --- |"
        own = [p for p in command.params if p.name not in ("quiet", "verbose")]
        for option in (p for p in own if p.param_type_name == "option"):
            default = f" Default: {option.default}." if option.default and not option.required else ""
            flags = " ".join(filter(None, [" / ".join(option.opts + option.secondary_opts), option.metavar]))
            yield f"| `{flags}` | {option.help}{default}{' Required.' * option.required} |"


def _models_page(kind):
    yield f"# {kind.capitalize()} models\n\n{KINDS[kind]}\n"
    yield "Call one as `gistel.models.NAME(...)`. A question mark shows an optional input. Sources are cited as the"
    yield "Algerian papers and open implementations give them; the original books were not at hand."
    for row in gistel.list_models(kind).itertuples():
        summary = getattr(models, row.name).__doc__.splitlines()[0]
        yield (
            f"\n## {row.name}\n\n{summary} Gives {row.gives}. {row.source}; "
            f"valid for {row.valid}.\n\nInputs: {row.inputs}."
        )
        yield from [f"\n**Caveat.** {row.caveat}"] * bool(row.caveat)


def public():
    """Each public name, with its parameters."""
    homes = [
        (gistel, [name for name in gistel.__all__ if name not in ("methods", "models")]),
        (gistel.methods, ["ROBUST", "PUBLISHED"]),
        (models, [*models.__all__, *models.CLEAR_SKY, *models.TRANSPOSITION, *models.MONTHLY]),
    ]
    for module, names in homes:
        for name in names:
            thing, parameters = getattr(module, name), []
            if inspect.isfunction(thing):
                own = [p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values()]
                parameters = [f"*, {p}" if p.kind is p.KEYWORD_ONLY else str(p) for p in own]
            yield f"{module.__name__}.{name}", thing, parameters


def _result(thing):
    """Return the type that a function returns, if that is one of gistel's records."""
    returned = inspect.signature(thing).return_annotation
    returned = (
        next(iter(get_args(returned))) if isinstance(returned, UnionType) else returned
    )  # that of a run
    return returned if fields(returned) else None


def fields(kind):
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        return [field.name for field in dataclasses.fields(kind) if field.name != "function"]
    return list(getattr(kind, "_fields", []))


def records():
    """The records that are public, or that a public function returns, by name."""
    kinds = [_result(thing) if inspect.isfunction(thing) else thing for _, thing, _ in public()]
    return {kind.__name__: kind for kind in kinds if fields(kind)}


def _settings_page():
    """The page as it is written, with each row of a setting from the glossary."""

    def row(found):
        default, meaning = glossary.setting(found[1])
        return f"| `{found[1]}` | {default} | {meaning.removesuffix('.')} |"

    return re.sub(r"(?m)^\| `([\w.]+)` \|.*", row, (ROOT / "docs/configuration.md").read_text("utf-8"))


def pages():
    made = {"commands": _commands_page()} | {f"models-{kind}": _models_page(kind) for kind in KINDS}
    texts = {name: "\n".join([NOTICE, *lines, ""]) for name, lines in made.items()}
    return {
        ROOT / "docs" / f"{name}.md": text
        for name, text in (texts | {"configuration": _settings_page()}).items()
    }


def promises():
    """One line for each thing that a program may rely on."""
    for name, _, parameters in public():
        by_name = [parameter for parameter in parameters if parameter.startswith("*, ")]
        in_order = [parameter for parameter in parameters if parameter not in by_name]
        yield from [name, *(f"{name} {i} {parameter}" for i, parameter in enumerate(in_order))]
        yield from (f"{name} keyword {parameter[3:]}" for parameter in by_name)
    for name, command in commands():
        yield from [name, *(f"{name} {flag}" for p in command.params for flag in p.opts + p.secondary_opts)]
    yield from (f"result {name}.{field}" for name, kind in records().items() for field in fields(kind))
    yield from (f"config {key}" for key in keys())


def keys():
    for key, field in gistel.Config.model_fields.items():
        yield from [f"{key}.{inner}" for inner in getattr(field.annotation, "model_fields", [])] or [key]


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
    pinned = ROOT / "tests/fixtures/promises.txt"  # lines are only ever added
    pinned.write_text("\n".join(sorted({*pinned.read_text().splitlines(), *promises()})) + "\n")
