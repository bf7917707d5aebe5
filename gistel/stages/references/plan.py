"""One task for each file of references: which days' images it may use."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gistel.config import Config
from gistel.geography.daylight import is_night
from gistel.geography.grid import Region
from gistel.methods import Method
from gistel.methods.settings import method_of, of_references
from gistel.physics.arrays import Ints
from gistel.retrieval import windows
from gistel.retrieval.albedo import CloudAlbedo
from gistel.retrieval.strategies import Date, NoonSeries, strategy_of
from gistel.stages.build import Task, stale
from gistel.stages.job import states_of
from gistel.stages.references import pictures
from gistel.stages.references.clouds import Albedos
from gistel.store import catalogue, references
from gistel.store.algorithm import ALGORITHM
from gistel.store.catalogue import Catalogue, DayImages
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.ledger import Ledger, Record

_SIN_DUSK = float(np.sin(np.radians(10)))
_MINUTES_A_DAY = 1440


class ReferenceArguments(NamedTuple):
    """What a worker needs to make one file of references."""

    stream: str
    date: Date
    window: windows.Window
    days: list[DayImages]
    dusk: list[int]  # the times of day that have too few images, but too low a sun to borrow other years
    fullest_coverage: float  # that of the stream's fullest image
    settings: str  # from `settings_digest`
    albedo: CloudAlbedo
    # Without a date: the days that use it, which may be more than it is made from.
    served: Sequence[DayImages] = ()
    ground: str = ""  # a digest of all that Rc depends on, which the cloud albedo is no part of
    previous: Record | None = None  # of the file that it replaces

    @property
    def name(self) -> str:
        return references.name_of(self.date)

    def would_use(self, day: int) -> bool:
        """Return whether a day lies in these references' own window."""
        return self.date is None or abs(day - self.date) <= self.window.half

    def serves_stored_images(self, folder: RunFolder) -> bool:
        """Return whether any day that would use these references still has a stored image."""
        served: Sequence[DayImages] = self.served
        if self.date is not None:
            served = [day for day in self.days if abs(day.day - self.date) < self.window.spacing]
        return any(day.count_stored(folder) for day in served)


def settings_digest(config: Config) -> str:
    """Return the digest of the settings that affect the references.

    A noon series is in Rib, so there the turbidity counts too.
    """
    method = method_of(config)
    turbidity: list[object] = []
    if method.samples == "noon":
        paths = config.atmosphere_paths()
        turbidity = [config.linke, states_of(paths.get("turbidity", ()))]
        if config.linke == "aerosol":
            turbidity += [
                config.aerosol,
                config.weather,
                states_of(paths.get("aerosol", ()) + paths.get("weather", ())),
            ]
    return fingerprint(ALGORITHM, of_references(method), turbidity)


def _thin_minutes(region: Region, calendar: windows.Calendar) -> dict[int, tuple[list[int], list[int]]]:
    """Return, for each reference date, the times of day with too few images, and those of them that lie at dusk."""
    thin_by_date = {date: calendar.thin(date) for date in calendar.dates()}
    moments = [date * _MINUTES_A_DAY + minute for date, thin in thin_by_date.items() for minute in thin]
    is_dusk = is_night(region, np.array(moments, "datetime64[m]"), sin_h=_SIN_DUSK)
    dusk_moments = {moment for moment, dark in zip(moments, is_dusk, strict=True) if dark}
    thin_and_dusk = {}
    for date, thin in thin_by_date.items():
        dusk = [minute for minute in thin if date * _MINUTES_A_DAY + minute in dusk_moments]
        thin_and_dusk[date] = (thin, dusk)
    return thin_and_dusk


def _task(
    method: Method, args: ReferenceArguments, day_digests: Ints, thin: list[int]
) -> Task[ReferenceArguments]:
    # The fullest coverage decides only how far thin windows reach, so it counts only if there are any.
    thin_windows = (thin, args.fullest_coverage) if thin else None
    digest = fingerprint(args.settings, args.name, day_digests.tolist(), thin_windows, args.albedo)
    key = references.key(args.stream, args.name)
    of_ground = of_references(method) | {"cloud_albedo": None}
    ground = fingerprint(of_ground, day_digests.tolist(), thin_windows)
    return Task(key, digest, args._replace(ground=ground), derived=(pictures.key(key),))


def plan(
    config: Config, region: Region, images: Catalogue, albedos: Albedos
) -> Iterator[Task[ReferenceArguments]]:
    """Yield a task for each stream and reference date; for a noon series, one for each stream."""
    strategy = strategy_of(method_of(config))
    window = windows.Window.of(strategy.method.reference_days)
    settings = settings_digest(config)
    for stream, days in images.streams.items():
        day_numbers, day_digests = np.array([(day.day, day.digest) for day in days]).T
        stamps = images.stamps[stream]
        coverage = stamps[:, catalogue.COVERAGE] / catalogue.FULL_COVERAGE
        fullest_coverage = max(float(coverage.max()), 1 / catalogue.FULL_COVERAGE)
        if isinstance(strategy, NoonSeries):
            used = strategy.days_used(day_numbers)
            args = ReferenceArguments(
                stream,
                None,
                window,
                [days[i] for i in used],
                [],
                fullest_coverage,
                settings,
                albedos.of(stream, 0),
                days,
            )
            yield _task(strategy.method, args, day_digests[used], thin=[])
            continue
        image_days = stamps[:, catalogue.DAY].copy()
        image_minutes = stamps[:, catalogue.MINUTE].copy()
        calendar = windows.Calendar(image_days, image_minutes, coverage / fullest_coverage, window)
        for date, (thin, dusk) in _thin_minutes(region, calendar).items():
            used = np.flatnonzero(window.days_used(day_numbers, date, borrows_years=len(dusk) < len(thin)))
            used_days = [days[i] for i in used]
            albedo = albedos.of(stream, date)
            args = ReferenceArguments(
                stream, date, window, used_days, dusk, fullest_coverage, settings, albedo
            )
            yield _task(strategy.method, args, day_digests[used], thin)


def pending(
    folder: RunFolder, ledger: Ledger, tasks: list[Task[ReferenceArguments]]
) -> list[Task[ReferenceArguments]]:
    """Return the stale reference tasks, each with its previous record. Skip those that no stored image would use."""
    work = [task for task in stale(ledger, tasks) if task.arguments.serves_stored_images(folder)]
    intact = {
        key: record
        for key, record in ledger.get(task.key for task in work).items()
        if ledger.is_intact(record)
    }
    return [task._replace(arguments=task.arguments._replace(previous=intact.get(task.key))) for task in work]
