"""What a column's heading means, in English or French."""

import re
from pathlib import Path

from gistel.errors import UsageError, unknown
from gistel.text import fold

_LIGHT = "(rayonnement|eclairement|irradiance|irradiation|radiation|flux)"
_EDGE, _SPAN = (
    "(start|starting|beginning|debut|end|ending|fin|middle|mid)",
    "(period|periode|interval|hour|heure)",
)
# For each quantity: headings that are sure, and words that suggest it.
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
        rf"\bghi\b|global|\b{_LIGHT}\b|pyrano|^solar$",
    ),
    "dni": (r"dni|bni|dir|allsky sfc sw dni", r"\bdni\b|direct.*normal|normal.*direct|pyrhelio"),
    "dhi": (r"dhi|dif|dh|allsky sfc sw diff", r"\bdhi\b|diffus"),
    "poa_global": (r"poa global|poa|gti|gt", r"global.*(inclin|tilt)"),
    "temp_air": (
        r"temp air|t2m?|t|ta|tair|temp|temperature|air ?t c|airtemp|tmoy|tmean|tdry|dry bulb|temp out|temperature 2m",
        r"^(air temp|temperature (de l )?(air|ambi|moy))",
    ),
    "temp_max": (r"t(emp(erature)?)? ?(2m)? ?max(imale|imum)?|tx", ""),
    "temp_min": (r"t(emp(erature)?)? ?(2m)? ?min(imale|imum)?|tn", ""),
    "relative_humidity": (
        r"relative humidity( 2m)?|rh(2m|um)?|(out )?hum|humidite( relative)?|humidity|relhumid",
        "",
    ),
    "pressure": (r"pressure|pression( atmospherique)?|ps|sp|pres|popopopo|(station|surface) pressure", ""),
    "vapour_pressure": (r"vapou?r pressure|tension (de )?vapeur", ""),
    "visibility": (r"visibility|visibilite", ""),
    "precipitable_water": (r"precipitable water|pwat|eau precipitable", ""),
    "aod550": (
        r"ao[dt] ?(at )?(550 ?(nm)?)?|totexttau|aerosol( optical depth)?( at)?( 550 ?(nm)?)?|depth|tau ?550",
        "",
    ),
    "linke_turbidity": (r"linke( turbidity)?|tl", ""),
    "sunshine_fraction": (r"sunshine fraction|fraction d insolation|taux d insolation|sigma|s s0", ""),
    "sunshine": (r"sunshine( duration| hours)?|(duree d )?(insolation|ensoleillement)", ""),
    "reflectance": (r"reflectance", ""),
    "counts": (r"counts?|comptes?", ""),
    "name": (r"name|nom|site|station|site name|ville|town", ""),
    "latitude": (r"lat|latitude|(خط )?(ال)?عرض", ""),
    "longitude": (r"lon|long|lng|longitude|(خط )?(ال)?طول", ""),
    "altitude": (r"alt|altitude|elevation|elev|(ال)?ارتفاع", ""),
}
TIME_PARTS = ("date", "clock", "minute", "year", "month", "day", "day_of_year")
IRRADIANCES = ("ghi", "dni", "dhi", "poa_global")
_NOT_MEASURED = re.compile(
    r"clear|\bclair|\b(toa|std|dev|min|max|minimum|maximum|net|uv|flag|qc|"
    r"corr|uncert|source|illum)\b|extra|terrestrial|reflec|model|calcul|long.?wave|infrar|upward"
)
_NOT_HORIZONTAL = re.compile(r"inclin|tilt|\bpoa\b|vertical")
ENERGY_UNIT = re.compile(
    r"(?<![a-z])([km]?wh?|[km]?j|cal) ?(?:/|\.|_|per |par | )? ?(c?m) "
    r"?(?:\^|\*\*)? ?[-−]?2(?:[/ ._]*(day|d\b|jour|j\b))?"
)
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_FILLER = re.compile(
    r"\b(avg|mean|tot|utc|tu|gmt|tsv|tst|solaire vrai|locale?|legale?|en|deg|degc|pct|hpa)\b|(?<=.) (m|c)$"
)


def _core(heading: str) -> str:
    """The heading without its unit and punctuation."""
    text = ENERGY_UNIT.sub(
        " ",
        _BRACKETS.sub(
            " ", fold(heading).replace("g(h)", "ghi").replace("gb(n)", "dni").replace("gd(h)", "dhi")
        ),
    )
    if not re.fullmatch(r"air ?t_c\W*", text):
        text = _FILLER.sub(" ", " ".join(re.sub(r"[\W_]+", " ", text).split()))
    return " ".join(re.sub(r"[\W_]+", " ", text).split())


def meaning(heading: str) -> tuple[str, bool] | None:
    """The quantity that a heading names, and whether that is sure."""
    return _meaning(heading[:200]) or _meaning(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading[:200]))


def _meaning(heading: str) -> tuple[str, bool] | None:
    core, whole = _core(heading), fold(heading).replace("_", " ")
    doubtful = _NOT_MEASURED.search(whole) or _NOT_HORIZONTAL.search(whole) or "(i)" in whole
    for name, (sure, _) in _PATTERNS.items():
        if re.fullmatch(sure, core) and not (doubtful and name in ("ghi", "dni", "dhi")):
            return name, True
    for name in ("poa_global", "dhi", "dni", "ghi", "temp_air"):
        if re.search(_PATTERNS[name][1], core) and not (
            _NOT_MEASURED.search(whole) if name == "poa_global" else doubtful
        ):
            return None if name == "ghi" and "direct" in core else (name, False)
    return None


def parse_pairs(text: str | None, option: str) -> dict[str, str]:
    """An option such as ghi=Pyr1,time=Date+Heure. A bare value is that of ghi."""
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
    """The column that the user means by a name or a number."""
    for simplify in (fold, _core):
        found = [
            i for i, heading in enumerate(headings) if simplify(name) and simplify(heading) == simplify(name)
        ]
        if len(found) == 1:
            return found[0]
    if name.isdecimal() and 1 <= int(name) <= len(headings):
        return int(name) - 1
    raise UsageError(
        f"{path} has no single column {name!r}. Give --columns a number from 1, or one of: {', '.join(headings)}."
    )
