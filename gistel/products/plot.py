"""`gistel plot`: pictures of one day of a run, or of one month."""

import datetime
import re
from pathlib import Path
from typing import Unpack

import numpy as np
from matplotlib.figure import Figure

from gistel.config import PathArg, TimeArg, moment
from gistel.config.options import TableOptions
from gistel.docstrings import documented
from gistel.errors import GistelError, UsageError, unknown, warn
from gistel.geography import sites
from gistel.geography.footprint import Footprint, footprint
from gistel.methods.settings import method_of
from gistel.physics import variables
from gistel.physics.arrays import Floats
from gistel.products import day_curves, month_map
from gistel.products.means import COMPONENTS
from gistel.report import day_figures, figures, maps
from gistel.report.day_figures import Caption, Panel
from gistel.report.words import LANGUAGES, MODEL_TITLES, long_date, method_title, variable_title, words
from gistel.retrieval.strategies import NoonSeries
from gistel.stages.job import Job
from gistel.stages.maps.review import review_days, review_references
from gistel.stages.maps.steps import steps_of
from gistel.stations.record import Station
from gistel.stations.trust import trusted
from gistel.store import atomic, catalogue, cubes, images, tables
from gistel.store.folder import RunFolder, compact, expand
from gistel.store.origin import Origin, described

DPI = 300
NEAR_MINUTES = 30  # how far from the time asked for an image may be
DIM = 20  # W/m² of clear-sky GHI; an hour that nowhere has more is left off the sheet of maps
# Such as 12, 9:30 or 12h05.
_TIME_OF_DAY = re.compile(r"(?P<hour>[01]?\d|2[0-3])([:h](?P<minute>[0-5]\d)?(:[0-5]\d)?)?")
_RATIO = maps.Style("", 0, 1, "cividis")


def _style(name: str, values: Floats) -> maps.Style:
    """Return a variable's colour scale: from 0 to 1 for a ratio, else from 0 to a round value above its maximum."""
    variable = variables.find(name)
    if variable.ratio_of:
        return _RATIO
    is_irradiance = variable.units == variables.IRRADIANCE
    step = 100 if is_irradiance else 100 * variable.step
    top = max(np.ceil(np.nanmax(values, initial=0) / step), 1) * step
    if is_irradiance:
        return maps.Style("W/m²", 0, top)
    return maps.Style("" if variable.units == "1" else variable.units, 0, top, "YlOrBr")


def _offered(cube: cubes.PackedFile, variable: str) -> list[str]:
    """Return the day's variables that can be drawn. Raise UsageError if `variable` is not among them."""
    offered = [name for name in cube.names() if name != "quality"]
    if variable not in offered:
        raise unknown("variable", variable, offered)
    return offered


def _hour_panels(folder: RunFolder, day: np.datetime64, variable: str) -> list[Panel]:
    """Return a map panel for each hour, from the first to the last sunlit hour that has any value."""
    with cubes.opened(folder.hourly(day), folder.region()) as cube:
        _offered(cube, variable)
        values = {name: cube.values(name) for name in (variable, "ghi_clear")}
    is_known = ((values["ghi_clear"] > DIM) & np.isfinite(values[variable])).any(axis=1)
    hours = np.flatnonzero(is_known)
    if not len(hours):
        raise GistelError(f"The maps of {day} have no known hour of daylight. Choose another --day.")
    style = _style(variable, values[variable])
    return [
        Panel(f"{hour:02d}:00–{hour + 1:02d}:00 UTC", values[variable][hour], style)
        for hour in range(hours[0], hours[-1] + 1)
    ]


def _curves(
    folder: RunFolder,
    where: Footprint,
    day: np.datetime64,
    variable: str,
    language: str,
    station: Station | None,
) -> dict[str, Floats]:
    with cubes.opened(folder.hourly(day), folder.region()) as cube:
        offered = _offered(cube, variable)
        at_site = {name: cube.values(name, where.cells)[:, 0] for name in offered}
    is_retrieved = variable in (*COMPONENTS, *variables.RATIOS)
    curves = {"GISTEL" if is_retrieved else variable_title(variable, language): at_site[variable]}
    if f"{variable}_clear" in at_site:
        curves[words(language)["clear_sky"]] = at_site[f"{variable}_clear"]
    if variable == "ghi":
        for model, hours in day_curves.ground_models(folder, where, day, at_site, station).items():
            curves[MODEL_TITLES.get(model, model)] = hours
    return curves


def _nearest_image(folder: RunFolder, time: np.datetime64) -> images.Slot:
    day = str(time.astype("datetime64[D]"))
    slots = catalogue.in_use(folder, catalogue.list_stored(folder, day, day))
    if not slots:
        raise GistelError(f"{folder.root} holds no image of {day}. Choose another --day, or ingest it.")
    return min(slots, key=lambda slot: (abs(slot.time - time), -slot.coverage))


def _image_at(folder: RunFolder, time: np.datetime64) -> images.Slot:
    nearest = _nearest_image(folder, time)
    if abs(nearest.time - time) > np.timedelta64(NEAR_MINUTES, "m"):
        raise UsageError(
            f"No image is near {time.astype('datetime64[m]')}. Try --steps {nearest.slot}, the nearest."
        )
    return nearest


def _step_panels(folder: RunFolder, slot: images.Slot, language: str) -> list[Panel]:
    """Return a map panel for each step of the retrieval of one image, from reflectance to GHI.

    Rib, Rc and Rn share a colour scale, so that Rib can be compared with the two references.
    """
    say = words(language)
    steps = steps_of(Job.of(folder, folder.config()), slot)
    if np.isnan(steps["kt"]).all():
        warn(f"The image of {slot.slot} has no Kt: the sun is too low, or the references are absent there.")
    ribs = maps.Style("", 0, maps.limits(np.concatenate([steps["rib"], steps["rn"]]))[1], "magma")
    styles: dict[str, maps.Style] = {
        "reflectance": maps.Style("", 0, maps.limits(steps["reflectance"])[1], "viridis"),
        "rib": ribs,
        "rc": ribs,
        "rn": ribs,
        **{name: _RATIO for name in ("kt_seen", "kt") if name in steps},
        "ghi": _style("ghi", steps["ghi"]),
    }
    return [
        Panel(f"{number}. {say[f'step_{name}']}", steps[name], style)
        for number, (name, style) in enumerate(styles.items(), 1)
    ]


def _reference_panels(folder: RunFolder, slot: images.Slot, language: str) -> list[Panel]:
    """Return map panels of Rc and Rn for an image, each with its own colour scale."""
    steps = steps_of(Job.of(folder, folder.config()), slot)
    return [
        Panel(
            words(language)[f"step_{name}"],
            steps[name],
            maps.Style("Rib", *maps.limits(steps[name]), "cividis"),
        )
        for name in ("rc", "rn")
    ]


def _noon(folder: RunFolder, day: TimeArg | None) -> np.datetime64:
    """Return the UTC time of mean solar noon at the region's centre, on `day` or on the middle day with images."""
    days = folder.image_days()
    if not days:
        raise GistelError(
            f"{folder.root} holds no images. Its references are drawn in its folder references/."
        )
    date = expand(days[len(days) // 2]) if day is None else np.datetime64(moment(day), "D")
    west, _, east, _ = folder.region().grid.box
    minutes = (12 * 60 - 4 * (west + east) / 2) % (24 * 60)
    return date + np.timedelta64(round(minutes), "m")


def _noon_period(folder: RunFolder, language: str) -> str:
    """Return the caption that gives the first and last day of the published method's noon series."""
    days = np.array([expand(name) for name in sorted({*folder.image_days(), *folder.mapped_days()})])
    used = days[NoonSeries(method_of(folder.config())).days_used(days.astype(int))]
    return words(language)["noon_series"].format(long_date(used[0], language), long_date(used[-1], language))


def _when(
    folder: RunFolder, day: TimeArg | None, steps: TimeArg | datetime.time | int | None
) -> np.datetime64:
    """Return the time to draw: the start of `day`, or the time in `steps`, which may include its own date."""
    start = moment(day)
    clock = _TIME_OF_DAY.fullmatch(str(steps).strip().lower())
    if steps is not None and not clock:
        if not str(steps)[:4].isdigit():
            raise UsageError(f"--steps {steps} is not a time. Write it as 12:00, or as 2021-06-30T12:00.")
        time = moment(steps)
        if start and time and start.date() != time.date():
            raise UsageError(
                f"--day and --steps name two days. Leave out --day, or write --steps {time:%H:%M}."
            )
        return np.datetime64(time, "s")
    if start is None:
        days = folder.mapped_days() or folder.image_days()
        raise UsageError(f"Say which day to draw, as in --day {expand(days[0]) if days else '2021-06-30'}.")
    if clock:
        start = start.replace(hour=int(clock["hour"]), minute=int(clock["minute"] or 0))
    return np.datetime64(start, "s")


def _warn_if_outdated(folder: RunFolder, day: np.datetime64) -> None:
    """Warn if a day's maps, or without maps the references, are stale. The steps use the run's current settings."""
    if compact(day) in folder.mapped_days():
        review_days(folder, [day])
    else:
        review_references(folder)


def _check(target: Path | None, language: str, variable: str, asked: list[str]) -> None:
    """Raise UsageError for options that conflict. `asked` has those that select a figure other than hourly maps."""
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    given = asked if variable == "ghi" else [*asked, "--variable"]
    for option in ("--steps", "--references"):
        if option in given and len(given) > 1:
            others = " and ".join(name for name in given if name != option)
            raise UsageError(f"{option} draws a figure of its own. Leave out {others}.")
    if target and target.suffix.lower() == ".gif" and asked:
        raise UsageError("Only the hourly maps make a film. End --out in .png or .pdf.")


def _check_month(month: TimeArg | None, others: list[str]) -> None:
    """Refuse --anomaly without a month, and a month with the options of a day's figures."""
    if month is None:
        raise UsageError("--anomaly needs a month, as in --month 2021-03.")
    if others:
        raise UsageError(f"--month draws a map of its own. Leave out {' and '.join(others)}.")


@documented()
def plot(
    run: PathArg,
    day: TimeArg | None = None,
    out: PathArg | None = None,
    *,
    variable: str = "ghi",
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    steps: TimeArg | datetime.time | int | None = None,
    language: str = "en",
    station: PathArg | None = None,
    references: bool = False,
    force: bool = False,
    month: TimeArg | None = None,
    anomaly: bool = False,
    **reading: Unpack[TableOptions],
) -> Figure:
    """Draw a day's hourly maps, a site's curves, the references, one image's retrieval steps, or a month's map.

    Returns
    -------
    matplotlib.figure.Figure
        You can change it and save it again. For a film, it is the sheet of the same hours.

    Examples
    --------
    >>> sheet = gistel.plot("gistel-demo/run", "2021-02-11", "storm.png")
    >>> curves = gistel.plot("gistel-demo/run", "2021-02-11", site="Adrar", language="fr")
    >>> method = gistel.plot("gistel-demo/run", "2021-02-11", steps="12:00")
    >>> march = gistel.plot("gistel-demo/run", month="2021-03")
    """
    folder = RunFolder.existing(run)
    place = sites.choose(site, lat, lon)
    target = tables.target(out, station, *folder.inputs(), endings=(".png", ".pdf", ".gif"))
    variable = variable.lower()
    choices = {
        "--site": place,
        "--station": station,
        "--steps": steps is not None,
        "--references": references,
    }
    asked = [option for option, is_given in choices.items() if is_given]
    if month is not None or anomaly:
        _check_month(month, [*asked, "--day"] if day else asked)
        _check(target, language, variable, ["--month"])
        month_figure = month_map.draw(folder, month, variable, anomaly, language)
        if target:
            figures.save(month_figure, target, DPI)
        return month_figure
    time = _noon(folder, day) if references else _when(folder, day, steps)
    _check(target, language, variable, asked)
    record = trusted(station, place, reading, force) if station else None
    place = record.place if record else place
    region = folder.region()
    date = time.astype("datetime64[D]")
    say = words(language)

    def caption(title: str, detail: str, origin: Origin) -> Caption:
        parts = long_date(date, language), detail, method_title(origin.method, language) + origin.remark
        return Caption(title, " · ".join(parts), language, origin.simulated)

    if references or steps is not None:
        slot = _nearest_image(folder, time) if references else _image_at(folder, time)
        _warn_if_outdated(folder, date)
        image = f"{slot.slot[11:]} UTC · {slot.platform}, {slot.channel}"
        origin = Origin.of(described(folder.config()))._replace(simulated=slot.simulated)
        about = caption(say["references" if references else "steps"], image, origin)
        if references and method_of(folder.config()).samples == "noon":  # these hold for all days
            method = method_title(origin.method, language) + origin.remark
            about = about._replace(subtitle=f"{method}, {_noon_period(folder, language)}")
        panels = (_reference_panels if references else _step_panels)(folder, slot, language)
        figure: Figure = day_figures.steps(region, panels, about)
    else:
        mapped = folder.days()
        if date not in mapped:
            raise UsageError(
                f"{folder.root} has maps from {mapped[0]} to {mapped[-1]}, but none of {date}. Check --day."
            )
        origin = review_days(folder, [date])
        if place:
            curves = _curves(folder, footprint(region, [place]), date, variable, language, record)
            measured = day_curves.measured(record, date, variable) if record else None
            title = f"{place.name} · {variable_title(variable, language)}"
            about = caption(title, say["hourly"], origin)
            unit = _style(variable, next(iter(curves.values()))).label
            figure = day_figures.curves(curves, unit, about, measured)
        else:
            panels = _hour_panels(folder, date, variable)
            about = caption(variable_title(variable, language), say["hourly"], origin)
            figure = day_figures.sheet(region, panels, about)
    if target and target.suffix.lower() == ".gif":
        atomic.write_bytes(
            target, day_figures.film([day_figures.frame(region, panel, about) for panel in panels])
        )
    elif target:
        figures.save(figure, target, DPI)
    return figure
