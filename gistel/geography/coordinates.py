"""Parse a latitude or a longitude as people write it. A "side" is a compass direction, such as N or Ouest."""

import re
import unicodedata

from gistel.errors import warn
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
_DEGREE_MARK = r"°|deg(?:re+s?)?\.?"
_MINUTE_WORD = r"minutes?|min|mn|m"
# After minutes that are marked by a letter, as in "32d23m10s", an "s" marks the seconds and is not the south.
_ANGLE = (
    rf"(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?(?:{_DEGREE_MARK}|d|:) ?| )(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?(?:'|:|(?P<minute_word>{_MINUTE_WORD})) ?| )(?P<seconds>{_NUMBER})"
    rf"(?: ?(?:\"|''|seconde?s?|sec)|(?(minute_word)s))?"
    rf"| ?(?:'|(?:{_MINUTE_WORD})(?=[nsewo]?\b)))?"
    rf"| ?(?:{_DEGREE_MARK}|d(?=[nsewo]?\b)))?"
)
_COORDINATE = re.compile(rf"(?:(?P<before>{_SIDE}) ?)?(?P<sign>[-+])? ?{_ANGLE}(?: ?(?P<after>{_SIDE}))?")
_SIDE_AMID = re.compile(rf"(\d+) ?({_SIDE}) ?(\d\d(?:[.,]\d+)?'?)")  # as in "3W47"
_SCIENTIFIC = re.compile(r"[-+]?(?:\d+[.,]\d*e[-+]?\d\d?|\d+e(?:[-+]\d\d?|\d))")

# For a coordinate in a line of text.
_CELL_BREAK = r" ?(?:[|;]|, )[ |;,]*"
_IN_CELLS = re.compile(
    rf"^(\d+)°?{_CELL_BREAK}(\d\d?(?:[.,]\d+)?)'?(?:{_CELL_BREAK}(\d\d?(?:[.,]\d+)?))?(?={_CELL_BREAK}(?:{_SIDE})\b)"
)
# A number that cannot be minutes or seconds: it follows a decimal number, or has three digits.
_OTHER_NUMBER = re.compile(r"(?P<decimal>\d[.,]\d+°?) \d.*| \d{3}.*")
_UNIT_WORDS = rf"(?:(?:{_DEGREE_MARK}|decimal|decimaux|to the|a l'|au|de longitude|de latitude)[ _]?+)*"
_SIDE_IN_SAME_CELL = re.compile(rf" ?{_UNIT_WORDS}(?P<side>{_SIDE})\b(?! ?/ ?m)(?P<joined>[-°'.]\w|°)?")
# In a cell or a bracket of its own the side must stand alone, unlike that of "West Africa" or "(west negative)".
_SIDE_APART = re.compile(
    rf"(?:{_UNIT_WORDS}[ |;,()\[\]\"])+{_UNIT_WORDS}(?P<side>{_SIDE})(?: (?:of|de) greenwich)?"
    r"(?= ?(?:$|[|;,.)\]\"]|(?:lat|lon|alt|elev)))"
)
# A full stop, and then a word that starts no other coordinate. "W. Alger" is most often the wilaya of Algiers.
_NAME_FOLLOWS = re.compile(r"\. ?(?!lat|lon|alt|elev)[^\W\d]")


def plain(text: str) -> str:
    """Return the text in lower case without accents, with one form of each degree, minute, second and minus sign."""
    return fold(unicodedata.normalize("NFC", text).translate(_MARKS))


def is_side(text: str, axis: str) -> bool:
    """Return whether the text is only a compass direction of this axis, such as "W" or "Ouest" for a longitude."""
    return plain(text).strip("°. ") in _SIDES[axis]


def _written(text: str) -> re.Match[str] | None:
    """Match the whole text as a coordinate, and return its degrees, minutes, seconds and side; None if it is none."""
    text = plain(text)
    if _SCIENTIFIC.fullmatch(text):
        text = f"{float(text.replace(',', '.')):.12f}"
    elif amid := _SIDE_AMID.fullmatch(text):
        degrees, side, minutes = amid.groups()
        text = f"{degrees}°{minutes} {side}"
    return _COORDINATE.fullmatch(text)


def names_a_side(text: str) -> bool:
    written = _written(text)
    return bool(written and (written["before"] or written["after"]))


def at_start(line: str, axis: str) -> str:
    """Return the coordinate at the start of a line, with its compass direction, for `parse`; empty if there is none.

    Bars, semicolons or commas may split the line into cells.
    """
    line = plain(line)
    if side_first := re.match(rf"({_SIDE})(?:{_CELL_BREAK}| ?[:=][ |]*| )?(?=[-+]?\d)", line):
        angle = re.match(rf"[-+]?{_ANGLE}", _OTHER_NUMBER.sub(r"\g<decimal>", line[side_first.end() :]))
        return f"{side_first[1]} {angle[0]}" if angle else ""
    if (amid := _SIDE_AMID.match(line)) and re.fullmatch(r"\S+", amid[0]) and is_side(amid[2], axis):
        return amid[0]
    line = _OTHER_NUMBER.sub(r"\g<decimal>", _IN_CELLS.sub(r"\1 \2 \3", line))
    if not (angle := _SCIENTIFIC.match(line) or re.match(rf"[-+]? ?{_ANGLE}", line)):
        return ""
    number = f"{float(angle[0].replace(',', '.')):.12f}" if angle.re is _SCIENTIFIC else angle[0]
    if following := _SIDE_IN_SAME_CELL.match(line, angle.end()):
        is_other_word = following["joined"] and not is_side(following["side"], axis)  # as in "e-mail"
        return number if is_other_word else f"{number} {following['side']}"
    if (following := _SIDE_APART.match(line, angle.end())) and is_side(following["side"], axis):
        if not _NAME_FOLLOWS.match(line, following.end()):
            return f"{number} {following['side']}"
        warn(
            f"In the {axis} {line!r}, {following['side']!r} is ASSUMED to start a name and not to be a side. "
            "If it is the side, give --lat and --lon."
        )
    return number


def parse(text: str, axis: str) -> float:
    """Parse decimal degrees, or degrees, minutes and seconds, into degrees north or east. Raise ValueError if bad."""
    if not (written := _written(text)):
        raise ValueError(f"{text!r} is no {axis}; write it as {EXAMPLES[axis]}")
    parts = [float(part.replace(",", ".")) for part in written.group("degrees", "minutes", "seconds") if part]
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        raise ValueError(f"{text!r} has impossible minutes or seconds; write it as {EXAMPLES[axis]}")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    sides = {side for side in written.group("before", "after") if side}
    if not sides <= set(_SIDES[axis]):
        raise ValueError(f"{text!r} is no {axis}; latitude and longitude may be swapped")
    if len({_SIDES[axis][side] for side in sides}) > 1:
        raise ValueError(f"{text!r} names two opposite sides; write it as {EXAMPLES[axis]}")
    if degrees > LIMITS[axis]:
        raise ValueError(
            f"{text!r} is no {axis}, which ends at {LIMITS[axis]}°; write it as {EXAMPLES[axis]}"
        )
    is_negative = written["sign"] == "-" or any(_SIDES[axis][side] < 0 for side in sides)
    return -degrees if is_negative else degrees
