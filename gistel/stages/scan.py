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
from gistel.physics.arrays import Array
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
BYTES_A_SLOT, BYTES_A_DAY, GEOTIFF_BYTES_A_DAY, BYTES_A_REFERENCE = 2.0, 75, 27, 1.25
WORTH_WORKERS = 2000  # files
_STEPS = (5, 10, 15, 30, 60)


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
            mark = "#" if share == 1 else "+" if share >= 0.5 else "-" if share else "."
            months.setdefault(day[:7], [" "] * 31)[int(day[8:]) - 1] = mark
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
            longest = sorted(sorted(self.gaps, key=lambda gap: -gap[2])[:20])
            lines += [
                *self._calendar(),
                f"Gaps: {len(self.gaps)}" + ", of which the longest:" * (len(longest) < len(self.gaps)),
            ]
            lines += [f"  {first} to {last}: {count} slots" for first, last, count in longest]
            lines.append(f"A run will need about {volume(self.run_bytes)}.")
            if self.fetch_bytes:
                lines.append(f"It will fetch about {volume(self.fetch_bytes)} over the network.")
            lines.append(
                "Only headers were read: a run also skips images that are damaged or miss the region."
            )
        return "\n".join(lines + listed("Unusable", self.problems))


def _coverage(
    region: Region, times: Array, thinned_to: int | None
) -> tuple[int, dict[str, float], list[tuple[str, str, int]]]:
    """The archive's step in minutes, and against that step each day's coverage and the gaps."""
    spacing = np.diff(times).astype(int)
    usual = np.median(spacing[spacing < 240]) if (spacing < 240).any() else 15
    step = min(_STEPS, key=lambda step: abs(step - usual))
    if thinned_to and thinned_to > step:
        step = thinned_to
    days = times.astype("datetime64[D]")
    phase = np.timedelta64(int(np.bincount(times.astype(int) % step).argmax()), "m")
    every = np.arange(days[0], days[-1] + np.timedelta64(1, "D"), np.timedelta64(step, "m")) + phase
    expected = every[~is_night(region, every)]
    present = np.isin((expected - phase).astype(int) // step, (times - phase).astype(int) // step)
    dates, which = np.unique(expected.astype("datetime64[D]"), return_inverse=True)
    edges = np.flatnonzero(np.diff(present, prepend=True, append=True)).reshape(-1, 2)
    gaps = [(str(expected[start]), str(expected[stop - 1]), int(stop - start)) for start, stop in edges]
    return (
        step,
        dict(zip(map(str, dates), (np.bincount(which, present) / np.bincount(which)).tolist(), strict=True)),
        gaps,
    )


def _kind(scene: Scene) -> tuple[str, str, str, str]:
    first = scene.first
    platform = f"{first.platform} (simulated)" if first.simulated else first.platform
    service = f"rapid scan at {first.longitude:g}°E" if first.rapid else f"{first.longitude:g}°E"
    return platform, service, first.format, " ".join(scene.channels) or "no channel"


def _usable(
    scenes: list[Scene], settings: Config, region: Region, problems: dict[str, str]
) -> list[tuple[Scene, str]]:
    """The daylight scenes that a run would try, with their channels. Faults of others are added to `problems`."""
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


def _run_bytes(region: Region, times: Array, geotiff: bool) -> int:
    days = np.unique(times.astype("datetime64[D]")).astype(int)
    dates = windows.dates_for(days)
    references = len(dates) * len(times) / max(len(days), 1)  # one for each date and time of day
    a_day = BYTES_A_DAY + (GEOTIFF_BYTES_A_DAY if geotiff else 0)
    return round(
        region.size * (len(times) * BYTES_A_SLOT + references * BYTES_A_REFERENCE + len(days) * a_day)
    )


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
    count = settings.workers or (None if len(paths) > WORTH_WORKERS else 1)
    with Workers(count, settings.scheduler) as workers:
        headers = read_headers(paths, settings, workers)
    for caution in cautions(headers):
        warn(caution)
    problems = {header.source.label: header.problem for header in headers if header.problem}
    scenes = [scene for scene in group(headers) if settings.covers(scene.first.slot)]
    region = Region.from_config(settings)
    usable = _usable(scenes, settings, region, problems)
    times = np.unique(np.array([scene.first.slot for scene, _ in usable], "datetime64[m]"))
    step, coverage, gaps = _coverage(region, times, settings.every) if len(times) else (0, {}, [])
    size = _run_bytes(region, times, settings.geotiff)
    result = Scan(len(paths), Counter(map(_kind, scenes)), len(times), step, coverage, gaps, problems, size)
    result.fetch_bytes = _fetch_bytes(usable, settings, region)
    if not scenes:
        raise GistelError(f"No satellite image among the inputs. Check the path and the period.\n{result}")
    return result
