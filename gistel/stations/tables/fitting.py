"""Whether a column's unit and values suit the role that its heading suggests."""

import re
from collections import Counter
from itertools import pairwise

from gistel.stations.tables import headings
from gistel.text import fold

# How a bracket, or the row of units, names each kind of unit.
_KINDS = {
    "share": r"%|percent|pct",
    "temperature": r"° ?[cf]|deg(re+s?)?[ _.]?[cf]|[ck] ?°?|celsius|kelvin",
    "pressure": r"[hk]?pa|mb(ar)?|mm ?hg",
    "length": r"[kcm]?m",
    "speed": r"m ?/ ?s|km ?/ ?h",
}
_SUITING = {
    **dict.fromkeys(headings.TIME_PARTS, ()),
    **dict.fromkeys(headings.IRRADIANCES, ("energy",)),
    **dict.fromkeys(("temp_air", "temp_max", "temp_min"), ("temperature",)),
    **dict.fromkeys(("pressure", "vapour_pressure"), ("pressure",)),
    **dict.fromkeys(("relative_humidity", "sunshine_fraction"), ("share",)),
    **dict.fromkeys(("visibility", "precipitable_water"), ("length",)),
    "sunshine": (),
}
_HIGHEST = {"minute": 60, "month": 12, "day_of_year": 366}


def unit_kind(heading: str, unit: str) -> str | None:
    """The kind of the unit in a heading's brackets or below it; None if there is none that is known."""
    text = fold(f"{heading} ({unit})")
    if headings.ENERGY_UNIT.search(text):
        return "energy"
    for inside in re.findall(r"[(\[] ?(?:en |in )?(?:[\d.,/]+ ?)?(.*?) ?[)\]]", text):
        if kind := next((kind for kind, names in _KINDS.items() if re.fullmatch(names, inside)), None):
            # "mm" may be months or minutes, and "2m" the height of a sensor.
            return None if kind == "length" and inside == "m" else kind
    return "share" if "%" in text else None


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"-?\d+([.,]\d*)?", cell)]


def _runs_like_a_clock(cells: list[str]) -> bool:
    """Whether it holds times of day, or numbers that mostly go up or down in one step."""
    numbers = _numbers(cells)
    if not numbers:
        return any(re.match(r"\d\d?[:h]", cell) for cell in cells)
    steps = Counter(round(later - earlier, 3) for earlier, later in pairwise(numbers))
    is_hours = max(numbers) <= 24
    is_hours_and_minutes = 100 < max(numbers) <= 2400 and all(number % 100 < 60 for number in numbers)
    return is_hours_and_minutes or (is_hours and 2 * max(steps.values(), default=0) >= steps.total())


def fits(role: str, heading: str, unit: str, cells: list[str], has_other_meanings: bool) -> bool:
    """`cells` are the column's first ones."""
    kind = unit_kind(heading, unit)
    is_date_pattern = role in headings.TIME_PARTS and kind == "length"  # as in "Month (mm)"
    if kind and kind not in _SUITING.get(role, (kind,)) and not is_date_pattern:
        return False
    if role == "clock" and has_other_meanings:
        return _runs_like_a_clock(cells)
    if role in _HIGHEST and (numbers := _numbers(cells)):
        return (
            2 * sum(0 <= number <= _HIGHEST[role] for number in numbers) > len(numbers) or max(numbers) > 1900
        )
    return True


def role_of(heading: str, unit: str, cells: list[str]) -> tuple[str, bool] | None:
    """The first meaning of a heading that suits its column, and whether the heading is sure of it."""
    meanings = headings.meanings(heading)
    suiting = (one for one in meanings if fits(one[0], heading, unit, cells, len(meanings) > 1))
    return next(suiting, None)
