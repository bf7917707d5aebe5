"""The words of the report on a site, in English and French."""

from gistel.report import words as shared

_WORDS = {
    "title": ("Solar resource and PV yield", "Ressource solaire et productible PV"),
    "simulated_page": ("Simulated data. This page shows how the report works, and says nothing of a real site.",
                       "Données simulées. Cette page montre le rapport, et ne dit rien d’un site réel."),
    "few_years": ("Whole years behind these figures: {years}. With fewer than ten, the mean may be off the long-term "
                  "one, and the levels below do not include that error.",
                  "Années complètes derrière ces chiffres : {years}. Sous dix ans, la moyenne peut s’écarter de celle "
                  "du long terme, et les niveaux ci-dessous n’incluent pas cette erreur."),
    "no_year": ("Some calendar months are unknown, so there are no yearly figures.",
                "Certains mois de l’année sont inconnus ; il n’y a donc pas de chiffres annuels."),
    "caution": ("Caution:", "Attention (message en anglais) :"),
    "answer": ("The plant yields {p50} kWh/kWp in a mean year. A single year exceeds {p90} kWh/kWp with a chance of "
               "90 %. The global horizontal irradiation is {ghi} kWh/m² a year.",
               "La centrale produit {p50} kWh/kWc en année moyenne. Une année dépasse {p90} kWh/kWc avec une "
               "probabilité de 90 %. L’irradiation globale horizontale est de {ghi} kWh/m² par an."),
    "best_tilt": ("The best fixed tilt is {}°.", "La meilleure inclinaison fixe est de {}°."),
    "exceedance": ("Exceedance levels", "Niveaux de dépassement"),
    "exceedance_note": ("P90 is the yearly total that is exceeded with a chance of 90 %, in one year or in the mean of "
                        "ten. The errors are taken as normal and independent. The modules do not age.",
                        "P90 est le total annuel dépassé avec une probabilité de 90 %, sur un an ou en moyenne sur "
                        "dix. Les erreurs sont supposées normales et indépendantes. Les modules ne vieillissent pas."),
    "uncertainty_note": ("Each is one standard deviation. Over ten years, only the spread between years averages out.",
                         "Chaque valeur est un écart type. Sur dix ans, seule la variabilité interannuelle diminue."),
    "default_errors": ("The method’s error is gistel’s default, from desert stations outside Algeria. An adaptation "
                       "does not lower it by itself.",
                       "L’erreur de la méthode est la valeur par défaut de gistel, tirée de stations désertiques hors "
                       "d’Algérie. Une adaptation ne la réduit pas d’elle-même."),
    "stated_errors": ("The method’s error is that of your settings.", "L’erreur de la méthode vient de vos réglages."),
    "quantity": ("Quantity", "Grandeur"),
    "years": ("Years", "Années"),
    "year_column": ("Year", "Année"),
    "month": ("Month", "Mois"),
    "method_percent": ("Method, %", "Méthode, %"),
    "between_years_percent": ("Between years, %", "Entre années, %"),
    "between_years_from": ("Its source", "Sa source"),
    "total_percent_1_years": ("Total, 1 year, %", "Total, 1 an, %"),
    "total_percent_10_years": ("Total, 10 years, %", "Total, 10 ans, %"),
    "assumed": ("assumed", "supposée"),
    "whole_years": ("{} whole years", "{} années complètes"),
    "ghi_kwh_m2": ("GHI, kWh/m²", "GHI, kWh/m²"),
    "dni_kwh_m2": ("DNI, kWh/m²", "DNI, kWh/m²"),
    "dhi_kwh_m2": ("DHI, kWh/m²", "DHI, kWh/m²"),
    "gti_kwh_m2": ("Fixed plane, kWh/m²", "Plan fixe, kWh/m²"),
    "pv_yield_kwh_kwp": ("PV yield, kWh/kWp", "Productible, kWh/kWc"),
    "coverage_column": ("Coverage, %", "Couverture, %"),
    "long_term": ("The mean year", "L’année moyenne"),
    "long_term_note": ("GHI, DNI and DHI are the global horizontal, direct normal and diffuse horizontal irradiation. "
                       "The mean February has 28.25 days. In the figure, each dot is one year.",
                       "GHI, DNI et DHI sont les irradiations globale horizontale, directe normale et diffuse "
                       "horizontale. Le février moyen a 28,25 jours. Sur la figure, chaque point est une année."),
    "each_year": ("Each year", "Chaque année"),
    "each_month": ("The PV yield of each month, kWh/kWp", "Le productible de chaque mois, kWh/kWc"),
    "coverage_note": ("Coverage is the share of the clear-sky energy that was observed. A month needs two thirds, "
                      "and a year needs all its months.",
                      "La couverture est la part observée de l’énergie par ciel clair. Il en faut deux tiers pour un "
                      "mois, et tous ses mois pour une année."),
    "assumptions": ("What was assumed", "Hypothèses"),
    "maps": ("The maps are from {}, with the clear sky {} and the aerosol “{}”.",
             "Les cartes viennent de {}, avec le ciel clair {} et les aérosols « {} »."),
    "cell_altitude": ("The altitude is that of the map’s cell, {} m.", "L’altitude est celle de la maille, {} m."),
    "own_altitude": ("The irradiance is brought to the stated altitude of {} m.",
                     "L’éclairement est ramené à l’altitude indiquée de {} m."),
    "not_adapted": ("No station has corrected these values.", "Aucune station n’a corrigé ces valeurs."),
    "adapted": ("All values are adapted to the station {}: Kt × {} {}.",
                "Toutes les valeurs sont adaptées à la station {} : Kt × {} {}."),
    "adapted_dni": ("DNI is multiplied by {}.", "Le DNI est multiplié par {}."),
    "no_horizon": ("The horizon is free.", "L’horizon est dégagé."),
    "horizon": ("The horizon rises up to {}°, and hides {} % of the diffuse light.",
                "L’horizon monte jusqu’à {}° et masque {} % du diffus."),
    "fixed": ("The fixed plane is tilted at {}° and faces {}° (180 is south). The ground’s albedo is {}.",
              "Le plan fixe est incliné de {}° et orienté à {}° (180 est le sud). L’albédo du sol est de {}."),
    "tracking": ("The yield is that of a one-axis tracker.", "Le productible est celui d’un suiveur à un axe."),
    "weather": ("The temperature is {}, and the wind is {}.", "Température : {}. Vent : {}."),
    "from_file": ("from the weather file", "fichier météo"),
    "from_partly": ("partly from the weather file", "en partie du fichier météo"),
    "from_stated": ("a stated constant", "constante indiquée"),
    "from_typical": ("only typical weather", "valeur type seulement"),
    "from_assumed": ("an assumed constant", "constante supposée"),
    "files": ("Files beside this page:", "Fichiers à côté de cette page :"),
}  # fmt: skip


def words(language: str) -> dict[str, str]:
    return shared.words(language, _WORDS)
