"""What an archive holds, from its headers alone."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gistel import config as configuration
from gistel.config import Config, PathArg
from gistel.errors import GistelError, ImageError
from gistel.geography.grid import Region
from gistel.satellite import hrit, reading, sources
from gistel.satellite.header import Header, group
from gistel.stages.summary import MOST_LISTED
from gistel.stages.survey import survey
from gistel.stages.workers import Workers

# Bytes a cell, measured on a simulated run with the default outputs.
BYTES_A_SLOT, BYTES_A_DAY, GEOTIFF_BYTES_A_DAY, BYTES_A_REFERENCE = 2.1, 55, 27, 1.2
_STEPS = (5, 15, 30, 60)


@dataclass
class Scan:
    """`str()` gives the report. `slots` counts distinct daylight slots that a run could try."""

    files: int
    kinds: Counter[tuple[str, str, str, str]]  # scenes by satellite, service, format and channels
    slots: int
    step_minutes: int
    coverage: dict[str, float]  # by day, the share of its daylight slots that are present
    gaps: list[tuple[str, str, int]]  # first and last absent daylight slot, and how many
    problems: dict[str, str]
    run_bytes: int

    def _calendar(self) -> list[str]:
        months: dict[str, list[str]] = {}
        for day, share in self.coverage.items():
            months.setdefault(day[:7], [" "] * 31)[int(day[8:]) - 1] = (
                "#" if share == 1 else "+" if share >= 0.5 else "-" if share else "."
            )
        heading = [
            "Daylight coverage (# all, + half or more, - less, . none):",
            "           1        10        20        30",
        ]
        return heading + [f"  {month}  {''.join(days)}".rstrip() for month, days in months.items()]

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
            lines += [f"A run will need about {self.run_bytes / 1e9:.2g} GB."]
        lines += [f"Unusable: {len(self.problems)}"] * bool(self.problems)
        return "\n".join(
            lines + [f"  {name}: {reason}" for name, reason in sorted(self.problems.items())[:MOST_LISTED]]
        )


def _coverage(region: Region, times: Any) -> tuple[int, dict[str, float], list[tuple[str, str, int]]]:
    spacing = np.diff(times).astype(int)
    usual = np.median(spacing[spacing < 240]) if (spacing < 240).any() else 15
    step = min(_STEPS, key=lambda step: abs(step - usual))
    days = times.astype("datetime64[D]")
    phase = int(np.bincount(times.astype(int) % step).argmax())
    every = np.arange(days[0], days[-1] + 1, step, dtype="datetime64[m]") + phase
    expected = np.concatenate(
        [part[~reading.is_night(region, part, 13)] for part in np.array_split(every, len(every) // 5000 + 1)]
    )
    present = np.isin((expected - phase).astype(int) // step, (times - phase).astype(int) // step)
    dates, which = np.unique(expected.astype("datetime64[D]"), return_inverse=True)
    edges = np.flatnonzero(np.diff(present, prepend=True, append=True)).reshape(-1, 2)
    gaps = [(str(expected[start]), str(expected[stop - 1]), int(stop - start)) for start, stop in edges]
    return (
        step,
        dict(zip(map(str, dates), (np.bincount(which, present) / np.bincount(which)).tolist(), strict=True)),
        gaps,
    )


def scan(inputs: PathArg | Iterable[PathArg], config: Config | PathArg | None = None, **options: Any) -> Scan:
    """Satellites, formats, channels, period, coverage, gaps, and the disk space that a run will need."""
    settings = configuration.load(config, options)
    paths = sources.discover(inputs)
    with Workers(settings.workers or (None if len(paths) > 2000 else 1), settings.scheduler) as workers:
        headers = [
            header for file in survey(paths, settings.image, workers, {}).values() for header in file.headers
        ]
    problems = {header.source.label: header.problem for header in headers if header.problem}
    kinds = Counter[tuple[str, str, str, str]]()
    usable: list[Header] = []
    for scene in group(headers):
        first = scene.first
        service = f"{'rapid scan at ' * first.rapid}{first.longitude:g}°E"
        kinds[
            first.platform + " (simulated)" * first.simulated,
            service,
            first.format,
            " ".join(scene.channels) or "no channel",
        ] += 1
        try:
            channel = scene.channel(settings.channel)
            if first.format == "hrit":
                hrit.parts_of(scene, channel, channel == "HRV")
            usable.append(first)
        except ImageError as error:
            problems[first.source.label] = str(error)
    region = Region.from_config(settings)
    times = np.unique(np.array([header.slot for header in usable], "datetime64[m]"))
    times = np.array(
        [
            t
            for part in np.array_split(times, len(times) // 5000 + 1)
            if len(part)
            for t in part[~reading.is_night(region, part, 13)]
        ],
        times.dtype,
    )
    days = len(np.unique(times.astype("datetime64[D]")))
    per_cell = len(times) * (BYTES_A_SLOT + BYTES_A_REFERENCE * (0.1 + 2 / max(days, 1))) + days * (
        BYTES_A_DAY + GEOTIFF_BYTES_A_DAY * settings.geotiff
    )
    step, coverage, gaps = _coverage(region, times) if len(times) else (0, {}, [])
    result = Scan(
        len(paths), kinds, len(times), step, coverage, gaps, problems, round(per_cell * region.size)
    )
    if not kinds:
        raise GistelError(f"No satellite image among the inputs. Check the path.\n{result}")
    return result
