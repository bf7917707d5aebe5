"""Write the validation report as one HTML file, and each of its figures as PNG and PDF."""

import base64
import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gistel.report import figures, pages, text
from gistel.report.validation.drawings import drawings
from gistel.report.validation.section import Section
from gistel.report.validation.words import words
from gistel.report.words import method_title, with_decimal_sign
from gistel.store import atomic
from gistel.store.origin import Origin

if TYPE_CHECKING:
    import pandas as pd

PRINT_DPI = 300
FEW_DAYS = 10
_FIGURE_NAME = re.compile(r"_(curves(_\d+)?|days|scatter|errors|dni|dhi)\.(png|pdf)")
NUMBERS = {
    "n": "n", "mean": "measured", "mbe": "MBE", "nmbe": "NMBE %", "rmse": "RMSE", "nrmse": "NRMSE %", "mae": "MAE",
    "r": "R", "r2": "R²", "mape": "MAPE %",
}  # fmt: skip


class Cell(NamedTuple):
    text: str
    is_best: bool = False


class Table(NamedTuple):
    headings: list[str]
    text_columns: int  # the first so many hold words, and the others numbers
    rows: list[list[Cell]]


def _number(name: str, value: Any, language: str) -> str:
    digits = text.cell(name, value).replace("-", "−")
    return with_decimal_sign(digits, language)


def _ranked(section: Section, scores: "pd.DataFrame", subset: str) -> list[dict[str, Any]]:
    """Return the scores of a station's global irradiance in its finest period, the lowest RMSE first."""
    is_chosen = (
        (scores["period"] == section.period) & (scores["subset"] == subset) & (scores["variable"] == "ghi")
    )
    return list(
        scores[is_chosen].dropna(subset="nrmse").sort_values("nrmse", kind="stable").to_dict("records")
    )


def answer(section: Section, scores: "pd.DataFrame") -> str:
    """Return the sentences that say which model is best at a station, and by how much."""
    say = words(section.language)

    def sentence(key: str, row: Mapping[str, Any], gap: float = 0.0) -> str:
        values = {"nrmse": row["nrmse"], "nmbe": row["nmbe"], "gap": gap}
        numbers = {name: _number(name, value, section.language) for name, value in values.items()}
        return say[key].format(
            model=section.title(row["model"]), period=say[f"period_{section.period}"], **numbers
        )

    ranked = _ranked(section, scores, "all")
    sentences = [sentence("best" if len(ranked) > 1 else "only", best) for best in ranked[:1]]
    if len(ranked) > 1:
        best, second = ranked[:2]
        gap = round(second["nrmse"], 1) - round(best["nrmse"], 1)
        sentences.append(sentence("next" if gap else "tie", second, gap))
        clear = _ranked(section, scores, "clear")
        if clear and clear[0]["n"] < best["n"]:
            sentences.append(sentence("best_clear", clear[0]))
    if len(section.days) < FEW_DAYS:
        sentences.append(say["few_days"].format(days=len(section.days)))
    return " ".join(sentences)


def _runs_table(section: Section, origins: Mapping[str, Origin]) -> Table:
    say = words(section.language)
    settings = "clear_sky_model", "linke_turbidity", "aerosol", "weather"
    rows = []
    for column, origin in origins.items():
        method = (
            method_title(origin.method, section.language) + origin.remark
            if origin.method != "unknown"
            else "–"
        )
        cells = [section.runs[column], method, *(getattr(origin, name) for name in settings)]
        rows.append([Cell("–" if cell == "unknown" else cell) for cell in cells])
    headings = [say[key] for key in ("source", "method_column", *settings)]
    return Table(headings, len(headings), rows)


def _days_table(sections: list[Section], days: "pd.DataFrame") -> Table:
    """Return the paper's table: a row for each station and day, and a column for each model."""
    language = sections[0].language
    say = words(language)
    models = list(days["model"].unique())
    rows = []
    for section in sections:
        for day in section.shown_days.strftime("%Y-%m-%d") if section.period == "hourly" else ():
            by_model = days[(days["station"] == section.name) & (days["day"] == day)].set_index("model")
            first = by_model.iloc[0]
            mark = "" if first["complete"] else "*"
            cells = [
                Cell(text)
                for text in (section.name, day + mark, say.get(first["sky"], ""), str(first["n_mape"]))
            ]
            for _, scores in by_model.reindex(models).iterrows():
                both = " / ".join(_number(name, scores[name], language) for name in ("mape", "mape_24h"))
                cells.append(Cell(both, len(models) > 1 and scores["mape"] == by_model["mape"].min()))
            rows.append(cells)
    headings = [say[key] for key in ("station", "day", "sky", "hours_column")]
    return Table([*headings, *map(sections[0].title, models)], 3, rows)


def _scores_table(section: Section, scores: "pd.DataFrame", by_subset: bool) -> Table:
    say = words(section.language)
    scores = scores[(scores["subset"] != "all") == by_subset]
    of_ghi = scores[scores["variable"] == "ghi"]
    lowest = of_ghi.groupby(["period", "subset"])["rmse"].transform("min")
    best = of_ghi.index[of_ghi["rmse"] == lowest] if of_ghi["model"].nunique() > 1 else []
    rows = []
    for index, row in scores.iterrows():
        names = [say[f"period_{row['period']}"], section.title(row["model"])]
        names += [say.get(row["subset"], row["subset"])] if by_subset else []
        numbers = [_number(name, row[name], section.language) for name in NUMBERS]
        rows.append(
            [Cell(cell, index in best) for cell in [*names, *numbers, say.get(row["mape_class"], "")]]
        )
    headings = [say["period"], say["model_column"], *([say["subset"]] if by_subset else [])]
    return Table(
        [*headings, *(say.get(title, title) for title in NUMBERS.values()), say["class"]], len(headings), rows
    )


def _notes(section: Section) -> Iterator[str]:
    """Yield a sentence on each ground model's weather, and on what was measured but not scored."""
    say = words(section.language)
    for model, shares in section.weather.items():
        quantities = ", ".join(f"{say[name]} {100 * share:.0f} %" for name, share in shares.items())
        yield say["station_weather" if shares else "run_weather"].format(
            model=section.title(model), quantities=quantities
        )
    for name, count in section.unscored._asdict().items():
        if count:
            yield say[f"unscored_{name}"].format(count=count)


def _plots(section: Section, folder: Path) -> list[tuple[str, str]]:
    """Save a station's figures. Returns each one's title, and a smaller copy for the page in base64."""
    from PIL import Image

    for path in folder.glob(f"{section.file_stem}_*"):  # an earlier validation may have drawn more
        if _FIGURE_NAME.fullmatch(path.name.removeprefix(section.file_stem)):
            path.unlink()
    plots = []
    for kind, title, figure in drawings(section):
        png = figures.render(figure, "png", PRINT_DPI, quick=True)
        atomic.write_bytes(folder / f"{section.file_stem}_{kind}.png", png)
        figure.set_layout_engine("none")  # keep the layout that the PNG has
        figures.save(figure, folder / f"{section.file_stem}_{kind}.pdf", PRINT_DPI)
        smaller = io.BytesIO()
        Image.open(io.BytesIO(png)).convert("RGB").reduce(2).save(smaller, "PNG")
        plots.append((title, base64.b64encode(smaller.getvalue()).decode()))
    return plots


def write(
    path: Path,
    sections: list[Section],
    scores: "pd.DataFrame",
    days: "pd.DataFrame",
    origins: Mapping[str, Origin],
    cautions: list[str],
) -> Path:
    """Write the page, and the figures into the folder `figures` beside it."""
    stations = []
    for section in sections:
        own = scores[scores["station"] == section.name]
        stations.append(
            {
                "name": section.name,
                "dates": section.dates(),
                "answer": answer(section, own),
                "overall": _scores_table(section, own, by_subset=False),
                "subsets": _scores_table(section, own, by_subset=True),
                "notes": list(_notes(section)),
                "account": section.account,
                "plots": _plots(section, path.parent / "figures"),
            }
        )
    by_day = _days_table(sections, days)
    return pages.write(
        path,
        "validation.html",
        language=sections[0].language,
        say=words(sections[0].language),
        simulated=sections[0].simulated,
        cautions=cautions,
        stations=stations,
        runs=_runs_table(sections[0], origins),
        by_day=by_day,
        has_more_days=any(len(section.shown_days) < len(section.days) for section in sections),
        has_incomplete_days=any(row[1].text.endswith("*") for row in by_day.rows),
    )
