"""How maps were made, as their files say: for the attributes of what is made from them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.store import cubes

OLD_WEATHER = (
    "an older gistel guessed their water vapour by a rule of thumb, which can put the default clear sky and the "
    "ground models off by several percent"
)


class Origin(NamedTuple):
    """The fields are named as the file's attributes."""

    method: str
    clear_sky_model: str
    linke_turbidity: str
    separation_model: str
    aerosol: str
    weather: str
    simulated: bool

    @classmethod
    def of(cls, attributes: Mapping[str, object]) -> Self:
        *texts, simulated = (str(attributes.get(name, "")) for name in cls._fields)
        method, clear_sky, turbidity, separation, aerosol, weather = texts
        return cls(method, clear_sky, turbidity, separation, aerosol or "none", weather, simulated == "true")

    @classmethod
    def joined(cls, origins: Iterable["Origin"]) -> Self:
        """That of several days. Values that differ are joined by " + "."""
        *texts, simulated = zip(*origins, strict=True)
        return cls._make([*(" + ".join(dict.fromkeys(values)) for values in texts), any(simulated)])

    def differences(self, config: Config) -> list[str]:
        """What these settings would make otherwise."""
        asked = described(config)
        return [
            f"{name} = {made}, not {asked[name]}"
            for name, made in self._asdict().items()
            if name in asked and made and made != asked[name] and asked[name] != atmosphere.NOT_USED
        ]


def rests_on_old_weather(made: Origin, config: Config) -> bool:
    """Whether the climatology, which has replaced an older gistel's rule of thumb, would change these maps."""
    return atmosphere.RULE_OF_THUMB in made.weather and described(config)["weather"] != atmosphere.NOT_USED


def described(config: Config) -> dict[str, str]:
    """The attributes that say which settings made a file of maps."""
    models = {
        "method": config.method,
        "clear_sky_model": config.sky.clear_sky,
        "separation_model": config.sky.separation,
    }
    return models | atmosphere.describe(config.sky)


def attributes_in(cube: cubes.PackedFile) -> dict[str, str]:
    return {name: str(cube.attribute(name)) for name in Origin._fields}


def mixtures(origins: Iterable[Origin]) -> list[str]:
    """A phrase for each field in which some days differ."""
    counts = dict(zip(Origin._fields, map(Counter, zip(*origins, strict=True)), strict=True))
    del counts["weather"][atmosphere.NOT_USED]  # days that used no weather go with any others
    return [
        f"{name} is " + " and ".join(f"{value} on {count} days" for value, count in values.items())
        for name, values in counts.items()
        if len(values) > 1
    ]
