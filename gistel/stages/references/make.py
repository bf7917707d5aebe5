"""Compute one file of references."""

import numpy as np
from isal.isal_zlib import crc32

from gistel.atmosphere import state as atmosphere
from gistel.methods import ROBUST
from gistel.methods.settings import of_references, reference_attributes
from gistel.physics import quality
from gistel.physics.arrays import Ints
from gistel.physics.published import Extremes
from gistel.retrieval.albedo import is_measured
from gistel.retrieval.references import DateReferences, Made, RobustReferences
from gistel.retrieval.strategies import ImageSeries
from gistel.stages.build import Outcome
from gistel.stages.job import Job
from gistel.stages.references.plan import ReferenceArguments
from gistel.stages.references.series import series_of
from gistel.store import catalogue, cf, references
from gistel.store.algorithm import ALGORITHM
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.records import MadeReference


def _flags_at_noon(job: Job, series: ImageSeries, made: Made) -> Ints:
    """Return the flags of the cells that have references, at the time of day nearest noon, for the warnings."""
    if isinstance(made, Extremes):
        return made.flags()[made.days > 0]
    minutes = np.intersect1d(
        made.minutes, series.minutes
    )  # a ground that was kept may have more than the images
    if not len(minutes):
        return np.zeros(0, np.int8)
    minute = minutes[references.nearest_to_noon(minutes, job.region)]
    image = series.image(int(np.flatnonzero(series.minutes == minute)[-1]))
    rc, _, flags = RobustReferences(made, made, 0, series.channel, {}).bounds(image)
    return flags[np.isfinite(rc)]


def _share(flags: Ints, bit: int) -> float:
    return float(np.mean((flags & bit) > 0)) if len(flags) else 0.0


def _stamp(made: Made, settings: str) -> str:
    """Return a digest of the references' values, so that maps stay current if new images leave those unchanged."""
    arrays = (
        made
        if isinstance(made, Extremes)
        else [made.minutes, *made.ground, np.array(made.cloud_albedo), made.rn]
    )
    return fingerprint(
        settings, [crc32(np.ascontiguousarray(array).data) for array in arrays if array is not None]
    )


def _albedo_source(job: Job, args: ReferenceArguments) -> str:
    if not is_measured(job.method):
        return "as stated"
    return (
        "physical default: too few thick clouds were seen"
        if args.albedo.is_default
        else "the images' thick clouds"
    )


def _with_better_ground(
    job: Job, args: ReferenceArguments, stored: int, deleted: int
) -> MadeReference | None:
    """Return the record of the existing file if its Rc should be kept because images were deleted; else None.

    `stored` and `deleted` are the numbers of its images that are still there and that are gone.
    """
    previous = args.previous.parse(MadeReference) if args.previous else None
    if not deleted or not previous or args.date is None:
        return None
    if previous.ground:
        return previous if previous.ground == args.ground else None
    # An older version did not record its inputs, but it knew only the default ground and window.
    has_defaults = of_references(job.method.replace(cloud_albedo="auto")) == of_references(ROBUST)
    return previous if has_defaults and deleted > stored else None


def make(job: Job, args: ReferenceArguments, out: RunFolder) -> Outcome:
    """Write one file of references. A stream without samples for the method gets none."""
    slots, lacking = catalogue.load(job.folder, args.days)
    if not slots:
        return Outcome(None, "", lacking)
    series = series_of(job, slots, args.fullest_coverage)
    made: Made | None
    algorithm = ALGORITHM
    if kept := _with_better_ground(job, args, len(slots), len(lacking)):
        assert args.previous
        made = references.read(job.folder.reference(args.stream, args.name), job.region, args.previous.stamp)
        assert isinstance(made, DateReferences)
        made, algorithm = made._replace(cloud_albedo=args.albedo.value), kept.algorithm
        lacking = list(args.previous.lacking) if algorithm == ALGORITHM else lacking
    else:
        made = job.strategy.make(series, args.date, args.albedo.value, args.dusk)
    if made is None:
        return Outcome(None, "", lacking)
    about = reference_attributes(job.config)
    if args.date is None:
        about["linke_turbidity"] = atmosphere.describe(job.config.sky)["linke_turbidity"]
    elif job.method.cloud is None:
        about["cloud_albedo_from"] = _albedo_source(job, args)
    attributes = cf.provenance("GISTEL references", slots[0].simulated, algorithm=str(algorithm), **about)
    references.write(out.reference(args.stream, args.name), job.region, made, attributes)
    flags = _flags_at_noon(job, series, made)
    thin, low_contrast = _share(flags, quality.THIN_REFERENCE), _share(flags, quality.LOW_CONTRAST)
    record = MadeReference(thin, low_contrast, args.settings, algorithm, args.ground)
    return Outcome(record, _stamp(made, args.settings), lacking)
