"""From the ingested images to Rc and Rn."""

from collections import Counter
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gistel.errors import GistelError, UsageError
from gistel.geography import atmosphere
from gistel.physics import factor, gistel, published, quality, robust, sun, windows
from gistel.physics.arrays import Array, sind
from gistel.report import maps
from gistel.stages.job import Job, Session, stored_config
from gistel.store import atomic, cf, images, references
from gistel.store.folder import RunFolder, compact, fingerprint
from gistel.store.images import Slot

NOON = "noon"  # the name of the published method's one file
BLOCK = 32768
WARNING_SHARE = 0.02  # of the cells


class Task(NamedTuple):
    """One file of references: the noon series, and for the robust method the window of each time of day."""

    stream: str
    name: str
    fingerprint: str
    noon: list[Slot]
    windows: dict[int, tuple[list[Slot], bool]]

    @property
    def record(self) -> str:
        return f"references/{self.stream}/{self.name}"


def basis(job: Job, slots: list[Slot]) -> str:
    """Everything that the references depend on."""
    return fingerprint(
        _settings(job), str(job.config.references), [(slot.slot, slot.stream, slot.digest) for slot in slots]
    )


def _settings(job: Job) -> str:
    return job.depends("method", *["turbidity"] * (job.config.method == "published"))


def _calendar(slots: list[Slot]) -> windows.Calendar:
    days, minutes, coverage = np.array([(slot.day, slot.minute, slot.coverage) for slot in slots]).T
    return windows.Calendar(days.astype(int), minutes.astype(int), coverage / max(coverage.max(), 1e-4))


def _plan(job: Job, stream: str, slots: list[Slot]) -> list[Task]:
    times = np.array([slot.time + slot.scan_seconds for slot in slots])
    noon = windows.noon_series(times, float(job.region.grid.lon.mean()))
    settings = _settings(job)

    def task(name: str, chosen: Array, found: dict[int, windows.Window]) -> Task:
        series = [slots[i] for i in chosen]
        by_minute = {
            minute: ([slots[i] for i in window.images], window.borrowed) for minute, window in found.items()
        }
        digests = [
            [slot.digest for slot in group] for group in [series, *(own for own, _ in by_minute.values())]
        ]
        return Task(stream, name, fingerprint(settings, name, list(found), digests), series, by_minute)

    if job.config.method == "published":
        return [task(NOON, noon, {})] if len(noon) else []
    calendar = _calendar(slots)
    return [
        task(compact(date), np.intersect1d(noon, calendar.around(date)), calendar.windows(date))
        for date in calendar.dates()
    ]


def _sin_h(job: Job, slot: Slot, seconds: Array) -> Array:
    return job.region.places.sin_h(sun.Track.at(slot.time), seconds.astype(np.float32))


def _hv(job: Job, slot: Slot) -> Array:
    places = job.region.places
    return gistel.satellite_elevation(places.latitude, places.longitude - slot.satellite_longitude)


def _noon_rib(job: Job, slot: Slot) -> Array:
    packed, seconds = images.read(job.folder, slot, job.region.size)
    sin_h = _sin_h(job, slot, seconds)
    inputs = job.atmosphere.at(np.array([slot.time]), sin_h)
    sea = gistel.SEA_REFLECTANCE[slot.channel]
    return published.rib(
        factor.unpack(packed), sin_h, sea, inputs["day_of_year"], inputs["linke_turbidity"], _hv(job, slot)
    )[0]


def _shares(flags: Array, known: Array) -> dict[str, float]:
    bits = {"thin": quality.THIN_REFERENCE, "low_contrast": quality.LOW_CONTRAST}
    return {
        name: float(np.mean(flags[known] & bit > 0)) if known.any() else 0.0 for name, bit in bits.items()
    }


def _make_published(job: Job, task: Task) -> dict[str, Any]:
    region = job.region
    path = job.folder.reference(task.stream, task.name)
    simulated = task.noon[0].simulated
    found = published.extremes((_noon_rib(job, slot) for slot in task.noon), region.size)
    attributes = cf.provenance(
        "GISTEL references", simulated, method="published", **atmosphere.describe(job.config)
    )
    references.write_published(path, region, found, attributes)
    period = f"{task.stream}, {len(task.noon)} noon images from {task.noon[0].slot[:10]} to {task.noon[-1].slot[:10]}"
    for name, title in (
        [("rc", "Ground reference Rc"), ("rn", "Cloud reference Rn")] if job.config.pictures else []
    ):
        values = getattr(found, name)
        style = maps.Style("Rib (dimensionless)", *maps.limits(values), "cividis")
        maps.save(path.with_name(f"{name}.png"), region, values, style, title, period, simulated)
    return _shares(found.flags(), found.days > 0)


def _thick_cloud(job: Job, slot: Slot, sin_hv: Array) -> float:
    packed = images.read_factor(job.folder, slot, job.region.size)
    sin_h = np.maximum(_sin_h(job, slot, np.array(slot.scan_seconds))[0], factor.SIN_LOWEST_SUN)
    return robust.thick_cloud_albedo(
        factor.unpack(packed) / robust.cloud_shape(sin_h, sin_hv), slot.calibrated
    )


def _make_robust(job: Job, task: Task) -> dict[str, Any]:
    region, minutes = job.region, np.array(sorted(task.windows))
    ground = robust.Ground(*(np.empty((len(minutes), region.size), kind) for kind in (np.uint16, np.int8)))
    for row, minute in enumerate(minutes.tolist()):
        slots, borrowed = task.windows[minute]
        samples = [images.read_factor(job.folder, slot, region.size) for slot in slots]
        for start in range(0, region.size, BLOCK):
            block = slice(start, start + BLOCK)
            ground.rc[row, block], ground.flags[row, block] = robust.ground_reference(
                [s[block] for s in samples], borrowed
            )
    row = int(np.argmin(np.abs(minutes - (720 - 4 * region.grid.lon.mean()))))
    shown = task.windows[int(minutes[row])][0][-1]
    sin_hv = np.maximum(sind(_hv(job, shown)), 0)
    albedo, measured = robust.cloud_albedo(
        (_thick_cloud(job, slot, sin_hv) for slot in task.noon), shown.calibrated
    )
    origin = (
        "the region's thick clouds at noon"
        if measured
        else "physical default: too few thick clouds were seen"
    )
    attributes = cf.provenance(
        "GISTEL references", shown.simulated, method="robust", cloud_albedo_from=origin
    )
    path = job.folder.reference(task.stream, task.name)
    references.write_robust(path, region, references.Dated(minutes, ground, albedo), attributes)

    rc = factor.unpack(ground.rc[row])
    rn, bright = robust.cloud_reference(
        albedo, _sin_h(job, shown, np.array(shown.scan_seconds))[0], sin_hv, rc
    )
    if job.config.pictures:
        title = (
            f"Ground reference Rc, {task.name[:4]}-{task.name[4:6]}-{task.name[6:]} at {shown.slot[11:]} UTC"
        )
        note = (
            f"{task.stream}; cloud reference Rn about {region.mean(rn):.2f} "
            f"({'measured' if measured else 'default'})"
        )
        style = maps.Style("Reflectance factor (dimensionless)", 0, 0.6, "cividis")
        maps.save(path.with_suffix(".png"), region, rc, style, title, note, shown.simulated)
    return _shares(ground.flags[row] | bright, np.isfinite(rc))


def _make(job: Job, task: Task) -> None:
    job.folder.forget(task.record)
    shares = _make_published(job, task) if task.name == NOON else _make_robust(job, task)
    job.folder.record(task.record, {"fingerprint": task.fingerprint, **shares})


def _compute(session: Session, streams: dict[str, list[Slot]]) -> dict[str, dict[str, Any]]:
    job, folder = session.job, session.job.folder
    tasks = [task for stream, slots in streams.items() for task in _plan(job, stream, slots)]
    stale = [
        task
        for task in tasks
        if folder.recall(task.record).get("fingerprint") != task.fingerprint
        or not folder.reference(task.stream, task.name).exists()
    ]
    session.summary.references_written += sum(
        1 for _ in session.workers.map(partial(_make, job), stale, "References")
    )
    files: dict[str, dict[str, Any]] = {}
    for task in tasks:
        files.setdefault(task.stream, {})[task.name] = folder.recall(task.record)
    return files


def _nearest_in_season(date: int, names: list[str], source: RunFolder) -> str:
    dates = np.array([f"{name[:4]}-{name[4:6]}-{name[6:]}" for name in names], "datetime64[D]").astype(int)
    apart = windows.season_distance(dates, date)
    best = np.lexsort((np.abs(dates - date), apart > windows.SPACING / 2, apart.clip(windows.SPACING / 2)))[0]
    if apart[best] > windows.HALF_SEASON:
        raise GistelError(
            f"{source.root} has no references for the season of {np.datetime64(date, 'D')}. "
            "Add images of that season to it, or use --references none."
        )
    return names[int(best)]


def _copy(session: Session, streams: dict[str, list[Slot]], source: RunFolder) -> dict[str, dict[str, Any]]:
    """Take another run's references, so that this folder stands on its own."""
    job = session.job
    folder = session.job.folder
    theirs = source.recall("references").get("files", {})
    if not theirs or source == folder:
        raise UsageError(
            f"{source.root} has no references to lend. Name another run, after `gistel references`."
        )
    if source.region().grid != job.region.grid or not np.array_equal(source.region().cells, job.region.cells):
        raise UsageError(
            f"{source.root} has another grid. Use its resolution, bbox and boundary, or other references."
        )
    if (method := stored_config(source).method) != job.config.method:
        raise UsageError(f"{source.root} has references of the {method} method. Use --method {method}.")
    files: dict[str, dict[str, Any]] = {}
    for stream, slots in streams.items():
        if stream not in theirs:
            raise UsageError(
                f"{source.root} has references for {', '.join(theirs)}, not {stream}. Use --references none."
            )
        dates = _calendar(slots).dates() if method == "robust" else []
        for name, other in {
            compact(d): _nearest_in_season(d, list(theirs[stream]), source) for d in dates
        }.items() or [(NOON, NOON)]:
            record = f"references/{stream}/{name}"
            path = folder.reference(stream, name)
            files.setdefault(stream, {})[name] = theirs[stream][other]
            if folder.recall(record) != theirs[stream][other] or not path.exists():
                folder.forget(record)
                atomic.write_bytes(path, source.reference(stream, other).read_bytes())
                folder.record(record, theirs[stream][other])
                session.summary.references_written += 1
    return files


def _warn(session: Session, stream: str, files: dict[str, Any]) -> None:
    counts = Counter(
        kind for record in files.values() for kind in ("thin", "low_contrast") if record[kind] > WARNING_SHARE
    )
    is_published = session.job.config.method == "published"
    fewest = published.FEWEST_DAYS if is_published else robust.FEWEST_SAMPLES
    cure = "Ingest more days, or use --references with a longer run."
    problems = {
        "thin": (
            f"rest on fewer than {fewest} days of their own, too thin to trust. "
            f"They are flagged thin_reference. {cure}"
        ),
        "low_contrast": "have Rn close to Rc, so Kt there is unreliable. They are flagged low_contrast. "
        + (
            "No thick cloud was seen there; use --method robust."
            if is_published
            else "The ground is as bright as cloud."
        ),
    }
    for kind, count in counts.items():
        share = max(record[kind] for record in files.values())
        dates = "" if is_published else f" on {count} of {len(files)} reference dates"
        session.summary.warn(
            f"References of {stream}: up to {share:.0%} of the cells{dates} {problems[kind]}"
        )


def make_references(session: Session) -> None:
    job, folder = session.job, session.job.folder
    with session.timed("references"):
        if not (slots := images.catalogue(folder)):
            raise GistelError(f"{folder.root} has no images yet. Run `gistel ingest` first.")
        session.summary.simulated = any(slot.simulated for slot in slots)
        streams = images.by_stream(slots)
        lender = job.config.references
        folder.forget("references")
        files = _copy(session, streams, RunFolder.existing(lender)) if lender else _compute(session, streams)
        for stream in streams:
            if stream in files:
                _warn(session, stream, files[stream])
                continue
            message = (
                f"{stream} has no image within 90 minutes of solar noon, which the published method needs."
            )
            if not files:
                raise GistelError(f"{message} Add noon images, or use --method robust.")
            session.summary.warn(f"{message} Its images are left out.")
        folder.record("references", {"basis": basis(job, slots), "files": files})
