"""Score the clear sky and the direct irradiance on other people's data. The accuracy page and the tests share this."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr

import gistel
from gistel.geography import sites
from gistel.models import Irradiance, air
from gistel.models.separation import separate
from gistel.physics import clouds, robust, sun
from gistel.physics import gistel as equations

BAUCHI, DESERT_ROCK = sites.at(10.285, 9.851, 597), sites.at(36.62, -116.02, 1007)
TAMANRASSET = sites.find("Tamanrasset")


def cloudless(times: pd.DatetimeIndex, lat: np.ndarray, lon: np.ndarray, **settings: object) -> xr.Dataset:
    """`gistel.retrieve` on ground that is always equally bright."""
    sin_h = np.sin(np.radians(sun.position(times.to_numpy()[:, None], lat, lon)[0])).clip(0)
    places = {"time": times, "lat": ("place", lat), "lon": ("place", lon)}
    return gistel.retrieve(
        xr.DataArray(0.3 * sin_h, places, ("time", "place")), float(np.mean(lon)), **settings
    )


def saudi(real: Path, **settings: object) -> pd.DataFrame:
    """Each station's mean June to September, in Wh/m² a day."""
    table = pd.read_csv(real / "climate/saudi_monthly.csv")
    table["month"] = table["month"].str[5:].astype(int)
    months = table.query("6 <= month <= 9").groupby(["site", "month"]).mean()
    where = months.groupby("site")[["lat", "lon"]].first()
    times = pd.date_range("2019-06-01 00:10", "2019-10-01", freq="20min")
    found = (
        cloudless(times, *where.to_numpy().T, **settings)[["ghi", "dni"]].groupby("time.month").mean() * 24
    )
    found = (
        found.assign_coords(place=where.index.to_numpy()).rename(place="site").to_dataframe(["site", "month"])
    )
    return months.join(found[["ghi", "dni"]])


def sahara(real: Path, **settings: object) -> pd.DataFrame:
    """A cloudless year at 96 points, in kWh/m² a day, beside the Global Solar Atlas."""
    lat, lon = (axis.ravel() for axis in np.meshgrid(np.linspace(20, 31, 12), np.linspace(-5, 9, 8)))
    times = pd.date_range("2019-01-01 00:15", "2020-01-01", freq="30min")
    year = (
        cloudless(times[times.day_of_year % 5 == 0], lat, lon, **settings)[["ghi", "dni"]].mean("time")
        * 0.024
    )
    with rasterio.open(real / "climate/global_solar_atlas_ghi.tif") as atlas:
        return year.to_dataframe().assign(
            atlas=[value[0] for value in atlas.sample(zip(lon, lat, strict=True))]
        )


def clear_hours(
    site: sites.Site, first: object, last: object, station_weather: Path | None = None, **settings: object
) -> pd.DataFrame:
    """Hourly means of the clear sky that these settings give a run; or with the weather of a station's file."""
    period = {"start": pd.Timestamp(first) + pd.Timedelta("5min"), "end": last, "step": "10min"}
    weather = {"weather": station_weather, "label": "start"} if station_weather else {}
    found = gistel.run_model(
        gistel.Config(**settings).clear_sky_model, *site, **period, **weather, **settings
    )
    return found.resample("h").mean()


def components(
    station: pd.DataFrame, site: sites.Site, station_weather: Path | None = None, **settings: object
) -> pd.DataFrame:
    """Hourly direct and diffuse from the measured global, with the sun above 5°."""
    clear = clear_hours(
        site, station.index[0], station.index[-1] + pd.Timedelta("1h"), station_weather, **settings
    )
    hours = station.dropna(subset="ghi").join(
        clear.query("solar_elevation > 5").add_suffix("_clear"), how="inner"
    )
    sky = Irradiance(*(hours[name].to_numpy() for name in ("ghi_clear", "dni_clear") if name in hours))
    sine, day = air.sin_h(hours["solar_elevation_clear"].to_numpy()), hours.index.day_of_year.to_numpy()
    model, ghi = gistel.Config(**settings).separation_model, hours["ghi"].to_numpy().clip(0)
    parts = separate(model, ghi, sine, day, air.pressure_at(site.height), clear=sky)
    return hours.assign(dni_model=parts.dni, dhi_model=parts.dhi)


def hourly_file(real: Path, name: str) -> pd.DataFrame:
    table = pd.read_csv(real / "stations" / name, index_col=0)
    return table.set_index(pd.to_datetime(table.index, utc=True))


def storms(real: Path) -> pd.DataFrame:
    """For SBDART's simulated dust: the share of the light that is left, by it and by us, and our Kt."""
    from gistel.atmosphere.state import clear_sky

    rows = pd.read_csv(real / "computed/sbdart_skies.csv").query("kind == 'dust'")
    known = {
        "solar_elevation": 90 - rows["sza"],
        "day_of_year": 100,
        "pressure": 1013,
        "precipitable_water": rows["water_cm"],
    }
    dusty, usual = (
        clear_sky(gistel.models.CLEAR_SKY["rest2"], known | {"aod550": rows[name]})
        for name in ("depth", "usual_aod")
    )
    rc = rows["r006_clear"] + robust.CLEAR_MARGIN
    rn = clouds.DEFAULT_ALBEDO * robust.cloud_shape(
        *(np.cos(np.radians(rows[name])) for name in ("sza", "vza"))
    )
    return pd.DataFrame(
        {
            "class": pd.cut(rows["depth"], [0.5, 1, 2, 3], labels=["0.5 to 1", "1 to 2", "2 to 3"]),
            "ground": rows["ground"],
            "ghi": dusty.ghi / usual.ghi,
            "ghi_sbdart": rows["ghi"] / rows["ghi_clear"],
            "dni": dusty.dni / usual.dni,
            "dni_sbdart": rows["dni"] / rows["dni_clear"],
            "kt": gistel.methods.ROBUST.kt(equations.cloud_index(rows["r006"], rc, rn)),
        }
    )


def aeronet(real: Path) -> pd.DataFrame:
    """Tamanrasset's cloudless days of 2021 in kWh/m², with the climatology and with measured depths."""
    path = real / "aerosol/tamanrasset_aeronet_2021.csv"
    usual, measured = (
        gistel.run_model("rest2", *TAMANRASSET, "2021-01-01", "2021-12-31", "1d", aerosol=aerosol)[
            ["ghi", "dni"]
        ]
        * 0.024
        for aerosol in ("cams", path)
    )
    days = pd.to_datetime(pd.read_csv(path)["time"]).dt.floor("D").unique()
    return usual.join(measured, rsuffix="_aeronet").loc[days]
