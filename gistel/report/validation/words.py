"""The words of the validation report and its figures, in English and French."""

from gistel.report import words as shared

_WORDS = {
    "title": ("GISTEL against stations", "GISTEL face aux stations"),
    "simulated_page": (
        "Simulated data. This page shows how the report works. It validates nothing.",
        "Données simulées. Cette page montre le fonctionnement du rapport. Elle ne valide rien.",
    ),
    "answer": ("In short", "En bref"),
    "best": ("{model} is best, with an RMSE of {nrmse} % ({period}) and a bias of {nmbe} %.",
             "{model} est le meilleur, avec une RMSE de {nrmse} % ({period}) et un biais de {nmbe} %."),
    "only": ("{model} has an RMSE of {nrmse} % ({period}) and a bias of {nmbe} %.",
             "{model} a une RMSE de {nrmse} % ({period}) et un biais de {nmbe} %."),
    "next": ("{model} follows with {nrmse} %, which is {gap} points more.",
             "{model} suit avec {nrmse} %, soit {gap} points de plus."),
    "tie": ("{model} is as good.", "{model} fait aussi bien."),
    "best_clear": ("On the clear days alone, {model} is best, with {nrmse} %.",
                   "Sur les seuls jours clairs, {model} est le meilleur, avec {nrmse} %."),
    "few_days": ("The scores rest on few days ({days}), so another period may give another order.",
                 "Les scores reposent sur peu de jours ({days}) ; une autre période peut changer l’ordre."),
    "caution": ("Caution:", "Attention (message en anglais) :"),
    "runs": ("What was scored", "Ce qui a été évalué"),
    "shared_hours": (
        "All runs are scored on the hours that they share. The ground models are those of the first, and so is the "
        "clear sky that decides which days count as clear.",
        "Les calculs sont évalués sur leurs heures communes. Les modèles au sol sont ceux du premier, comme le ciel "
        "clair qui décide quels jours sont clairs.",
    ),
    "source": ("Folder or file", "Dossier ou fichier"),
    "method_column": ("Method", "Méthode"),
    "clear_sky_model": ("Clear sky", "Ciel clair"),
    "linke_turbidity": ("Linke turbidity", "Trouble de Linke"),
    "aerosol": ("Aerosol", "Aérosols"),
    "weather": ("Weather", "Météo"),
    "station_weather": (
        "{model} takes from the station, in so many of the pairs: {quantities}. The rest is the run’s weather.",
        "{model} prend de la station, pour cette part des paires : {quantities}. Le reste est la météo du calcul.",
    ),
    "run_weather": ("{model} takes no weather from the station, and has the values of the run.",
                    "{model} ne prend aucune météo de la station, et garde les valeurs du calcul."),
    "temp_air": ("temperature", "température"),
    "relative_humidity": ("humidity", "humidité"),
    "vapour_pressure": ("vapour pressure", "tension de vapeur"),
    "precipitable_water": ("precipitable water", "eau précipitable"),
    "pressure": ("pressure", "pression"),
    "by_day": ("MAPE by station, day and model", "MAPE par station, jour et modèle"),
    "two_mapes": (
        "Each cell gives two values in %. The first is the mean of |model − measured| / measured over the hours above "
        "50 W/m². The second divides the same sum by 24 hours, as Rougab et al. (2023) do, so it is a half to a third "
        "of the first for the same errors. Compare only the second with that paper. The lowest is in bold.",
        "Chaque case donne deux valeurs en %. La première est la moyenne de |modèle − mesure| / mesure sur les heures "
        "au-dessus de 50 W/m². La seconde divise la même somme par 24 heures, comme Rougab et al. (2023) ; elle vaut "
        "donc la moitié ou le tiers de la première. Ne comparez que la seconde à cet article. "
        "La plus basse est en gras.",
    ),
    "some_days": ("These days are spread over the period. days.csv has all, and --days chooses others.",
                  "Ces jours sont répartis sur la période. days.csv les donne tous, et --days en choisit d’autres."),
    "incomplete": ("* This day lacks hours, so its second value is too low.",
                   "* Il manque des heures à ce jour ; sa seconde valeur est donc trop basse."),
    "unscored_rows": ("Measured daylight intervals that are not scored, since a run has no value: {count}.",
                      "Intervalles de jour mesurés, non évalués faute de valeur calculée : {count}."),
    "unscored_days": ("Days left out of the daily scores, since over 10 % of their sunlight is missing: {count}.",
                      "Jours exclus des scores journaliers, car plus de 10 % de leur rayonnement manque : {count}."),
    "subsets": ("By season and sky class", "Par saison et par type de ciel"),
    "account": ("How the file was read, and what was dropped", "Lecture du fichier et valeurs écartées (en anglais)"),
    "scores": ("What the scores mean", "Signification des scores"),
    "scores_text": (
        "An error is the model minus the measurement, in W/m². It is of global horizontal irradiance, except in the "
        "rows marked DNI (direct normal) and DHI (diffuse). n counts the pairs. MBE is their mean error, RMSE the root "
        "of their mean squared error, and MAE their mean absolute error. NMBE and NRMSE are MBE and RMSE in percent of "
        "the measured mean. R is the correlation. R² is the share of the measured variance that the model explains; "
        "it can be negative. MAPE is the mean absolute error in percent of each measurement.",
        "Une erreur est le modèle moins la mesure, en W/m². Elle porte sur l’éclairement global horizontal, sauf dans "
        "les lignes DNI (direct normal) et DHI (diffus). n compte les paires. MBE est leur erreur moyenne, RMSE la "
        "racine de leur erreur quadratique moyenne, et MAE leur erreur absolue moyenne. NMBE et NRMSE sont MBE et RMSE "
        "en pourcentage de la moyenne mesurée. R est la corrélation. R² est la part de la variance mesurée que le "
        "modèle explique ; il peut être négatif. MAPE est l’erreur absolue moyenne en pourcentage de chaque mesure.",
    ),
    "periods_text": (
        "Hourly scores take the daylight hours, and their MAPE those above 50 W/m². The paper’s classes apply to that "
        "MAPE of global irradiance alone: excellent up to 10 %, good up to 20 %, and fair below 30 %. Daily and "
        "monthly values are means over 24 hours. The ground models describe a cloudless sky, so judge them on clear "
        "days. The row in bold has the lowest RMSE of its period.",
        "Les scores horaires prennent les heures de jour, et leur MAPE celles au-dessus de 50 W/m². Les classes de "
        "l’article ne valent que pour cette MAPE du global : excellent jusqu’à 10 %, bon jusqu’à 20 %, et moyen sous "
        "30 %. Les valeurs journalières et mensuelles sont des moyennes sur 24 heures. Les modèles au sol décrivent un "
        "ciel sans nuages ; jugez-les donc sur les jours clairs. La ligne en gras a la plus faible RMSE de sa période.",
    ),
    "station": ("Station", "Station"),
    "day": ("Day, UTC", "Jour UTC"),
    "month": ("Month", "Mois"),
    "sky": ("Sky", "Ciel"),
    "hours_column": ("Hours", "Heures"),
    "model_column": ("Model", "Modèle"),
    "subset": ("Subset", "Sous-ensemble"),
    "class": ("Class", "Classe"),
    "modelled": ("Modelled", "Modélisé"),
    "adapted": ("GISTEL, adapted", "GISTEL, adapté"),
    "period_hourly": ("hourly", "horaire"),
    "period_daily": ("daily", "journalière"),
    "period_monthly": ("monthly", "mensuelle"),
    "daily": ("daily means", "moyennes journalières"),
    "daily_sums": ("daily sums", "sommes journalières"),
    "clear": ("clear", "clair"),
    "partly cloudy": ("partly cloudy", "nuageux"),
    "overcast": ("overcast", "couvert"),
    "excellent": ("excellent", "excellent"),
    "good": ("good", "bon"),
    "fair": ("fair", "moyen"),
    "poor": ("poor", "mauvais"),
    "from_to": ("{} days between {} and {}", "{} jours entre le {} et le {}"),
    "figure_curves": ("Daily curves of global irradiance", "Courbes journalières de l’éclairement global"),
    "figure_days": ("Daily global irradiation", "Irradiation globale journalière"),
    "figure_scatter": ("Global irradiance, modelled against measured", "Éclairement global, modèle contre mesure"),
    "figure_dni": ("Direct normal irradiance, modelled against measured", "Éclairement direct, modèle contre mesure"),
    "figure_dhi": ("Diffuse irradiance, modelled against measured", "Éclairement diffus, modèle contre mesure"),
    "figure_errors": ("Error of the global irradiance", "Erreur de l’éclairement global"),
    "bias": ("Mean bias, W/m²", "Biais moyen, W/m²"),
    "fit": ("Fitted line", "Droite ajustée"),
}  # fmt: skip


def words(language: str) -> dict[str, str]:
    return shared.words(language, _WORDS)
