"""Measure accuracy, and write docs/accuracy.md anew. Needs GISTEL_REAL_DATA, and takes a few minutes."""

import os
import tempfile
import warnings
from pathlib import Path

import accuracy_dust
import accuracy_golden
import accuracy_hourly
import accuracy_simulated as simulated
import numpy as np
import pandas as pd
from accuracy_dust import pair

import gistel
from gistel.geography import sites
from gistel.models import CLEAR_SKY, MONTHLY, TRANSPOSITION, on_plane
from gistel.physics import sun
from gistel.report.text import cell
from gistel.stations.means import clear_hours

HERE = Path(__file__).parent
CLIMATE = {"Tamanrasset": "Tamanrasset", "Bechar": "Bechar", "Dar el Beida": "AlgerDarElBeida"}


def markdown(rows: list[dict]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *([cell(*item) for item in row.items()] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def desert_rock(real: Path) -> list[dict]:
    labels = pd.read_csv(real / "pixel-series/desert_rock_2019q1_days.csv", index_col=0)["sky"]
    rows = []
    for method in ("robust", "published"):
        found = gistel.series(
            real / "pixel-series/desert_rock_2019q1.csv", 36.62, -116.02, -75.2, method=method
        )
        found = found[sun.position(found.index.tz_localize(None).to_numpy(), 36.62, -116.02)[0] > 10].dropna()
        days = dict(
            list(found.groupby(labels.reindex((found.index - pd.Timedelta("8h")).strftime("%F")).to_numpy()))
        )
        lost = {
            f"Energy lost, {sky} days": f"{100 - 100 * d['ghi'].sum() / d['ghi_clear'].sum():.2f} %"
            for sky, d in days.items()
        }
        rows.append(
            {
                "Method": method,
                **lost,
                "Clear-day samples with Kt < 0.9": f"{(days['clear']['kt'] < 0.9).mean():.2%}",
            }
        )
    return rows


def two_scenes(real: Path, work: Path) -> list[dict]:
    gistel.run(real / "seviri/hrv-*", work / "hrv", workers=1, pictures=False, geotiff=False, models="none")
    noon = gistel.open_maps(work / "hrv").isel(time=[12, 36]).load()
    return [
        {
            "Scene, 12-13 UTC": str(scene.time.values)[:10],
            "Median Kt": f"{scene.kt.median():.3f}",
            "ghi at Tamanrasset, W/m²": f"{scene.ghi.sel(lat=22.7903, lon=5.5292, method='nearest'):.0f}",
            "Least Kt at 23.2-23.8°N, 6-7.6°E": f"{scene.kt.sel(lat=slice(23.8, 23.2), lon=slice(6, 7.6)).min():.2f}",
        }
        for _, part in noon.groupby("time")
        for scene in [part.squeeze()]
    ]


def choice(stations: dict, measured: pd.DataFrame) -> list[dict]:
    rows = []
    for sky in (
        {},
        {"turbidity": "pvlib"},
        {"turbidity": "capderou"},
        {"clear_sky": "gistel"},
        {"clear_sky": "ineichen"},
    ):
        name, inputs = gistel.Config(**sky).clear_sky_model, {"turbidity": sky.get("turbidity")}
        row = {"Model": name, "Haze from": sky.get("turbidity", "pvlib") if sky else "CAMS"}
        for label, station in stations.items():
            clear, (first, last) = station.means["ghi"][clear_hours(station)], station.means.index[[0, -1]]
            period = {"start": first + pd.Timedelta("150s"), "end": last + pd.Timedelta("1h")}
            hours = gistel.run_model(name, *station.site, **period, **inputs)["ghi"].resample("h").mean()
            row[label] = pair(hours[clear.index], clear)
        for site in ("Tamanrasset", "Bechar"):
            ghi = gistel.run_model(name, site, start="2021-01-01", end="2021-12-31", step="20min", **inputs)[
                "ghi"
            ]
            ratio = measured[site] / ghi.groupby(ghi.index.month).mean()
            row[f"All-sky / clear, {site}"] = f"{ratio.mean():.2f} (max {ratio.max():.2f})"
        rows.append(row)
    return rows


def clear_sky(stations: dict) -> list[dict]:
    ranked = {label: gistel.compare_models(s.path).set_index("model") for label, s in stations.items()}
    return [
        {"Model": name}
        | {
            f"{label}, {t.loc[name, 'n']} h": "{nmbe:+.1f} / {nrmse:.1f}".format(**t.loc[name])
            for label, t in ranked.items()
        }
        for name in CLEAR_SKY
    ]


def golden(real: Path) -> list[dict]:
    table = pd.read_csv(real / "stations/srrl_tilted_2014-07.csv", parse_dates=["Tm"])
    times = (table["Tm"] + pd.Timedelta("7h") - pd.Timedelta("450s")).to_numpy()
    light = (
        *sun.position(times, 39.74, -105.18),
        sun.day_number(times),
        *table[["Gh", "I", "Dh", "rho"]].to_numpy().T,
    )
    planes = {"40° S": (40, 180), "90° N": (90, 0), "90° E": (90, 90), "90° S": (90, 180), "90° W": (90, 270)}
    return [
        {"Model": name}
        | {
            label: pair(on_plane(name, *plane, *light).poa_global, table[f"Gc{i}"])
            for i, (label, plane) in enumerate(planes.items(), 1)
        }
        for name in TRANSPOSITION
    ]


def sunshine(real: Path, measured: pd.DataFrame) -> list[dict]:
    normals = pd.read_csv(real / "climate/sunshine_normals_1991-2020.csv", index_col="station")
    middles = pd.date_range("2001-01", periods=12, freq="MS") + pd.Timedelta("14D")
    rows = {}
    for site, key in CLIMATE.items():
        place, n = sites.find(site), middles.day_of_year.to_numpy()
        hours = normals.loc[key, "jan":"dec"].to_numpy(float) / middles.days_in_month.to_numpy()
        known = {
            "sunshine_fraction": hours / sun.day_length(place.latitude, n),
            "latitude": place.latitude,
            "altitude": place.altitude,
            "day_of_year": n,
        }
        for name, model in MONTHLY.items():
            if "sunshine_fraction" in model.required and not (model.coefficients or model.gives):
                ghi = model(**known) * sun.daily_extraterrestrial(place.latitude, n) / 24
                rows.setdefault(name, {"Model": name})[f"{site}, {np.isfinite(hours).sum()} months"] = pair(
                    ghi, measured[site]
                )
    return list(rows.values())


def main(real: Path, work: Path) -> None:
    files = {"Payerne": "pay0616.dat.gz", "Tamanrasset day": "tamanrasset_2024-02-01.tab"}
    stations = {label: gistel.station(real / "stations" / name) for label, name in files.items()}
    measured = pd.read_csv(real / "climate/measured_monthly_ghi.csv").pivot(
        index="month", columns="station", values="ghi_w_m2"
    )
    tables = {
        "desert_rock": desert_rock(real), "two_scenes": two_scenes(real, work), "choice": choice(stations, measured),
        "clear_sky": clear_sky(stations), **accuracy_dust.tables(real, HERE.parent / "docs", stations),
        **accuracy_hourly.tables(real, work, HERE.parent / "docs"),
        **accuracy_golden.tables(real, work, HERE.parent / "docs"), "golden": golden(real),
        "sunshine": sunshine(real, measured), **simulated.clear_year(work, measured), **simulated.month(work),
    }  # fmt: skip
    page = (
        (HERE / "accuracy.md.in")
        .read_text("utf-8")
        .format(**{name: markdown(rows) for name, rows in tables.items()})
    )
    (HERE.parent / "docs" / "accuracy.md").write_text(page, "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gistel.GistelWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(os.environ["GISTEL_REAL_DATA"]), Path(scratch))
