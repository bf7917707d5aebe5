"""Compute one file of references."""

import numpy as np
from isal.isal_zlib import crc32

from gistel.atmosphere import state as atmosphere
from gistel.methods.settings import reference_attributes
from gistel.physics import quality
from gistel.physics.arrays import Ints
from gistel.physics.published import Extremes
from gistel.retrieval.albedo import is_measured
from gistel.retrieval.references import Made, RobustReferences
from gistel.retrieval.strategies import ImageSeries
from gistel.stages.build import Outcome
from gistel.stages.job import Job
from gistel.stages.references.plan import ReferenceOrder
from gistel.stages.references.series import series_of
from gistel.store import catalogue, cf, references
from gistel.store.algorithm import ALGORITHM
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.records import MadeReference


def _flags_at_noon(job: Job, series: ImageSeries, made: Made) -> Ints:
    """Return the flags of the cells that have references, at the time of day that stands for all in the warnings."""
    if isinstance(made, Extremes):
        return made.flags()[made.days > 0]
    minute = made.minutes[references.nearest_to_noon(made.minutes, job.region)]
    image = series.image(int(np.flatnonzero(series.minutes == minute)[-1]))
    rc, _, flags = RobustReferences(made, made, 0, series.channel, {}).bounds(image)
    return flags[np.isfinite(rc)]


def _share(flags: Ints, bit: int) -> float:
    return float(np.mean((flags & bit) > 0)) if len(flags) else 0.0


def _stamp(made: Made, settings: str) -> str:
    """Return a digest of the references' values, so that the maps stay if new images leave these as they were."""
    arrays = (
        made
        if isinstance(made, Extremes)
        else [made.minutes, *made.ground, np.array(made.cloud_albedo), made.rn]
    )
    return fingerprint(
        settings, [crc32(np.ascontiguousarray(array).data) for array in arrays if array is not None]
    )


def _albedo_source(job: Job, order: ReferenceOrder) -> str:
    if not is_measured(job.method):
        return "as stated"
    return (
        "physical default: too few thick clouds were seen"
        if order.albedo.is_default
        else "the images' thick clouds"
    )


def make(job: Job, order: ReferenceOrder, out: RunFolder) -> Outcome:
    """Write one file of references. A stream without samples for the method gets none."""
    slots, lacking = catalogue.load(job.folder, order.days)
    if not slots:
        return Outcome(None, "", lacking)
    series = series_of(job, slots, order.fullest_coverage)
    made = job.strategy.make(series, order.date, order.albedo.value, order.dusk)
    if made is None:
        return Outcome(None, "", lacking)
    about = reference_attributes(job.config)
    if order.date is None:
        about["linke_turbidity"] = atmosphere.describe(job.config.sky)["linke_turbidity"]
    elif job.method.cloud is None:
        about["cloud_albedo_from"] = _albedo_source(job, order)
    attributes = cf.provenance("GISTEL references", slots[0].simulated, algorithm=str(ALGORITHM), **about)
    references.write(out.reference(order.stream, order.name), job.region, made, attributes)
    flags = _flags_at_noon(job, series, made)
    thin, low_contrast = _share(flags, quality.THIN_REFERENCE), _share(flags, quality.LOW_CONTRAST)
    record = MadeReference(thin, low_contrast, order.settings, ALGORITHM)
    return Outcome(record, _stamp(made, order.settings), lacking)
