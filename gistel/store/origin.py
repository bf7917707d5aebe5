"""How a day's maps were made, as their own file says. run.json holds only the latest settings."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from gistel.errors import warn
from gistel.store import cubes
from gistel.store.folder import RunFolder


class Origin(NamedTuple):
    """The fields are named as the file's attributes."""

    method: str
    clear_sky_model: str
    linke_turbidity: str
    separation_model: str
    simulated: bool

    @classmethod
    def of(cls, cube: cubes.Cube) -> Self:
        method, clear_sky, turbidity, separation, simulated = map(cube.attribute, cls._fields)
        return cls(method, clear_sky, turbidity, separation, simulated == "true")

    @classmethod
    def read(cls, folder: RunFolder, day: Any) -> Self:
        with cubes.opened(folder.hourly(day), folder.region()) as cube:
            return cls.of(cube)

    @classmethod
    def shared_by(cls, days: Iterable["Origin"]) -> Self:
        """That of several days. Where they differ, warn, and name every value, joined by " + "."""
        counts = dict(zip(cls._fields, map(Counter, zip(*days, strict=True)), strict=True))
        mixed = [
            f"{name} is " + " and ".join(f"{value} on {count} days" for value, count in found.items())
            for name, found in counts.items()
            if len(found) > 1
        ]
        if mixed:
            warn(
                f"The maps were not all made alike: {'; '.join(mixed)}. "
                "Unless you meant that, make them again without --start and --end."
            )
        simulated = any(counts.pop("simulated"))
        method, clear_sky, turbidity, separation = (" + ".join(found) for found in counts.values())
        return cls(method, clear_sky, turbidity, separation, simulated)
