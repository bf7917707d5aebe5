"""The words of the atlas's page, in English and French."""

WORDS = {
    "in_a_year": ("In a year", "Par an"),
    "within": ("within 1 % of the best", "à 1 % de l’optimum"),
    "download": ("Save this site as CSV", "Enregistrer ce site en CSV"),
    "all_layers": ("All values at this site", "Toutes les valeurs du site"),
    "layer": ("Layer", "Couche"),
    "place": ("Place", "Lieu"),
    "zoom_in": ("Zoom in", "Agrandir"),
    "zoom_out": ("Zoom out", "Réduire"),
    "reset": ("Whole map", "Toute la carte"),
    "help": (
        "Click a place for its values. On the map, arrow keys move the marker, and + and − zoom.",
        "Cliquez sur un lieu pour ses valeurs. Sur la carte, les flèches déplacent le repère, + et − zooment.",
    ),
    "outside": ("Outside the mapped region", "Hors de la région cartographiée"),
    "coarse": (
        "≈ marks a value from a nearby cell, to keep this page small.",
        "≈ signale la valeur d’une maille voisine, pour alléger la page.",
    ),
    "table": ("Area-weighted means", "Moyennes pondérées par la surface"),
    "coordinate": ("Latitude and longitude", "Latitude et longitude"),
    "go": ("Go", "Voir"),
    "typing_error": (
        "Write the latitude and then the longitude, as in 31.95°N 5.33°E or 27.88 -0.28.",
        "Écrivez la latitude puis la longitude, par exemple 31,95°N 5,33°E ou 27,88 -0,28.",
    ),
    "west": ("W", "O"),
    "no_wilaya": ("Outside the wilayas", "Hors des wilayas"),
    "no_region": ("Outside the regions", "Hors des régions"),
    "no_map": (
        "Too few images for a map of this period.",
        "Trop peu d’images pour une carte de cette période.",
    ),
    "one_scale": ("All months share this scale", "Même échelle pour tous les mois"),
    "save_table": ("Save this table as CSV", "Enregistrer ce tableau en CSV"),
    "csv_site": (
        "place,latitude,longitude,quantity,period,value,unit,from_nearby_cell,simulated,description,plane,tilt",
        "lieu,latitude,longitude,grandeur,période,valeur,unité,maille_voisine,simulé,description,plan,inclinaison",
    ),
    "csv_year": ("year", "année"),
    "csv_known_months": ("known_months", "mois_connus"),
    "csv_simulated": ("Simulated", "Simulé"),
}
