"""Parse the unit that a heading or --units names. A unit that is only partly understood is rejected."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, Self

from gistel.stations.tables import headings
from gistel.text import fold

_MARKS = str.maketrans({"º": "°", "˚": "°", "’": "'", "‘": "'", "´": "'"})
_POWERS = {"W": 1, "kW": 1e3, "mW": 1e-3}
_ENERGIES = {"Wh": 3600, "kWh": 3.6e6, "MWh": 3.6e9, "J": 1, "kJ": 1e3, "MJ": 1e6, "cal": 4.184}
_PERIODS = {"hour": "h|hr|hour|heure", "day": "d|j|day|jour", "month": "mois|month"}
_PER = r" ?(?:/|per |par ) ?"
# A factor, as in "0.1", "1/10", "1/10ème", "10ème" or "dixièmes".
_FACTOR = (
    r"(?:1 ?/ ?(?P<divisor>10+)(?: ?i?emes?\b|e\b|ths?\b)?|(?P<ordinal>10+)(?: ?i?emes?|e)\b"
    r"|(?P<number>0[.,]0*1|10+)|(?P<tenths>dixiemes?|tenths?)\b)"
)
_FACTOR_BEFORE_UNIT = rf"{_FACTOR}(?: de | d' ?| of an? | of | ?)"
# The signs of a factor in any other form or place, as in "W/m2 x 10".
_UNREAD_FACTOR = re.compile(
    r"(?<![a-z])[x*×] ?[\d.,]+|[\d.,]+ ?[x*×](?![a-z])|10 ?\^|/ ?10+\b(?! ?m)"
    r"|dixieme|centieme|tenth|hundredth|10 ?i?eme"
)
# Several instruments of one model, as in "CMP11 x 2" or "2 x CMP11".
_INSTRUMENT_COUNT = re.compile(
    r"\b[a-z]{2,}-?\d+ ?[x×] ?[2-9](?![\d.,])|(?<![\d.,])[2-9] ?[x×] ?[a-z]{2,}-?\d+"
)
# What a bracket may say that has no bearing on the unit: a sensor's height, a statistic, or that there is no unit.
_REMARK = (
    r"(?:(?:at |a )?\d+(?:[.,]\d+)? ?m|avg|average|mean|moy(?:enne)?|min(?:imum)?|max(?:imum)?|tot(?:ale?)?|sum"
    r"|cumul|station|smp|inst(?:ant)?|air|out|ext|sous abri|daily|monthly|mensuel(?:le)?"
    r"|-++|dimensionless|unitless|s ?/ ?s[0o])\.?"
)
# A bracket that holds some unit of irradiance or of energy.
_ENERGY_IN_BRACKET = re.compile(r"[(\[][^)\]]*(/|\b[km]?(wh|j)\b)")
# A sensor's raw signal, light as the eye sees it, or a unit of sunlight that gistel does not convert.
_OTHER_UNIT = re.compile(r"\b([mμu]v|(milli|micro)?volts?|counts?|k?lu?x|ly|langleys?|btu|kw)\b")
# Volts and milliamperes are also letters of names, so they count only where a unit would stand.
_SHORT_OTHER_UNIT = re.compile(r"([(\[,;] ?(en |in )?|\d )(v|[mμ]a) ?([)\],;]|$)")
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class UnknownUnit(ValueError):
    """A text says something about its unit that is not wholly understood."""


class EnergyUnit(NamedTuple):
    name: str
    size: float  # in J/m² for an energy, and in W/m² for a power
    is_energy: bool
    is_per_day: bool = False


class Unit(NamedTuple):
    """A unit of a weather variable. The value in gistel's unit is `value * factor + offset`."""

    name: str
    pattern: str
    factor: float = 1.0
    offset: float = 0.0
    may_be_assumed: bool = False
    is_duration: bool = False  # then a period may follow, as in "min/jour"
    period: str | None = None  # "hour", "day" or "month"

    def times(self, factor: float) -> Self:
        return self._replace(name=_name_with_factor(self.name, factor), factor=self.factor * factor)


# A prefix that stands apart from its unit, as in "(k Wh/m2)" and "(kilo Wh/m2)".
_PREFIX_APART = re.compile(r"(?:^|(?<=[(\[]))([km])(?:ilo|ega)?[ .-]+(?=(?:wh?|j)\b)")


def _plain(text: str) -> str:
    """Normalise a text to lower case, with one form of the degree sign and of the apostrophe."""
    return fold(unicodedata.normalize("NFKC", text.translate(_MARKS)))


def _factor(written: re.Match[str]) -> float:
    """Return the numeric value of a match of `_FACTOR`; 1 if the optional factor is absent."""
    if written["number"]:
        return float(written["number"].replace(",", "."))
    if divisor := written["divisor"] or written["ordinal"]:
        return 1 / int(divisor)
    return 0.1 if written["tenths"] else 1.0


def _name_with_factor(name: str, factor: float) -> str:
    return name if factor == 1 else f"{factor:g} {name}"


def energy_unit(text: str, is_stated: bool = False) -> EnergyUnit | None:
    """Parse a unit of irradiance or irradiation; return None if there is none, or it is not fully understood.

    A heading may have other words around the unit, but what the user states may not.
    """
    text = _plain(text).replace("kw-hr", "kwh").replace("(mj/hr)", "mj/m2")
    text = _PREFIX_APART.sub(r"\1", text)
    if not (written := headings.ENERGY_UNIT.search(text)):
        return None
    symbol, length, per_day = written.groups()
    before = text[: written.start()]
    after = text[written.end() :]
    factor = 1.0
    if prefix := re.search(rf"(?:^|[(\[]|\b(?:en|in) ) ?{_FACTOR_BEFORE_UNIT}$", before):
        factor = _factor(prefix)
        before = before[: prefix.start()]
    is_per_hour = False
    if period := re.match(rf"{_PER}(?:(?P<hour>{_PERIODS['hour']})|month|mois|interval)\b", after):
        is_per_hour = bool(period["hour"])
        after = after[period.end() :]
    other_words = before + after
    if _UNREAD_FACTOR.search(_INSTRUMENT_COUNT.sub("", other_words)):
        return None
    if is_stated and re.search(r"\w", other_words):
        return None
    sizes = _POWERS | _ENERGIES
    symbol = next(known for known in sizes if known.lower() == symbol)
    name = _name_with_factor(f"{symbol}/{length}²", factor)
    size = sizes[symbol] * (1e4 if length == "cm" else 1) * factor
    is_energy = symbol in _ENERGIES
    if is_energy and is_per_hour:
        return EnergyUnit(f"{name}/h", size / 3600, is_energy=False)
    return EnergyUnit(f"{name}/day" if per_day else name, size, is_energy, bool(per_day))


def names_a_unit(heading: str, unit_cell: str) -> bool:
    """Return whether an irradiance's heading, or the cell below it, names any unit, so that W/m² is not assumed."""
    text = _plain(heading).replace("_", " ")
    if headings.ENERGY_UNIT.search(_plain(heading)) or _ENERGY_IN_BRACKET.search(text):
        return True
    text += f" ({_plain(unit_cell)})"
    return bool(_OTHER_UNIT.search(text) or _SHORT_OTHER_UNIT.search(text))


def _whole_unit(units: Sequence[Unit], phrase: str) -> Unit | None:
    """Return the unit that matches the whole phrase, allowing a factor before it and remarks after it; else None."""
    any_period = "|".join(f"(?P<{period}>{words})" for period, words in _PERIODS.items())
    for unit in units:
        per_period = rf"(?:{_PER}(?:{any_period}))?" if unit.is_duration else ""
        pattern = rf"(?:{_FACTOR_BEFORE_UNIT})?(?:{unit.pattern}){per_period}\.?(?: {_REMARK})*"
        if written := re.fullmatch(pattern, phrase):
            scaled = unit.times(_factor(written))
            period = next((period for period in _PERIODS if written.groupdict().get(period)), None)
            return scaled._replace(name=f"{scaled.name}/{period}", period=period) if period else scaled
    return None


def stated_unit(units: Sequence[Unit], text: str) -> Unit:
    """Parse a unit that the user states as one of `units`, or raise UnknownUnit."""
    if unit := _whole_unit(units, _plain(text).replace("_", " ")):
        return unit
    raise UnknownUnit(text)


def _closing_unit(units: Sequence[Unit], words: str) -> tuple[Unit | None, str]:
    """Return the unit that ends an unbracketed heading, as in "AirTemp F", or None; and the words before it."""
    units = [unit for unit in units if unit.name != "fraction"]  # that is rather a part of the name
    for start in re.finditer(r"(?<![a-z0-9/.,])\S|[%°]", words):
        phrase = words[start.start() :]
        if unit := _whole_unit(units, phrase):
            if re.match(r"10+(?![\dei])", phrase):  # "AirT 10 C" may be at a height of 10 m
                raise UnknownUnit(words)
            return unit, words[: start.start()]
    return None, words


def heading_units(units: Sequence[Unit], heading: str, unit_cell: str = "") -> tuple[list[Unit], bool]:
    """Return a column's candidate units from its heading, and whether they are only assumed; or raise UnknownUnit.

    `unit_cell` is the text below the heading, which counts as a bracket. A unit is assumed only if every
    bracket is understood, and a factor that stands alone, as in "(1/10)", applies to the assumed unit too.
    """
    text = _plain(heading).replace("_", " ")
    brackets = _BRACKET.findall(text)
    if not _BRACKET.search(unit_cell):
        brackets.append(_plain(unit_cell).replace("_", " "))
    closing, other_words = _closing_unit(units, " ".join(_BRACKET.sub(" ", text).split()))
    named = [closing] if closing else []
    factors = set()
    unknown = []
    for phrase in re.split(r";|(?<!\d),|,(?!\d)", ";".join(brackets)):
        phrase = re.sub(r"^(en|in) ", "", phrase.strip())
        after_remarks = re.sub(rf"^(?:{_REMARK} )+", "", phrase)  # as in "moy. °C" or "total min"
        if unit := _whole_unit(units, phrase) or _whole_unit(units, after_remarks):
            named.append(unit)
        elif (written := re.fullmatch(_FACTOR, phrase)) and _factor(written) < 1:
            factors.add(_factor(written))
        elif not re.fullmatch(rf"(?:{_REMARK} ?)*", phrase):
            unknown.append(phrase)
    has_unread_factor = any(_UNREAD_FACTOR.search(words) for words in (other_words, *unknown))
    units_with_factor = {unit for unit in named if unit.name[0].isdigit()}
    has_two_factors = len(factors) + len(units_with_factor) > 1
    if has_unread_factor or has_two_factors or len(set(named)) > 1 or (unknown and not named):
        raise UnknownUnit(heading)
    factor = factors.pop() if factors else 1.0
    if named:
        return [named[0].times(factor)], False
    return [unit.times(factor) for unit in units if unit.may_be_assumed], True
