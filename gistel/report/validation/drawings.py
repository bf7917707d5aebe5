"""The figures of one station. They are as wide as the text of an A4 page, and their lines differ in grey too."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gistel.physics.periods import KWH_A_DAY
from gistel.report import figures
from gistel.report.figures import COLOURS, INK, literal
from gistel.report.validation.section import DAYS_A_FIGURE, Section
from gistel.report.validation.words import words
from gistel.report.words import SHORT_MONTHS, decimal, long_date, with_decimal_sign
from gistel.stations import metrics, pairs

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 6.5  # inches
FONT_SIZE = 9
MANY_POINTS = 60  # a longer line has no room for large markers
_MEASURED = {"color": INK, "linewidth": 2, "marker": "o", "markersize": 4}


class Drawing(NamedTuple):
    kind: str  # for the file's name
    title: str
    figure: Any


def _styles(table: "pd.DataFrame") -> dict[str, dict[str, Any]]:
    """Return each model's line style. Colour, dashes and marker all differ."""
    looks = zip(cycle(COLOURS), cycle(["-", "--", "-.", ":"]), cycle("s^vDxP*"))
    return {
        model: {
            "color": colour,
            "linestyle": dashes,
            "marker": marker,
            "markersize": 4,
            "mfc": "none",
            "linewidth": 1.1,
        }
        for model, (colour, dashes, marker) in zip(pairs.models_in(table), looks, strict=False)
    }


def _tidy(axes: Any, section: Section, x: str = "", y: str = "", title: str = "") -> None:
    figures.tidy(axes, x, y, title)
    axes.set_title(literal(title), loc="left", fontsize=FONT_SIZE)
    axes.tick_params(labelsize=FONT_SIZE)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_size(FONT_SIZE)
    axes.yaxis.set_major_formatter(lambda tick, _: decimal(round(tick, 6), section.language))


def _lines(axes: Any, section: Section, x: Any, table: "pd.DataFrame") -> None:
    small = {"markersize": 2, "linewidth": 0.8} if len(table) > MANY_POINTS else {}
    axes.plot(x, table["measured"], label=words(section.language)["measured"], **_MEASURED | small)
    for model, style in _styles(table).items():
        axes.plot(x, table[model], label=literal(section.title(model)), **style | small)


def _finished(page: Any, section: Section, kind: str, period: str, suffix: str = "") -> Drawing:
    """Add the title, with the station and the period, and the legend of the first panel."""
    say = words(section.language)
    title = say[f"figure_{kind}"]
    details = [section.dates(), say[period], *([say["simulated_short"]] if section.simulated else [])]
    heading = f"{section.name}\n{title}\n{' · '.join(details)}"
    page.suptitle(literal(heading), x=0.01, ha="left", fontsize=FONT_SIZE + 1, wrap=True)
    handles, labels = page.axes[0].get_legend_handles_labels()
    columns = 4 if max(map(len, labels)) < 16 else 3 if max(map(len, labels)) < 25 else 2
    page.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=FONT_SIZE,
        handlelength=3,
    )
    return Drawing(kind + suffix, title, page)


def _panels(count: int, most_columns: int, height: float) -> tuple[Any, list[Any]]:
    """Return a figure and its panels, which share their axes. `height` is that of a row, in inches."""
    columns = min(count, most_columns)
    rows = math.ceil(count / columns)
    page = figures.figure(WIDTH, 1.5 + height * rows)
    panels = list(page.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel())
    for axes in panels[count:]:
        axes.remove()
    for axes in panels[:count]:
        axes.tick_params(labelbottom=True)
    return page, panels[:count]


def _curves(section: Section, days: "pd.DatetimeIndex") -> Any:
    page, panels = _panels(len(days), 2, 2.6 if len(days) <= 2 else 2.1)
    hours = section.finest
    for axes, day in zip(panels, days, strict=True):
        rows = hours[hours.index.floor("D") == day].asfreq("h")
        _lines(axes, section, rows.index.hour + 0.5, rows)
        date = long_date(np.datetime64(day.date()), section.language)
        unit = "W/m²" if axes.get_subplotspec().is_first_col() else ""
        _tidy(axes, section, words(section.language)["hour_utc"], unit, date)
        axes.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 3, 6, 10])
    panels[0].set_ylim(bottom=0)
    return page


def _days(section: Section) -> Any:
    from matplotlib.dates import AutoDateLocator, DateFormatter

    say = words(section.language)
    page, (axes,) = _panels(1, 1, 2.6)
    days = section.parts["daily"].drop(columns="sky").asfreq("D") * KWH_A_DAY
    _lines(axes, section, days.index, days.dropna(subset="measured").reindex(days.index))
    if len(known := section.parts["daily"].index) <= DAYS_A_FIGURE:
        for line in axes.lines:
            line.set(markersize=6)
    axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=6))
    if len(days) <= DAYS_A_FIGURE or len(known) == 2:
        axes.set_xticks(known)
    axes.xaxis.set_major_formatter(DateFormatter("%Y-%m-%d"))
    _tidy(axes, section, say["day"], say["a_day"])
    axes.set_ylim(0, 1.06 * axes.get_ylim()[1])
    return page


def _equation(line: metrics.Line, r: float, language: str) -> str:
    sign = "−" if line.intercept < 0 else "+"
    text = f"y = {line.slope:.3f} x {sign} {abs(line.intercept):.1f}\nR = {r:.3f}"
    return with_decimal_sign(text, language).replace("-", "−").replace("nan", "–")


def _scatter(section: Section, measured: str, models: list[str]) -> Any:
    say = words(section.language)
    table = section.finest
    columns = 2 if len(models) in (1, 2, 4) else 3
    page, panels = _panels(len(models), columns, WIDTH / columns - 0.1)
    ends = np.array([0, 1.05 * table[[measured, *models]].max(axis=None)])
    is_dense = len(table) > 500
    for axes, model in zip(panels, models, strict=True):
        dots = {"markersize": 3 if is_dense else 6, "alpha": 0.4 if is_dense else 0.8, "markeredgewidth": 0}
        axes.plot(table[measured], table[model], ".", color=COLOURS[1], rasterized=is_dense, **dots)
        axes.plot(ends, ends, ":", color=INK, linewidth=0.9, label="y = x")
        line = metrics.fitted_line(table[model], table[measured])
        if np.isfinite(line.slope):
            axes.plot(ends, line.slope * ends + line.intercept, color=INK, linewidth=1.3, label=say["fit"])
            text = _equation(line, metrics.score(table[model], table[measured])["r"], section.language)
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
            axes.text(
                0.98, 0.03, text, transform=axes.transAxes, ha="right", fontsize=FONT_SIZE - 1, bbox=box
            )
        y = f"{say['modelled']}, W/m²" if axes.get_subplotspec().is_first_col() else ""
        _tidy(axes, section, f"{say['measured']}, W/m²", y, section.title(model))
        axes.set(xlim=ends, ylim=ends, box_aspect=1)
    return page


def _errors(section: Section) -> Any:
    say = words(section.language)
    table = section.finest
    groups = {"hour_utc": table.index.hour} if section.period == "hourly" else {}
    if not groups or table.index.month.nunique() > 1:
        groups["month"] = table.index.month
    page = figures.figure(WIDTH, 5.6)
    grid = page.subplots(2, len(groups), sharey="row", squeeze=False)
    for (bias, rmse), (label, keys) in zip(grid.T, groups.items(), strict=True):
        every = range(keys.min(), keys.max() + 1)  # so that no line crosses a gap
        for model, style in _styles(table).items():
            error = table[model] - table["measured"]
            bias.plot(error.groupby(keys).mean().reindex(every), label=literal(section.title(model)), **style)
            rmse.plot((error**2).groupby(keys).mean().reindex(every) ** 0.5, **style)
        bias.axhline(0, color=INK, linewidth=0.7)
        for axes, name in [(bias, say["bias"]), (rmse, "RMSE, W/m²")]:
            _tidy(axes, section, say[label], name if axes.get_subplotspec().is_first_col() else "")
            ticks = every[:: math.ceil(len(every) / 7)]
            names = SHORT_MONTHS[section.language]
            axes.set_xticks(ticks, [names[tick - 1] if label == "month" else str(tick) for tick in ticks])
    grid[1, 0].set_ylim(bottom=0)
    return page


def drawings(section: Section) -> Iterator[Drawing]:
    """Yield every figure of a station."""
    period, table = section.period, section.finest
    if period == "hourly":
        days = section.shown_days
        for number, first in enumerate(range(0, len(days), DAYS_A_FIGURE), 1):
            page = _curves(section, days[first : first + DAYS_A_FIGURE])
            yield _finished(page, section, "curves", period, f"_{number}" if first else "")
    if len(section.parts.get("daily", ())) > 1:
        yield _finished(_days(section), section, "days", "daily_sums")
    yield _finished(_scatter(section, "measured", pairs.models_in(table)), section, "scatter", period)
    yield _finished(_errors(section), section, "errors", period)
    for name in pairs.COMPONENTS:
        models = pairs.models_of(table, name)
        if models and len(table[[f"measured_{name}", *models]].dropna()):
            yield _finished(_scatter(section, f"measured_{name}", models), section, name, period)
