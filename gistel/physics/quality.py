"""The bits of the `quality` variable."""

OBSERVED = 1
INTERPOLATED = 2
LOW_SUN = 4
MISSING = 8
NIGHT = 16
THIN_REFERENCE = 32  # Rc rests on too few days, or the days allow two different values of it
LOW_CONTRAST = 64

MEANINGS = {
    OBSERVED: "observed",
    INTERPOLATED: "interpolated",
    LOW_SUN: "low_sun",
    MISSING: "missing",
    NIGHT: "night",
    THIN_REFERENCE: "thin_reference",
    LOW_CONTRAST: "low_contrast",
}
