"""What an archive holds, from its headers alone."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Unpack

import numpy as np

from gistel import config as configuration
from gistel.config import Config, PathArg
from gistel.config.options import Settings
from gistel.docstrings import documented
from gistel.errors import GistelError, ImageError, warn
from gistel.geography.daylight import is_night
from gistel.geography.grid import Region
from gistel.methods.settings import method_of
from gistel.physics.arrays import Times
from gistel.printing import Printable
from gistel.retrieval import windows
from gistel.runtime.workers import Workers
from gistel.satellite import formats
from gistel.satellite.discovery import discover
from gistel.satellite.header import Scene, cautions, group
from gistel.satellite.labelled.stores import is_url
from gistel.satellite.labelled.volume import to_fetch
from gistel.satellite.thinning import thinned
from gistel.stages.summary import listed
from gistel.stages.survey import read_headers
from gistel.text import volume

# Bytes a cell, measured on a simulated run with the default outputs.
BYTES_A_SLOT = 2.0
BYTES_A_DAY = 75
GEOTIFF_BYTES_A_DAY = 27
BYTES_A_REFERENCE = 1.25

WORTH_WORKERS = 2000  # files
_STEPS = (5, 10, 15, 30, 60)  # minutes
_LONGEST_SPACING = 240  # minutes; slots this far apart have a night or a gap between them
_MOST_GAPS_LISTED = 20


def _mark(share: float) -> str:
    """Return a day's character in the coverage calendar, from the share of its daylight slots that are present."""
    if share == 1:
        return "#"
    if share >= 0.5:
        return "+"
    if share:
        return "-"
    return "."


@dataclass
class Scan(Printable):
    """What an archive holds. `str()` gives the report.

    `slots` counts the distinct daylight slots that a run could try, and `kinds` the scenes by satellite, service,
    format and channels. `coverage` is the share of each day's daylight slots that are present. Each of `gaps` is
    its first and last absent slot, and their number. `fetch_bytes` estimates what a run fetches from URLs.
    """

    files: int
    kinds: Counter[tuple[str, str, str, str]]
    slots: int
    step_minutes: int
    coverage: dict[str, float]
    gaps: list[tuple[str, str, int]]
    problems: dict[str, str]
    run_bytes: int
    fetch_bytes: int = 0

    def _calendar(self) -> list[str]:
        months: dict[str, list[str]] = {}
        for day, share in self.coverage.items():
            marks = months.setdefault(day[:7], [" "] * 31)
            day_of_month = int(day[8:])
            marks[day_of_month - 1] = _mark(share)
        lines = [
            "Daylight coverage (# all, + half or more, - less, . none):",
            "           1        10        20        30",
        ]
        for is_empty, run in groupby(months, lambda month: set(months[month]) <= {".", " "}):
            names = list(run)
            if is_empty and len(names) > 1:
                lines.append(f"  {names[0]} to {names[-1]}: nothing")
            else:
                lines += [f"  {month}  {''.join(months[month])}".rstrip() for month in names]
        return lines

    def _gap_lines(self) -> list[str]:
        """Return the report's lines on gaps: their number, then the longest ones in order of time."""
        longest_first = sorted(self.gaps, key=lambda gap: -gap[2])
        longest = sorted(longest_first[:_MOST_GAPS_LISTED])
        title = f"Gaps: {len(self.gaps)}"
        if len(longest) < len(self.gaps):
            title += ", of which the longest:"
        return [title, *(f"  {first} to {last}: {count} slots" for first, last, count in longest)]

    def __str__(self) -> str:
        lines = [
            f"Files: {self.files}",
            *(f"  {', '.join(kind)}: {count} scenes" for kind, count in sorted(self.kinds.items())),
        ]
        if self.slots:
            lines += [
                f"Period: {min(self.coverage)} to {max(self.coverage)}, {self.slots} "
                f"daylight slots, one every {self.step_minutes} minutes"
            ]
            lines += self._calendar()
            lines += self._gap_lines()
            lines.append(f"A run will need about {volume(self.run_bytes)}.")
            if self.fetch_bytes:
                lines.append(f"It will fetch about {volume(self.fetch_bytes)} over the network.")
            lines.append(
                "Only headers were read: a run also skips images that are damaged or miss the region."
            )
        return "\n".join(lines + listed("Unusable", self.problems))


def _step_minutes(times: Times, thinned_to: int | None) -> int:
    """Return the standard step [minutes] nearest to the slots' median spacing, or `thinned_to` if that is longer."""
    spacing = np.diff(times).astype(int)
    within_days = spacing[spacing < _LONGEST_SPACING]
    median = np.median(within_days) if len(within_days) else 15
    step = min(_STEPS, key=lambda usual: abs(usual - median))
    if thinned_to and thinned_to > step:
        return thinned_to
    return step


def _coverage(
    region: Region, times: Times, thinned_to: int | None
) -> tuple[int, dict[str, float], list[tuple[str, str, int]]]:
    """Return the archive's step [minutes], each day's coverage at that step, and the gaps."""
    step = _step_minutes(times, thinned_to)
    days = times.astype("datetime64[D]")
    # The phase is the most common number of minutes by which a slot follows a multiple of the step.
    phase = np.timedelta64(int(np.bincount(times.astype(int) % step).argmax()), "m")
    end = days[-1] + np.timedelta64(1, "D")
    all_slots = np.arange(days[0] + phase, end + phase, np.timedelta64(step, "m"), dtype="datetime64[m]")
    expected = all_slots[~is_night(region, all_slots)]
    present = np.isin((expected - phase).astype(int) // step, (times - phase).astype(int) // step)

    dates, date_index = np.unique(expected.astype("datetime64[D]"), return_inverse=True)
    shares = np.bincount(date_index, weights=present) / np.bincount(date_index)
    coverage = dict(zip(map(str, dates), shares.tolist(), strict=True))

    # `present` changes where a gap starts, and again after its last slot.
    edges = np.flatnonzero(np.diff(present, prepend=True, append=True)).reshape(-1, 2)
    gaps = [(str(expected[start]), str(expected[stop - 1]), int(stop - start)) for start, stop in edges]
    return step, coverage, gaps


def _kind(scene: Scene) -> tuple[str, str, str, str]:
    """Return a scene's satellite, service, format and channels, by which the report counts scenes."""
    first = scene.first
    platform = f"{first.platform} (simulated)" if first.simulated else first.platform
    service = f"rapid scan at {first.longitude:g}°E" if first.rapid else f"{first.longitude:g}°E"
    return platform, service, first.format, " ".join(scene.channels) or "no channel"


def _usable(
    scenes: list[Scene], settings: Config, region: Region, problems: dict[str, str]
) -> list[tuple[Scene, str]]:
    """Return the daylight scenes that a run would try, with their channels. Add others' faults to `problems`."""
    usable = []
    for scene in scenes:
        try:
            channel = scene.channel(settings)
            if check := formats.CHECKS.get(scene.first.format):
                check(scene, channel, region)
            usable.append((scene, channel))
        except ImageError as error:
            problems[scene.first.source.label] = str(error)
    if settings.every:
        names = [(scene.stream(channel), scene.first.slot) for scene, channel in usable]
        kept = thinned(names, settings.every)
        usable = [pair for pair, name in zip(usable, names, strict=True) if name in kept]
    night = is_night(region, np.array([scene.first.slot for scene, _ in usable], "datetime64[m]"))
    return [pair for pair, is_dark in zip(usable, night, strict=True) if not is_dark]


def _fetch_bytes(usable: list[tuple[Scene, str]], settings: Config, region: Region) -> int:
    remote = defaultdict(list)
    for scene, channel in usable:
        if is_url(scene.first.source.path):
            remote[scene.first.source.path, channel].append(scene.first)
    return sum(to_fetch(headers, channel, settings.image, region) for (_, channel), headers in remote.items())


def _run_bytes(region: Region, times: Times, settings: Config) -> int:
    days = np.unique(times.astype("datetime64[D]")).astype(int)
    dates = windows.Window.of(method_of(settings).reference_days).dates_for(days)
    references = len(dates) * len(times) / max(len(days), 1)  # one for each date and time of day
    bytes_a_day = BYTES_A_DAY
    if settings.geotiff:
        bytes_a_day += GEOTIFF_BYTES_A_DAY
    bytes_a_cell = len(times) * BYTES_A_SLOT + references * BYTES_A_REFERENCE + len(days) * bytes_a_day
    return round(region.size * bytes_a_cell)


@documented()
def scan(
    inputs: PathArg | Iterable[PathArg], config: Config | PathArg | None = None, **options: Unpack[Settings]
) -> Scan:
    """Say what an archive holds, from its headers alone.

    Returns
    -------
    Scan
        Its satellites, formats, channels, period, coverage and gaps, and the space that a run will need.

    Examples
    --------
    >>> gistel.scan("gistel-demo/archive", resolution=0.5).step_minutes
    60
    """
    settings = configuration.load(config, options)
    paths = discover(inputs)
    default_workers = None if len(paths) > WORTH_WORKERS else 1
    with Workers(settings.workers or default_workers, settings.scheduler) as workers:
        headers = read_headers(paths, settings, workers)
    for caution in cautions(headers):
        warn(caution)
    problems = {header.source.label: header.problem for header in headers if header.problem}
    scenes = [scene for scene in group(headers) if settings.covers(scene.first.slot)]
    region = Region.from_config(settings)
    usable = _usable(scenes, settings, region, problems)
    times = np.unique(np.array([scene.first.slot for scene, _ in usable], "datetime64[m]"))
    step, coverage, gaps = _coverage(region, times, settings.every) if len(times) else (0, {}, [])
    result = Scan(
        files=len(paths),
        kinds=Counter(map(_kind, scenes)),
        slots=len(times),
        step_minutes=step,
        coverage=coverage,
        gaps=gaps,
        problems=problems,
        run_bytes=_run_bytes(region, times, settings),
        fetch_bytes=_fetch_bytes(usable, settings, region),
    )
    if not scenes:
        raise GistelError(f"No satellite image among the inputs. Check the path and the period.\n{result}")
    return result
