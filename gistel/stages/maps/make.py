"""Write one day's file of hourly maps, and what is derived from them."""

from gistel.config import Config
from gistel.stages.build import Outcome, stamp_of
from gistel.stages.job import Job
from gistel.stages.maps import day as one_day
from gistel.stages.maps import derived
from gistel.stages.maps.derived import DerivedArguments
from gistel.stages.maps.plan import DayArguments
from gistel.store import catalogue, cf, hourly, origin
from gistel.store.folder import RunFolder, compact
from gistel.store.images import Slot
from gistel.store.origin import Origin
from gistel.store.records import MadeMaps


def _attributes(config: Config, slots: list[Slot]) -> dict[str, str]:
    """Return the global attributes of a day's file: the sources of its images, and the models that made it."""
    sources = {}
    for name in hourly.SOURCES:
        values = {getattr(slot, name) for slot in slots}
        sources[name] = ", ".join(sorted(values))
    simulated = any(slot.simulated for slot in slots)
    return cf.provenance("Hourly solar irradiance", simulated, **sources, **origin.described(config))


def make(job: Job, batch_args: list[DayArguments | DerivedArguments], out: RunFolder) -> list[Outcome]:
    """Write one day's hourly maps, then each output derived from them, and return an outcome for each task."""
    args, *derived_args = batch_args
    assert isinstance(args, DayArguments)
    slots, lacking = catalogue.load(job.folder, args.images)
    attributes = _attributes(job.config, slots) | {"algorithm": str(args.algorithm)}
    packed = one_day.compute(job, slots, args.references)
    file_attributes = attributes | {"images": hourly.listed(slots)}
    if "cloud_albedo" in job.method.constants:
        file_attributes["cloud_albedo_used"] = one_day.cloud_albedos(job, slots, args.references)
    path = out.hourly(args.day)
    hourly.write(path, job.region, args.day, packed, file_attributes)
    recorded_attributes = {
        name: value for name, value in attributes.items() if name in (*Origin._fields, *hourly.SOURCES)
    }
    readers = min(slot.readers for slot in slots)
    made = MadeMaps(recorded_attributes, args.settings, args.files, readers)
    outcomes = [Outcome(made, lacking=lacking, outputs=[path])]

    # As `MappedDay.version` will read it from the ledger; otherwise the derived tasks would be stale at once.
    version = compact(args.day), stamp_of(args.digest, lacking), path.stat().st_size
    for each in derived_args:
        assert isinstance(each, DerivedArguments)
        outcome = derived.from_memory(job.region, each, packed, hourly.provenance(file_attributes), out)
        outcomes.append(outcome._replace(digest=each.digest(version)))
    return outcomes
