"""The provenance of maps, as their files' attributes give it, to be passed on to derived products."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.methods import settings as method_settings
from gistel.store import cubes
from gistel.store.algorithm import ALGORITHM, UNRECORDED


class Origin(NamedTuple):
    """The method, models and settings that made some maps, named as the file's attributes. Absent ones are empty."""

    method: str
    clear_sky_model: str
    linke_turbidity: str
    separation_model: str
    aerosol: str
    weather: str
    algorithm: str
    method_changes: str
    k0: str
    reference_days: str
    reference_period: str
    cloud_albedo: str
    cloud_height: str
    simulated: bool

    @classmethod
    def of(cls, attributes: Mapping[str, object]) -> Self:
        *texts, simulated = (str(attributes.get(name, "")) for name in cls._fields)
        origin = cls._make([*texts, simulated == "true"])
        return origin._replace(
            aerosol=origin.aerosol or "none", algorithm=origin.algorithm or str(UNRECORDED)
        )

    @classmethod
    def joined(cls, origins: Iterable["Origin"]) -> Self:
        """Return the combined origin of several days. Values that differ are joined by " + "."""
        *texts, simulated = zip(*origins, strict=True)
        return cls._make(
            [*(" + ".join(dict.fromkeys(filter(None, values))) for values in texts), any(simulated)]
        )

    @property
    def is_older(self) -> bool:
        """Whether an earlier version of the algorithm made this day."""
        return int(self.algorithm) < ALGORITHM

    @property
    def remark(self) -> str:
        """How a variant differs from its method, in brackets for a caption; empty if it does not."""
        return "" if self.method_changes in ("", "none") else f" ({self.method_changes})"

    @property
    def title(self) -> str:
        return f"{self.method} method{self.remark}"

    def attributes(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value != ""}

    def differences(self, config: Config) -> list[str]:
        """Return a phrase for each attribute in which these maps differ from what `config` would make."""
        asked = described(config)
        del asked["algorithm"]  # which is no setting
        return [
            f"{name} = {made}, not {asked[name]}"
            for name, made in self._asdict().items()
            if name in asked and made and made != asked[name] and asked[name] != atmosphere.NOT_USED
        ]


def described(config: Config) -> dict[str, str]:
    """Return the attributes that say which settings made a file of maps."""
    models = {
        **method_settings.described(config),
        "algorithm": str(ALGORITHM),
        "clear_sky_model": config.sky.clear_sky,
        "separation_model": config.sky.separation,
    }
    return models | atmosphere.describe(config.sky)


def attributes_in(cube: cubes.PackedFile) -> dict[str, str]:
    return {name: str(cube.attribute(name)) for name in Origin._fields}


def mixtures(origins: Iterable[Origin]) -> list[str]:
    """Return a phrase for each field in which the origins differ, with the number of days for each value."""
    counts = dict(zip(Origin._fields, map(Counter, zip(*origins, strict=True)), strict=True))
    del counts["weather"][atmosphere.NOT_USED]  # days that used no weather go with any others
    for values in counts.values():
        del values[""]
    return [
        f"{name} is " + " and ".join(f"{value} on {count} days" for value, count in values.items())
        for name, values in counts.items()
        if len(values) > 1
    ]
