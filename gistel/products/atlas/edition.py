"""The arguments for publishing an atlas, and the captions of its page and maps."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gistel import config as configuration
from gistel.errors import UsageError
from gistel.geography import boundaries
from gistel.geography.boundaries import Area
from gistel.geography.zones import Zones
from gistel.models.tilts import PanelSetting
from gistel.products.atlas import years
from gistel.products.atlas.month import AtlasMonth
from gistel.products.planning import MethodErrors
from gistel.report.layers import Edition
from gistel.report.words import MONTHS, SHORT_MONTHS, decimal, method_title, words
from gistel.store.atlas_folder import AtlasOptions
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin


class PublishArguments(NamedTuple):
    """All that the atlas's files are made from."""

    folder: RunFolder
    panel: PanelSetting
    months: list[AtlasMonth]
    options: AtlasOptions
    about: Mapping[str, str | float]  # the files' attributes
    errors: MethodErrors

    @property
    def language(self) -> str:
        return self.options.language

    @property
    def provisional(self) -> str | None:
        """The first day whose maps can still change."""
        return str(self.about.get("provisional_from", "")) or None

    @property
    def present(self) -> list[int]:
        """The calendar months with any data; January is 0."""
        return sorted({month.of_year for month in self.months})

    @property
    def is_algeria(self) -> bool:
        config = self.folder.identity().config
        return (config.mask, config.box) == ("algeria", configuration.ALGERIA_BOX)

    def wilayas(self) -> Zones:
        return Zones(self.folder.region(), boundaries.wilayas())

    def zones(self) -> Zones:
        """Return the user's regions if there are any, else the wilayas."""
        if self.options.areas:
            return Zones(self.folder.region(), self.options.areas)
        return self.wilayas()


def _period_title(args: PublishArguments, known: list[int]) -> str:
    """Return a title such as "Whole year 2020–2021". `known` are the calendar months with enough data."""
    say = words(args.language)
    if not known:
        return say["insufficient"]
    first_year, last_year = args.months[0].year, args.months[-1].year
    span = str(first_year) if first_year == last_year else f"{first_year}–{last_year}"
    if len(known) == 12:
        return f"{say['year']} {span}"
    names = MONTHS[args.language] if len(known) < 4 else SHORT_MONTHS[args.language]
    listed = ", ".join(names[month] for month in known)
    return f"{listed} {span} ({say['partial']})"


def _remarks(args: PublishArguments, long_term: years.LongTerm) -> Iterator[str]:
    """Yield the atlas's notes on the assumptions behind its PV yield and yearly figures."""
    say = words(args.language)
    plant = args.panel.plant
    yield say["plant"].format(decimal(plant.soiling, args.language), decimal(plant.losses, args.language))
    if args.about["pv_temperature"] == "typical":
        yield say["typical"]
    if len(long_term.months) == 12:
        yield say["mean_year"]
        yield say["spread"] if "years" in long_term.static else say["one_year"]


def _boundary(folder: RunFolder) -> list[Area]:
    """Return the polygons of the run's boundary file. Without the file, the edge of the mapped cells shows them."""
    mask = folder.identity().config.mask
    if isinstance(mask, Path):
        with suppress(UsageError):
            return boundaries.read(mask)
    return []


def edition_of(args: PublishArguments, long_term: years.LongTerm) -> Edition:
    """Return the captions, notes and boundaries that the atlas's page and its printed maps share."""
    say = words(args.language)
    origin = Origin.of(args.about)
    whole_year = len(long_term.months) == 12
    has_doubtful_errors = whole_year and args.errors.caution
    return Edition(
        language=args.language,
        place=say["algeria"] if args.is_algeria else "",
        method=method_title(origin.method, args.language) + origin.remark,
        span=say["data"].format(args.months[0].days[0], args.months[-1].days[-1]),
        period=_period_title(args, long_term.months),
        whole_year=whole_year,
        tilt=args.panel.tilt,
        simulated=args.about["simulated"] == "true",
        tracker=args.panel.plant.tracker,
        remarks=tuple(_remarks(args, long_term)),
        provisional=say["provisional"].format(args.provisional) if args.provisional else "",
        error_caution=say[args.errors.basis] if has_doubtful_errors else "",
        regions=args.options.areas,
        boundary=_boundary(args.folder),
    )
