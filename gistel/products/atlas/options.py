"""Put an atlas's options together from those that a command states and those that the atlas remembers."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gistel import config as configuration
from gistel.config import Config, PathArg, Plant
from gistel.errors import UsageError, unknown, warn
from gistel.geography import boundaries
from gistel.geography.zones import Zones
from gistel.models.quantities import check
from gistel.models.tilts import tilt_of
from gistel.physics import exceedance
from gistel.products import planning
from gistel.products.atlas.years import WITH_P90
from gistel.report.words import LANGUAGES
from gistel.store import atlas as files
from gistel.store.atlas_folder import OPTIONS_FILE, AtlasFolder, AtlasOptions
from gistel.store.ledger import Ledger

if TYPE_CHECKING:
    import xarray as xr

NONE = "none"  # takes back --regions, --start or --end


class DefaultText(str):
    """A string default of `atlas`. Its type distinguishes it from the same value passed by a caller."""


class DefaultNumber(float):
    """A numeric default of `atlas`. Its type distinguishes it from the same value passed by a caller."""


def _checked(name: str, value: Any) -> Any:
    """Validate an option, and return it in the form in which it is stored."""
    if name in ("regions", "start", "end") and str(value).lower() in (NONE, ""):
        return None
    if name == "tilt":
        tilt = str(value).lower()
        return tilt if tilt in ("optimal", "latitude") else f"{float(tilt_of(tilt, np.zeros(1))[0]):g}"
    if name == "language" and value not in LANGUAGES:
        raise unknown("language", value, LANGUAGES)
    if name == "albedo":
        check("albedo", value)
        return float(value)
    if name == "regions":
        return str(Path(value).expanduser().resolve())
    if name in ("start", "end"):
        return f"{configuration.moment(value):%Y-%m-%d}"
    return value


def stated(**given: Any) -> dict[str, Any]:
    """Validate and return the options that the caller passed explicitly."""
    return {
        name: _checked(name, value)
        for name, value in given.items()
        if value is not None and not isinstance(value, DefaultText | DefaultNumber)
    }


def _own_tables(means: "xr.Dataset", config: Config) -> Iterator[str]:
    """Yield the names of the configuration tables in which an older atlas evidently differed from its run."""
    has_temperature = config.weather.file or config.weather.temp_air is not None
    if means.attrs.get("pv_temperature", "typical") != "typical" and not has_temperature:
        yield "[weather]"
    errors = config.uncertainty
    spreads: dict[str, Any] = {name: errors.between_years(name) for name in WITH_P90}
    if "ghi_variability" in means:  # it has several years, and only the spread of GHI is on record
        spreads = {"ghi": means["ghi_variability"]}
    for name, spread in spreads.items():
        stored = means.get(f"{name}_uncertainty")
        if (
            stored is not None
            and (abs(stored - exceedance.uncertainty(getattr(errors, name), spread)) > 0.01).any()
        ):
            yield "[uncertainty]"
            return


def _from_older_atlas(atlas: AtlasFolder, has_config: bool) -> AtlasOptions:
    """Return the options of an atlas without atlas.json, as far as they can be recovered from its files."""
    import xarray as xr

    with xr.open_dataset(atlas.path / "atlas.nc", engine="netcdf4") as means:
        about = means.attrs
        own_tables = list(_own_tables(means, atlas.run.config()))
    if own_tables and not has_config:
        raise UsageError(
            f"{atlas.path} was made with its own {' and '.join(own_tables)}, which an older gistel did not record. "
            "Give its --config once more, or an empty file to take the run's settings."
        )
    # The attribute reads "soiling=3.5 losses=7.5 ... tracker=False ...".
    stored_plant: dict[str, Any] = dict(re.findall(r"(\w+)=(\S+)", about.get("pv_plant", "")))
    plant = Plant(**stored_plant).model_dump(exclude_unset=True)
    of_the_run = atlas.run.config().pv.model_dump()
    own_plant = {key: value for key, value in plant.items() if value != of_the_run[key]}
    tracker = own_plant.pop("tracker", None)
    page, regions = atlas.path / "index.html", atlas.path / "regions.geojson"
    if not has_config:
        warn(
            f"{atlas.path} has no {OPTIONS_FILE}, so its options are taken from its files. These do not hold [weather] "
            "and [uncertainty]. If that atlas had its own, give its --config once more."
        )
    return AtlasOptions(
        tilt=str(about.get("tilt", AtlasOptions.tilt)),
        language="fr" if page.exists() and b'<html lang="fr"' in page.read_bytes() else "en",
        albedo=float(about.get("albedo", AtlasOptions.albedo)),
        tracker=tracker,
        regions=str(regions) if regions.exists() else None,
        tables={"pv": own_plant} if own_plant else {},
    )


def _from_files(atlas: AtlasFolder, has_config: bool) -> AtlasOptions:
    """Return the options of an atlas that is not in the ledger, as after a move of its folder or an upgrade."""
    if copy := AtlasOptions.read_copy(atlas.path):
        return copy
    if (atlas.path / "atlas.nc").exists():
        try:
            return _from_older_atlas(atlas, has_config)
        except OSError:
            warn(f"The options of {atlas.path} cannot be read, so the defaults stand in for those not given.")
    return AtlasOptions()


def _with_areas(atlas: AtlasFolder, options: AtlasOptions, is_stated: bool) -> AtlasOptions:
    """Return the options with the areas of their regions file, or the stored areas if a remembered file is gone."""
    if not options.regions:
        return replace(options, areas=[])
    source = Path(options.regions)
    is_output = source in {path.resolve() for path in files.possible_files(atlas.path)}
    if is_stated and is_output:
        raise UsageError(f"{source} is an output of the atlas, and would be overwritten. Use a copy of it.")
    if is_stated or (source.exists() and not is_output):
        areas = boundaries.read(source)
    elif options.areas:
        areas = options.areas
    elif (atlas.path / "regions.geojson").exists():
        areas = boundaries.read(atlas.path / "regions.geojson")
    else:
        raise UsageError(
            f"The atlas's regions came from {source}, which is gone. Give --regions FILE, or none."
        )
    Zones(atlas.run.region(), areas, required=True)  # refuses areas that all lie beyond the grid
    return replace(options, areas=areas)


def _with_config(atlas: AtlasFolder, earlier: AtlasOptions, config: Config | PathArg) -> AtlasOptions:
    """Return the options with the tables of a new configuration in place of those of the previous one."""
    tables = planning.stated_tables(atlas.run, config, None)
    tracker = None if "tracker" in tables.get("pv", {}) else earlier.tracker
    return replace(earlier, tables=tables, tracker=tracker)


def _listed(options: AtlasOptions) -> dict[str, object]:
    """Return the options that differ from their defaults. Keys of tables are dotted, as in "pv.soiling"."""
    names = "tilt", "language", "albedo", "tracker", "start", "end", "regions"
    listed = {
        name: getattr(options, name)
        for name in names
        if getattr(options, name) != getattr(AtlasOptions, name)
    }
    for name, table in options.tables.items():
        listed |= {f"{name}.{key}": value for key, value in table.items() if value is not None}
    return listed


def _notes(
    earlier: AtlasOptions, options: AtlasOptions, given: Collection[str], has_config: bool
) -> Iterator[str]:
    """Yield a line on the options that are kept, and one on the settings that a new configuration has dropped."""
    before, now = _listed(earlier), _listed(options)
    from_new_config = [name for name in now if has_config and "." in name]
    if kept := [f"{name} = {value}" for name, value in now.items() if name not in (*given, *from_new_config)]:
        yield f"Options kept from the last atlas: {', '.join(kept)}"
    if dropped := [name for name in before if "." in name and name not in now]:
        yield f"The new --config lacks {', '.join(dropped)}, so the run's own settings count for these again."


def settle(
    atlas: AtlasFolder, ledger: Ledger, given: Mapping[str, Any], config: Config | PathArg | None
) -> tuple[AtlasOptions, list[str]]:
    """Return the options in force, and notes on those that this command did not state. `given` is from `stated`."""
    earlier = atlas.options(ledger) or _from_files(atlas, has_config=bool(config))
    options = replace(_with_config(atlas, earlier, config) if config else earlier, **given)
    options = replace(options, run=str(atlas.run.root) if atlas.is_outside else None)
    if options.start and options.end and options.end < options.start:
        raise UsageError(
            f"The atlas would end on {options.end}, before its start on {options.start}. Give both --start and --end."
        )
    options = _with_areas(atlas, options, is_stated="regions" in given)
    return options, list(_notes(earlier, options, given, has_config=bool(config)))
