"""The version of the computation from images to maps. Every result records it, so old and new never mix unnoticed."""

from collections.abc import Mapping

# Add a line when a change alters results. It says what is wrong with those of earlier versions.
CORRECTIONS = {
    2: (
        "with the robust method, they ignore where clouds' shadows fall, and may have a wrong cloud albedo or ground; "
        "the oldest also guess the water vapour"
    ),
}
ALGORITHM = max(CORRECTIONS)
UNRECORDED = 1  # the version of a result that names none


def faults_of(version: int, corrections: Mapping[int, str] = CORRECTIONS) -> str:
    """Return a description of the faults that have been fixed since an algorithm version."""
    return "; ".join(fault for later, fault in corrections.items() if later > version)
