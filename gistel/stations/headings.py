"""What a column's heading means, in English or French."""

import re
from pathlib import Path

from gistel.errors import UsageError, unknown
from gistel.stations.sheet import Sheet
from gistel.text import fold

_LIGHT = "(rayonnement|eclairement|irradiance|irradiation|radiation|flux)"
# For each quantity: headings that are sure, and words that suggest it.
_PATTERNS = {
    "date": (r"date|time|date ?(et )?(time|heure)|timestamp|horodatage|temps|instant|observation period", ""),
    "clock": (r"heures?|hours?|hr|hh ?(mm)?|time of day", ""),
    "minute": (r"minutes?|mn", ""),
    "year": (r"year|annee|an|yr|yyyy", ""),
    "month": (r"month|mois|mo", ""),
    "day": (r"day|jour|dy", ""),
    "day_of_year": (r"doy|day of year|quantieme|jour julien", ""),
    "ghi": (
        r"ghi|swd|gh?|h|rg|glo|allsky sfc sw dwn|slrw|slrkw",
        rf"\bghi\b|global|\b{_LIGHT}\b|pyrano|^solar$",
    ),
    "dni": (r"dni|bni|dir|allsky sfc sw dni", r"\bdni\b|direct.*normal|normal.*direct|pyrhelio"),
    "dhi": (r"dhi|dif|dh|allsky sfc sw diff", r"\bdhi\b|diffus"),
    "poa_global": (r"poa global|poa|gti|gt", r"global.*(inclin|tilt)"),
    "temp_air": (
        r"temp air|t2m?|t|ta|tair|temp|temperature|air ?t c|tmoy|tmean",
        r"^(air temp|temperature (de l )?(air|ambi|moy))",
    ),
    "temp_max": (r"t(emp(erature)?|2m)? ?max(imale|imum)?|tx", ""),
    "temp_min": (r"t(emp(erature)?|2m)? ?min(imale|imum)?|tn", ""),
    "relative_humidity": (r"relative humidity|rh(2m)?|humidite( relative)?|humidity|relhumid", ""),
    "pressure": (r"pressure|pression( atmospherique)?|ps|popopopo|station pressure", ""),
    "vapour_pressure": (r"vapou?r pressure|tension (de )?vapeur", ""),
    "visibility": (r"visibility|visibilite", ""),
    "precipitable_water": (r"precipitable water|eau precipitable", ""),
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
    "latitude": (r"lat|latitude", ""),
    "longitude": (r"lon|long|lng|longitude", ""),
    "altitude": (r"alt|altitude|elevation|elev", ""),
}
TIME_PARTS = ("date", "clock", "minute", "year", "month", "day", "day_of_year")
IRRADIANCES = ("ghi", "dni", "dhi", "poa_global")
_NOT_MEASURED = re.compile(
    r"clear|\bclair|\b(toa|std|dev|min|max|minimum|maximum|net|uv|flag|qc|"
    r"corr)\b|extra|reflec|model|calcul|long.?wave|infrar|upward"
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
    core = _core(heading[:200])
    whole = fold(heading[:200]).replace("_", " ")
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


def _named(path: Path, sheet: Sheet, name: str) -> int:
    for simplify in (fold, _core):
        found = [i for i, heading in enumerate(sheet.headings) if simplify(heading) == simplify(name)]
        if len(found) == 1:
            return found[0]
    if name.isdecimal() and 1 <= int(name) <= len(sheet.headings):
        return int(name) - 1
    raise UsageError(
        f"{path} has no single column {name!r}. Give --columns a number from 1, or one of: {', '.join(sheet.headings)}."
    )


def assign(path: Path, sheet: Sheet, stated: dict[str, str], wanted: tuple[str, ...]) -> dict[str, int]:
    """The column of each `wanted` quantity that the sheet has."""
    roles = {key: _named(path, sheet, name) for key, name in stated.items() if key != "time"}
    if "time" in stated:
        roles |= dict(
            zip(
                ("date", "clock", "minute"),
                (_named(path, sheet, n) for n in stated["time"].split("+")),
                strict=False,
            )
        )
    candidates: dict[str, dict[bool, list[int]]] = {}
    for column, heading in enumerate(sheet.headings):
        if column not in roles.values() and (found := meaning(heading)):
            candidates.setdefault(found[0], {}).setdefault(found[1], []).append(column)
    if "time" in stated:
        candidates = {name: found for name, found in candidates.items() if name not in TIME_PARTS}
    _sort_out_time(sheet, candidates, roles)
    for name, by_certainty in candidates.items():
        columns = by_certainty.get(True) or by_certainty[False]
        if name in wanted and name not in roles:
            if len(columns) > 1:
                names = ", ".join(repr(sheet.headings[column]) for column in columns)
                key = "time" if name in TIME_PARTS else name
                raise UsageError(
                    f"{path}: {names} could each be {key}. Choose with --columns {key}=NAME, or by number."
                )
            roles[name] = columns[0]
    folded = [fold(heading) for heading in sheet.headings]
    if "dni" in wanted and {"gh", "dh", "i"} <= set(folded):
        roles.setdefault("dni", folded.index("i"))
    return roles


def _sort_out_time(sheet: Sheet, candidates: dict[str, dict[bool, list[int]]], roles: dict[str, int]) -> None:
    """Headings such as "time" and "jour" are loose, so look at the first value under them."""
    first = [str(cell) for cell in sheet.cells.iloc[0]]
    dated = [i for i, cell in enumerate(first) if re.search(r"\d[-/.]\d+[-/.]\d", cell)]
    loose = [
        i
        for name in ("date", "day", "clock")
        for i in candidates.get(name, {}).get(True, [])
        if name == "date" or i in dated
    ]
    if "date" in roles or not (loose or (dated and "month" not in candidates)):
        return
    for name in ("day", "clock"):
        if set(candidates.get(name, {}).get(True, [])) & set(dated):
            del candidates[name]
    has_date = bool(set(loose) & set(dated)) or len(loose) > 1 or "month" in candidates
    clocks = [
        i
        for i in loose
        if has_date
        and i not in dated
        and re.fullmatch(r"\d{1,4}([:h.,].*)?", first[i].strip(), re.IGNORECASE)
    ]
    if clocks:
        candidates.setdefault("clock", {True: clocks})
    candidates.pop("date", None)
    if dates := [i for i in loose if i not in clocks] or dated[:1]:
        candidates["date"] = {True: dates}
        for name in ("year", "month", "day", "day_of_year"):
            candidates.pop(name, None)
        if re.search(r"\d:\d\d", first[dates[0]]) and not re.search(r"[ T]0?0:00(:00)?$", first[dates[0]]):
            candidates.pop("clock", None)
