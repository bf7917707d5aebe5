"""The accuracy page's tables and plots on dust and direct irradiance."""

from pathlib import Path

import dust
import pandas as pd

import gistel
from gistel.report import figures

SKIES = {"Default": {}, "`--turbidity pvlib`": {"turbidity": "pvlib"}}


def pair(computed: pd.Series, observed: pd.Series) -> str:
    return "{nmbe:+.1f} / {nrmse:.1f}".format(**gistel.score(computed, observed))


def _components(real: Path, stations: dict) -> dict[str, tuple]:
    named = {label: (station.means, station.site) for label, station in stations.items()}
    return {
        "Bauchi": (dust.hourly_file(real, "bauchi_2021-2022.csv"), dust.BAUCHI),
        "Desert Rock": (dust.hourly_file(real, "desert_rock_2023.csv"), dust.DESERT_ROCK),
        **named,
    }


def _scatter(axes: object, title: str, unit: str, measured: pd.Series, by_sky: dict[str, pd.Series]) -> None:
    ends = [min(measured.min(), *map(min, by_sky.values())), max(measured.max(), *map(max, by_sky.values()))]
    axes.plot(ends, ends, color=figures.INK, linewidth=0.7)
    for (label, values), colour, marker in zip(by_sky.items(), figures.COLOURS, "ox", strict=False):
        axes.plot(measured, values, marker, color=colour, markersize=3.5, label=label.strip("`"))
    figures.tidy(axes, f"Measured, {unit}", f"gistel, {unit}", title)


def _plots(docs: Path, saudi: dict, days: pd.DataFrame) -> None:
    page = figures.figure(8, 3.9)
    left, right = page.subplots(1, 2)
    for axes, name in ((left, "ghi"), (right, "dni")):
        by_sky = {label: table[name] / 1000 for label, table in saudi.items()}
        _scatter(
            axes,
            f"Saudi months, {name.upper()}",
            "kWh/m² a day",
            saudi["Default"][f"{name}_wh_m2_day"] / 1000,
            by_sky,
        )
    page.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    (docs / "accuracy-stations.png").write_bytes(figures.render(page))
    page = figures.figure(10, 3.2)
    for axes, name in zip(page.subplots(1, 2, sharey=True), ("ghi", "dni"), strict=True):
        axes.plot(
            days.index.day_of_year,
            days[f"{name}_aeronet"],
            ".",
            color=figures.COLOURS[1],
            markersize=4,
            label="Measured aerosol",
        )
        axes.plot(days.index.day_of_year, days[name], color=figures.COLOURS[0], label="Climatology")
        figures.tidy(axes, "Day of 2021", "kWh/m²", f"Cloudless {name.upper()} at Tamanrasset")
    page.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    (docs / "accuracy-aerosol.png").write_bytes(figures.render(page))


def tables(real: Path, docs: Path, stations: dict) -> dict[str, list[dict]]:
    saudi = {label: dust.saudi(real, **sky) for label, sky in SKIES.items()}
    sahara = {label: dust.sahara(real, **sky) for label, sky in SKIES.items()}
    days, storms = dust.aeronet(real), dust.storms(real)
    _plots(docs, saudi, days)

    def row(check: str, by_sky: dict, score: object) -> dict:
        return {"Check": check} | {label: score(table) for label, table in by_sky.items()}

    beams = {
        name: {label: dust.components(*station, **sky) for label, sky in SKIES.items()}
        for name, station in _components(real, stations).items()
    }
    clean = dust.components(dust.hourly_file(real, "desert_rock_2023.csv"), dust.DESERT_ROCK, aerosol=0.05)
    headline = [
        row("Monthly GHI in dusty desert, Saudi Arabia", saudi, lambda t: pair(t["ghi"], t["ghi_wh_m2_day"])),
        row("Monthly DNI in dusty desert, Saudi Arabia", saudi, lambda t: pair(t["dni"], t["dni_wh_m2_day"])),
        *(
            row(
                f"Hourly DNI from measured GHI, {name}", beams[name], lambda t: pair(t["dni_model"], t["dni"])
            )
            for name in ("Bauchi", "Desert Rock")
        ),
    ]
    others = [
        row(f"{part.upper()}, {name}", by_sky, lambda t, part=part: pair(t[f"{part}_model"], t[part]))
        for name, by_sky in beams.items()
        for part in ("dni", "dhi")
        if part in by_sky["Default"] and (part, name) not in [("dni", "Bauchi"), ("dni", "Desert Rock")]
    ]
    others.append(
        {
            "Check": "DNI, Desert Rock, with `--aerosol 0.05`",
            "Default": pair(clean["dni_model"], clean["dni"]),
            "`--turbidity pvlib`": "–",
        }
    )
    bauchi = "bauchi_2021-2022.csv"
    humid = dust.components(dust.hourly_file(real, bauchi), dust.BAUCHI, real / "stations" / bauchi)
    others.append(
        {
            "Check": "DNI, Bauchi, with the station's own weather",
            "Default": pair(humid["dni_model"], humid["dni"]),
            "`--turbidity pvlib`": "–",
        }
    )
    changes = {name: 100 * (days[f"{name}_aeronet"] / days[name] - 1) for name in ("ghi", "dni")}
    return {
        "headline": headline,
        "separation": others,
        "sahara": [
            row("Correlation with the atlas's GHI", sahara, lambda t: f"{t['ghi'].corr(t['atlas']):.2f}"),
            row("The atlas's GHI over ours", sahara, lambda t: f"{(t['atlas'] / t['ghi']).mean():.2f}"),
            row("Our DNI, kWh/m² a day", sahara, lambda t: f"{t['dni'].mean():.1f}"),
        ],
        "aeronet": [
            {
                "Quantity": name.upper(),
                "Change of the year": f"{100 * (days[f'{name}_aeronet'].sum() / days[name].sum() - 1):+.1f} %",
                "Typical change of a day (RMS)": f"{(change**2).mean() ** 0.5:.1f} %",
                "Range of the days": f"{change.min():+.0f} to {change.max():+.0f} %",
            }
            for name, change in changes.items()
        ],
        "storms": [
            {"Optical depth": name}
            | {
                f"{part.upper()} left, {who}": f"{own[part + key].mean():.2f}"
                for part in ("ghi", "dni")
                for who, key in (("gistel", ""), ("SBDART", "_sbdart"))
            }
            | {f"Kt, {ground}": f"{rows['kt'].mean():.2f}" for ground, rows in own.groupby("ground")}
            for name, own in storms.groupby("class", observed=True)
        ],
    }
