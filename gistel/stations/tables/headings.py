"""Recognise the quantity that a column heading names, in English or French."""

import re
from collections.abc import Iterator
from pathlib import Path

from gistel.errors import UsageError, unknown
from gistel.text import fold, spaced

_LIGHT = "(rayonnement|eclairement|irradiance|irradiation|radiation|flux)"
_EDGE = "(start|starting|beginning|debut|end|ending|fin|middle|mid)"
_SPAN = "(period|periode|interval|hour|heure)"
# For each quantity: a pattern for headings that name it for certain, and one for words that only suggest it.
_PATTERNS = {
    "date": (
        rf"({_EDGE} )?(date|time|date ?(et )?(time|heure)|time ?stamp|horodatage|temps|instant)( {_EDGE})?"
        rf"|observation (period|time)|{_EDGE}( ((of|de) )?{_SPAN})?|{_SPAN} ?{_EDGE}",
        "",
    ),
    "clock": (r"heures?|hours?|hr|hh ?(mm)?|time of day", ""),
    "minute": (r"minutes?|mn", ""),
    "year": (r"year|annee|an|yr|yyyy", ""),
    "month": (r"month|mois|mo", ""),
    "day": (r"day|jour|dy", ""),
    "day_of_year": (r"doy|day of year|quantieme|jour julien", ""),
    "ghi": (
        r"ghi|swd|gh?|h|rg|glo|allsky sfc sw dwn|slrw|slrkw|solar rad(iation)?|shortwave radiation( sum)?",
        rf"\bghi\b|global|\b{_LIGHT}\b|pyrano|^solar$|^(insolation|ensoleillement)$",
    ),
    "dni": (r"dni|bni|dir|allsky sfc sw dni", r"\bdni\b|direct.*normal|normal.*direct|pyrhelio"),
    "dhi": (r"dhi|dif|dh|allsky sfc sw diff", r"\bdhi\b|diffus"),
    "poa_global": (r"poa global|poa|gti|gt", r"global.*(inclin|tilt)"),
    "temp_air": (
        r"temp air|t2m?|t|ta|tair|temp|temperature|air ?t c|airtemp|tmoy|tmean|tdry|dry bulb|temp out|temperature 2m",
        r"^(air ?t|t(emp(erature)?)? ?(air|amb|ext)|temperature (de l )?(air|ambi|moy))",
    ),
    "temp_max": (r"t(emp(erature)?)? ?(2m)? ?max(imale|imum)?|tx", ""),
    "temp_min": (r"t(emp(erature)?)? ?(2m)? ?min(imale|imum)?|tn", ""),
    "relative_humidity": (
        r"relative humidity( 2m)?|rh(2m|um)?|hr|(out )?hum|humidite( relative)?|humidity|relhumid",
        "",
    ),
    "pressure": (r"pressure|pression( atmospherique)?|ps|sp|pres|popopopo|(station|surface) pressure", ""),
    "vapour_pressure": (r"vapou?r pressure|tension (de )?vapeur", ""),
    "wind_speed": (r"wind ?speed( 10 ?m)?|ws(pd|10m| ms)?|vitesse (du )?vent", ""),
    "visibility": (r"visibility|visibilite", ""),
    "precipitable_water": (r"precipitable water|pwat|eau precipitable", ""),
    "aod550": (
        r"ao[dt] ?(at )?(550 ?(nm)?)?|totexttau|aerosol( optical depth)?( at)?( 550 ?(nm)?)?|depth|tau ?550",
        "",
    ),
    "linke_turbidity": (r"linke( turbidity)?|tl", ""),
    "sunshine_fraction": (
        r"sunshine fraction|fraction d insolation|taux d insolation|sigma|s s0",
        "insolation|ensoleillement",
    ),
    "sunshine": (r"sunshine( duration| hours)?|(duree d )?(insolation|ensoleillement)", ""),
    "reflectance": (r"reflectance", ""),
    "counts": (r"counts?|comptes?", ""),
    "name": (r"name|nom|site|station|site name|ville|town", ""),
    "latitude": (r"lat|latitude|(خط )?(ال)?عرض", ""),
    "longitude": (r"lon|long|lng|longitude|(خط )?(ال)?طول", ""),
    "altitude": (r"alt|altitude|elevation|elev|(ال)?ارتفاع", ""),
}
MOST_LISTED = 40  # columns
TIME_PARTS = ("date", "clock", "minute", "year", "month", "day", "day_of_year")
IRRADIANCES = ("ghi", "dni", "dhi", "poa_global")
_NOT_MEASURED = re.compile(
    r"clear|\bclair|\b(toa|std|dev|min|max|minimum|maximum|net|uv|flag|qc|"
    r"corr|uncert\w*|incertitude|err(or|eur)|ecart|source|illum)\b|extra|terrestrial|reflec|model|calcul|long.?wave|infrar|"
    r"thermal(?! sensor)|upward"
)
_NOT_HORIZONTAL = re.compile(r"inclin|tilt|\bpoa\b|vertical")
ENERGY_UNIT = re.compile(
    r"(?<![a-z])([km]?wh?|[km]?j|cal) ?(?:/|\.|_|per |par | )? ?(c?m) "
    r"?(?:\^|\*\*)? ?[-−]?2(?:[/ ._]*(day|d\b|jour|j\b))?"
)
_TOTAL = re.compile(
    r"((grand|sous|sub) ?)?(total|totaux|sum|somme|cumul|mean|average|avg|moy(enne)?s?|annuel(le)?|annual"
    r"|max(imum)?|min(imum)?|المجموع|المعدل)"
    r"( (generale?|annuel(le)?|annual|nationale?|globale?|stations|sites|(des?|du|sur|of|over|all|tous|toutes) .+))?"
)
_WHOLE_YEAR = re.compile(r"year|annee|an")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_FILLER = re.compile(
    r"\b(avg|mean|tot|utc|tu|gmt|tsv|tst|solaire vrai|locale?|legale?|en|deg|degc|pct|hpa)\b|(?<=.) (m|c)$"
)


def _core(heading: str) -> str:
    """Return a heading in lower case, without unit and punctuation. Initials lose their dots, so "H.R." is "hr"."""
    heading = re.sub(r"(?<![^\W\d])([A-Za-z])\. ?(?=[A-Za-z](?![^\W\d]))", r"\1", heading)
    text = ENERGY_UNIT.sub(
        " ",
        _BRACKETS.sub(
            " ", fold(heading).replace("g(h)", "ghi").replace("gb(n)", "dni").replace("gd(h)", "dhi")
        ),
    )
    if not re.fullmatch(r"air ?t_c\W*", text):
        text = _FILLER.sub(" ", " ".join(re.sub(r"[\W_]+", " ", text).split()))
    return " ".join(re.sub(r"[\W_]+", " ", text).split())


def meanings(heading: str) -> list[tuple[str, bool]]:
    """Return the quantities that a heading may name, likeliest first, each with whether the match is certain."""
    heading = heading[:200]
    return list(_meanings(heading)) or list(_meanings(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)))


def meaning(heading: str) -> str:
    """Return the quantity that a heading most likely names, or an empty string."""
    return next((name for name, _ in meanings(heading)), "")


def _meanings(heading: str) -> Iterator[tuple[str, bool]]:
    core = _core(heading)
    whole = fold(heading).replace("_", " ")
    is_not_measured = bool(_NOT_MEASURED.search(whole))
    is_doubtful = is_not_measured or bool(_NOT_HORIZONTAL.search(whole)) or "(i)" in whole
    for name, (sure, _) in _PATTERNS.items():
        if re.fullmatch(sure, core) and not (is_doubtful and name in ("ghi", "dni", "dhi")):
            yield name, True
    for name in ("poa_global", "dhi", "dni", "sunshine_fraction", "ghi", "temp_air"):
        is_barred = (
            is_not_measured if name == "poa_global" else is_doubtful or (name == "ghi" and "direct" in core)
        )
        needs_percent = name == "sunshine_fraction" and "%" not in heading
        if re.search(_PATTERNS[name][1], core) and not is_barred and not needs_percent:
            yield name, False


def not_used(unused: list[str]) -> list[str]:
    """Return a one-item list with a note that names the unused columns, or an empty list if there are none."""
    if not unused:
        return []
    more = f" and {len(unused) - MOST_LISTED} more" if unused[MOST_LISTED:] else ""
    return [f"Not used: {', '.join(unused[:MOST_LISTED])}{more}"]


def is_total(text: str) -> bool:
    """Return whether a row's label marks a summary row, such as a total, mean or maximum."""
    return bool(_TOTAL.fullmatch(spaced(_BRACKETS.sub(" ", text)) or spaced(text)))


def is_total_of_times(text: str) -> bool:
    """Return whether a label in a date column marks a summary row. There, "Year" and "Année" do too."""
    return is_total(text) or bool(_WHOLE_YEAR.fullmatch(spaced(text)))


def parse_pairs(text: str | None, option: str) -> dict[str, str]:
    """Parse an option such as ghi=Pyr1,time=Date+Heure into a dict by quantity. A bare value belongs to ghi."""
    pairs = {}
    for part in filter(None, re.split(r",(?=\s*\w+\s*=)", text or "")):
        key, equals, value = part.partition("=")
        key, value = (key.strip().lower(), value) if equals else ("ghi", key)
        key = "poa_global" if key == "gti" else key  # the atlas's name for it
        if key != "time" and key not in _PATTERNS:
            raise unknown(f"quantity in {option}", key, ["time", *_PATTERNS])
        pairs[key] = value.strip()
    return pairs


def find(path: Path, headings: list[str], name: str) -> int:
    """Return the index of the column that the user gives by heading or by number (from 1), or raise UsageError."""
    for simplify in (fold, _core):
        matching = [
            i for i, heading in enumerate(headings) if simplify(name) and simplify(heading) == simplify(name)
        ]
        if len(matching) == 1:
            return matching[0]
    if name.isdecimal() and 1 <= int(name) <= len(headings):
        return int(name) - 1
    raise UsageError(
        f"{path} has no single column {name!r}. Give --columns a number from 1, or one of: {', '.join(headings)}."
    )
