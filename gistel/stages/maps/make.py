"""Write one day's file of hourly maps, and what is derived from them."""

from gistel.config import Config
from gistel.stages.build import Outcome, stamp_of
from gistel.stages.job import Job
from gistel.stages.maps import day as one_day
from gistel.stages.maps import derived
from gistel.stages.maps.derived import DerivedOrder
from gistel.stages.maps.plan import DayOrder
from gistel.store import catalogue, cf, hourly, origin
from gistel.store.folder import RunFolder, compact
from gistel.store.images import Slot
from gistel.store.origin import Origin
from gistel.store.records import MadeMaps


def _attributes(config: Config, slots: list[Slot]) -> dict[str, str]:
    """The global attributes of a day's file: where its images come from, and the models that made it."""
    sources = {}
    for name in hourly.SOURCES:
        values = {getattr(slot, name) for slot in slots}
        sources[name] = ", ".join(sorted(values))
    simulated = any(slot.simulated for slot in slots)
    return cf.provenance("Hourly solar irradiance", simulated, **sources, **origin.described(config))


def make(job: Job, orders: list[DayOrder | DerivedOrder], out: RunFolder) -> list[Outcome]:
    """Do one day's batch: its maps first, and then each order that is derived from them."""
    order, *derived_orders = orders
    assert isinstance(order, DayOrder)
    slots, lacking = catalogue.load(job.folder, order.images)
    attributes = _attributes(job.config, slots) | {"algorithm": str(order.algorithm)}
    packed = one_day.compute(job, slots, order.references)
    file_attributes = attributes | {"images": hourly.listed(slots)}
    if "cloud_albedo" in job.method.constants:
        file_attributes["cloud_albedo_used"] = one_day.cloud_albedos(job, slots, order.references)
    path = out.hourly(order.day)
    hourly.write(path, job.region, order.day, packed, file_attributes)
    recorded_attributes = {
        name: value for name, value in attributes.items() if name in (*Origin._fields, *hourly.SOURCES)
    }
    readers = min(slot.readers for slot in slots)
    made = MadeMaps(recorded_attributes, order.settings, order.files, readers)
    outcomes = [Outcome(made, lacking=lacking, outputs=[path])]

    version = compact(order.day), stamp_of(order.digest, lacking), path.stat().st_size
    for each in derived_orders:
        assert isinstance(each, DerivedOrder)
        outcome = derived.from_memory(job.region, each, packed, hourly.provenance(file_attributes), out)
        outcomes.append(outcome._replace(digest=each.digest(version)))
    return outcomes
