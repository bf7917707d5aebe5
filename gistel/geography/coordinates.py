"""A latitude or a longitude as people write it."""

import re
import unicodedata

from gistel.text import fold

LIMITS = {"latitude": 90, "longitude": 180}
EXAMPLES = {"latitude": "27.883 or 27°53'N", "longitude": "-0.283 or 0°17'W"}
# The sign of each side, in English and French. "O" is Ouest.
_SIDES = {
    "latitude": {"n": 1, "north": 1, "nord": 1, "s": -1, "south": -1, "sud": -1},
    "longitude": {"e": 1, "east": 1, "est": 1, "w": -1, "west": -1, "o": -1, "ouest": -1},
}
_SIDE = "north|nord|south|sud|east|est|west|ouest|[nsewo]"
_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_MARKS = str.maketrans(
    {"º": "°", "˚": "°", "’": "'", "‘": "'", "′": "'", "´": "'", "″": '"', "”": '"', "−": "-"}
)
# For a search in longer text that `plain` has prepared.
PATTERN = (
    rf"(?:(?P<before>{_SIDE}) ?)?(?P<sign>[-+])? ?(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?(?:°|deg|d|:) ?| )(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?(?:'|mn|min|:) ?| )(?P<seconds>{_NUMBER}) ?(?:\"|'')?| ?(?:'|mn|min))?| ?(?:°|deg))?"
    rf"(?: ?(?P<after>{_SIDE})\b)?"
)


def plain(text: str) -> str:
    """Lower case, with one form of each mark."""
    return fold(unicodedata.normalize("NFC", text).translate(_MARKS))


def names_a_side(text: str) -> bool:
    written = re.fullmatch(PATTERN, plain(text))
    return bool(written and (written["before"] or written["after"]))


def parse(text: str, axis: str) -> float:
    """Degrees north or east, from decimal degrees or from degrees, minutes and seconds. Raises ValueError."""
    if not (written := re.fullmatch(PATTERN, plain(text))):
        raise ValueError(f"{text!r} is no {axis}; write it as {EXAMPLES[axis]}")
    parts = [float(part.replace(",", ".")) for part in written.group("degrees", "minutes", "seconds") if part]
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        raise ValueError(f"{text!r} has impossible minutes or seconds; write it as {EXAMPLES[axis]}")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    side = written["before"] or written["after"]
    if side and side not in _SIDES[axis]:
        raise ValueError(f"{text!r} is no {axis}; latitude and longitude may be swapped")
    if degrees > LIMITS[axis]:
        raise ValueError(
            f"{text!r} is no {axis}, which ends at {LIMITS[axis]}°; write it as {EXAMPLES[axis]}"
        )
    is_negative = written["sign"] == "-" or (side and _SIDES[axis][side] < 0)
    return -degrees if is_negative else degrees
