"""The words of the atlas and of the figures, in English and French."""

from collections.abc import Mapping

import numpy as np

from gistel.config.method import BUILT_IN_NAMES
from gistel.physics import variables
from gistel.store.atlas import MONTH_NAMES

LANGUAGES = ("en", "fr")
MONTHS = {
    "en": MONTH_NAMES,
    "fr": [
        "janvier", "février", "mars", "avril", "mai", "juin",
        "juillet", "août", "septembre", "octobre", "novembre", "décembre",
    ],
}  # fmt: skip
SHORT_MONTHS = {
    "en": [name[:3] for name in MONTH_NAMES],
    "fr": ["janv.", "févr.", "mars", "avr.", "mai", "juin", "juil.", "août", "sept.", "oct.", "nov.", "déc."],
}
MODEL_TITLES = {"hoyt": "Hoyt", "hoyt_short": "Hoyt (short)", "liu_jordan": "Liu & Jordan"}
_WORDS = {
    "atlas": ("Solar atlas", "Atlas solaire"),
    "algeria": ("Algeria", "Algérie"),
    "ghi": ("Global horizontal irradiation", "Irradiation globale horizontale"),
    "dni": ("Direct normal irradiation", "Irradiation directe normale"),
    "dhi": ("Diffuse horizontal irradiation", "Irradiation diffuse horizontale"),
    "gti": ("Global tilted irradiation", "Irradiation globale inclinée"),
    "ghi_clear": ("Clear-sky irradiation", "Irradiation par ciel clair"),
    "kt": ("Clear-sky index Kt", "Indice de ciel clair Kt"),
    "aod": ("Aerosol optical depth at 550 nm", "Épaisseur optique des aérosols à 550 nm"),
    "sunshine": ("Sunshine duration", "Durée d’insolation"),
    "coverage": ("Data coverage", "Couverture des données"),
    "tilt": ("Optimal tilt", "Inclinaison optimale"),
    "ghi_p50": ("Global irradiation, P50", "Irradiation globale, P50"),
    "ghi_p90": ("Global irradiation, P90", "Irradiation globale, P90"),
    "ghi_variability": ("Variability between years", "Variabilité interannuelle"),
    "optimal_tilt": ("Optimal tilt", "Inclinaison optimale"),
    "pv_yield": ("PV yield", "Productible PV"),
    "short_ghi": ("GHI", "GHI"),
    "short_dni": ("DNI", "DNI"),
    "short_dhi": ("DHI", "DHI"),
    "short_gti": ("GTI", "GTI"),
    "short_coverage": ("Coverage", "Couverture"),
    "yearly_total": ("{}, total of 365.25 days", "{}, total de 365,25 jours"),
    "uncertainty_of": ("{}, uncertainty of a year", "{}, incertitude sur une année"),
    "optimal_tilt_range": ("Range of tilts within 1 % of the best", "Écart d’inclinaison à 1 % de l’optimum"),
    "short_pv_yield": ("PV yield", "Productible PV"),
    "p90_total": ("{}, P90 with the method’s error", "{}, P90 avec l’erreur de la méthode"),
    "tracker": ("one-axis tracker", "suiveur à un axe"),
    "kwp_a_day": ("kWh/kWp a day", "kWh/kWc par jour"),
    "kwp_a_year": ("kWh/kWp a year", "kWh/kWc par an"),
    "uncertainty": ("Uncertainty", "Incertitude"),
    "plant": (
        "The yield loses {} % to soiling and {} % in the plant.",
        "Le productible perd {} % par salissure et {} % dans la centrale.",
    ),
    "typical": (
        "Its temperature is only typical weather, not a measurement.",
        "Sa température est une valeur type, pas une mesure.",
    ),
    "spread": (
        "The uncertainty is one standard deviation, from the method’s error and the spread between years. "
        "P90 is exceeded with a chance of 90 %.",
        "L’incertitude est un écart type, dû à l’erreur de la méthode et à la variabilité entre années. "
        "P90 a 90 % de chances d’être dépassé.",
    ),
    "one_year": (
        "The uncertainty is one standard deviation, from the method’s error and an assumed spread between years. "
        "P90 is exceeded with a chance of 90 %.",
        "L’incertitude est un écart type, dû à l’erreur de la méthode et à une variabilité supposée entre années. "
        "P90 a 90 % de chances d’être dépassé.",
    ),
    "mean_year": ("A yearly total is that of 365.25 days.", "Un total annuel porte sur 365,25 jours."),
    "published_errors": (
        "The published method’s error is a rough estimate, from a few stations outside Algeria.",
        "L’erreur de la méthode publiée est une estimation grossière, tirée de quelques stations hors d’Algérie.",
    ),
    "unmeasured_errors": (
        "The method’s error is that of gistel’s default settings, but these maps have others.",
        "L’erreur de la méthode est celle des réglages par défaut de gistel, mais ces cartes en ont d’autres.",
    ),
    "provisional": (
        "The days from {} on are provisional: later images can change them.",
        "Les jours à partir du {} sont provisoires : des images ultérieures peuvent les modifier.",
    ),
    "plane_fixed": (
        "Fixed plane facing the equator, tilted {}°",
        "Plan fixe face à l’équateur, incliné de {}°",
    ),
    "plane_latitude": (
        "Fixed plane facing the equator, tilted at the latitude",
        "Plan fixe face à l’équateur, incliné à la latitude",
    ),
    "plane_optimal": (
        "Fixed plane facing the equator, at each place’s optimal tilt",
        "Plan fixe face à l’équateur, à l’inclinaison optimale du lieu",
    ),
    "plane_tracker": (
        "One-axis tracker, with a level north-south axis",
        "Suiveur à un axe horizontal nord-sud",
    ),
    "provisional_short": ("provisional", "provisoire"),
    "daily_mean": ("Daily mean", "Moyenne journalière"),
    "monthly_mean": ("Mean of the month", "Moyenne du mois"),
    "anomaly": (
        "Departure from the mean of {month} {span} (years: {years})",
        "Écart à la moyenne, {month} {span} (années : {years})",
    ),
    "minus": ("GISTEL minus {}", "GISTEL moins {}"),
    "mean_difference": ("Mean difference, in % of the other product", "Écart moyen, en % de l’autre produit"),
    "other_product": ("Other product", "Autre produit"),
    "bias_short": ("Bias", "Biais"),
    "paired_hourly": ("hours of daylight", "heures de jour"),
    "paired_daily": ("daily means", "moyennes journalières"),
    "paired_monthly": ("monthly means", "moyennes mensuelles"),
    "paired_calendar months": ("means of the calendar months", "moyennes par mois de l’année"),
    "paired_long-term": ("mean of the whole year", "moyenne de l’année entière"),
    "whole_region": ("Whole region", "Toute la région"),
    "model": ("{} model", "Modèle {}"),
    "difference": ("{} minus GISTEL", "{} moins GISTEL"),
    "latitude": ("at latitude", "à la latitude"),
    "optimal": ("optimal tilt", "angle optimal"),
    "a_day": ("kWh/m² a day", "kWh/m² par jour"),
    "a_year": ("kWh/m² a year", "kWh/m² par an"),
    "hours": ("h a day", "h par jour"),
    "year": ("Whole year", "Année entière"),
    "partial": ("not a full year", "année incomplète"),
    "insufficient": ("insufficient data", "données insuffisantes"),
    "method": ("GISTEL, {} method", "GISTEL, méthode {}"),
    "robust": ("robust", "robuste"),
    "published": ("published", "publiée"),
    "data": ("Data from {} to {}", "Données du {} au {}"),
    "simulated": ("Simulated data, not observations.", "Données simulées, pas des observations."),
    "period": ("Period", "Période"),
    "wilaya": ("Wilaya", "Wilaya"),
    "region": ("Region", "Région"),
    "simulated_short": ("SIMULATED", "SIMULÉ"),
    "hourly": ("hourly means", "moyennes horaires"),
    "hour_utc": ("Hour, UTC", "Heure UTC"),
    "clear_sky": ("Clear sky", "Ciel clair"),
    "hourly_ghi": ("Global horizontal irradiance", "Éclairement global horizontal"),
    "hourly_dni": ("Direct normal irradiance", "Éclairement direct normal"),
    "hourly_dhi": ("Diffuse horizontal irradiance", "Éclairement diffus horizontal"),
    "hourly_ghi_clear": ("Clear-sky global irradiance", "Éclairement global par ciel clair"),
    "hourly_dni_clear": ("Clear-sky direct irradiance", "Éclairement direct par ciel clair"),
    "measured": ("Measured", "Mesuré"),
    "references": ("The two references", "Les deux références"),
    "noon_series": ("noon images from {} to {}", "images de midi du {} au {}"),
    "steps": ("From the image to the irradiance", "De l’image à l’éclairement"),
    "step_reflectance": ("Reflectance", "Réflectance"),
    "step_rib": ("Rib, of this image", "Rib, de cette image"),
    "step_rc": ("Rc, of the clear ground", "Rc, du sol par ciel clair"),
    "step_rn": ("Rn, of thick cloud", "Rn, d’un nuage épais"),
    "step_kt_seen": ("Kt, as the satellite sees it", "Kt, vu du satellite"),
    "step_kt": ("Kt at the ground", "Kt au sol"),
    "step_ghi": ("G, the global irradiance", "G, l’éclairement global"),
}


def words(language: str, more: Mapping[str, tuple[str, str]] | None = None) -> dict[str, str]:
    """Return the shared words in a language, with those of a page's own table `more`."""
    return {key: pair[LANGUAGES.index(language)] for key, pair in {**_WORDS, **(more or {})}.items()}


def with_decimal_sign(text: str, language: str) -> str:
    return text.replace(".", ",") if language == "fr" else text


def decimal(value: float, language: str) -> str:
    return with_decimal_sign(f"{value:g}".replace("-", "−"), language)


def long_date(day: np.datetime64, language: str) -> str:
    year, month, number = map(int, str(day).split("-"))
    return f"{number} {MONTHS[language][month - 1]} {year}"


def method_title(name: str, language: str) -> str:
    """Return the title of a method, or of several joined by " + ". A user's name for one is not translated."""
    say = words(language)
    names = [say[part] if part in BUILT_IN_NAMES else part for part in name.split(" + ")]
    return say["method"].format(" + ".join(names))


def variable_title(variable: str, language: str) -> str:
    """Return the title of a variable of the hourly maps in a language."""
    say = words(language)
    if variables.is_ground_model(variable):
        name = variable.removeprefix("ghi_")
        return f"{say['hourly_ghi_clear']} ({MODEL_TITLES.get(name, name)})"
    return say.get(f"hourly_{variable}") or say.get(variable) or variables.find(variable).long_name
