"""How a day's maps were made, as their own file says. run.json holds only the latest settings."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from gistel import config
from gistel.atmosphere import state as atmosphere
from gistel.errors import warn
from gistel.store import cubes, outdated
from gistel.store.folder import RunFolder

_RENEW = "Run `gistel references` and `gistel maps` to renew them."


class Origin(NamedTuple):
    """The fields are named as the file's attributes."""

    method: str
    clear_sky_model: str
    linke_turbidity: str
    separation_model: str
    aerosol: str
    simulated: bool

    @classmethod
    def of(cls, cube: cubes.Cube) -> Self:
        method, clear_sky, turbidity, separation, aerosol, simulated = map(cube.attribute, cls._fields)
        return cls(method, clear_sky, turbidity, separation, aerosol or "none", simulated == "true")

    @classmethod
    def read(cls, folder: RunFolder, day: Any) -> Self:
        with cubes.opened(folder.hourly(day), folder.region()) as cube:
            return cls.of(cube)


def _asked_for(folder: RunFolder) -> dict[str, str]:
    settings = config.load(remembered=folder.manifest().settings)
    return {
        "method": settings.method,
        "clear_sky_model": settings.clear_sky_model,
        "linke_turbidity": atmosphere.describe(settings)["linke_turbidity"],
        "separation_model": settings.separation_model,
        "aerosol": atmosphere.describe(settings)["aerosol"],
    }


def shared_origin(folder: RunFolder, days: Mapping[Any, Origin]) -> Origin:
    """That of several days, with values that differ joined by " + ". Warns of mixed or outdated maps."""
    counts = dict(zip(Origin._fields, map(Counter, zip(*days.values(), strict=True)), strict=True))
    mixed = [
        f"{name} is " + " and ".join(f"{value} on {count} days" for value, count in found.items())
        for name, found in counts.items()
        if len(found) > 1
    ]
    simulated = any(counts.pop("simulated"))
    made = {name: " + ".join(found) for name, found in counts.items()}
    changed = [
        f"{name} = {made[name]}, not {asked}"
        for name, asked in _asked_for(folder).items()
        if made[name] != asked
    ]
    if mixed:
        warn(
            f"The maps were not all made alike: {'; '.join(mixed)}. "
            "Unless you meant that, run `gistel maps` without --start and --end."
        )
    elif changed:
        warn(f"These maps are older than the run's settings: they have {'; '.join(changed)}. {_RENEW}")
    elif outdated.any_of(folder, days):
        warn(f"Some of these maps may be older than the run's images, references or settings. {_RENEW}")
    return Origin(**made, simulated=simulated)
