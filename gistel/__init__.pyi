from . import models as models
from .config import Config as Config
from .errors import GistelError as GistelError
from .errors import GistelWarning as GistelWarning
from .errors import UsageError as UsageError
from .stages.atlas.build import atlas as atlas
from .stages.demo import demo as demo
from .stages.download import download as download
from .stages.extract import extract as extract
from .stages.ground.fit import fit_model as fit_model
from .stages.ground.listing import list_models as list_models
from .stages.ground.ranking import compare_models as compare_models
from .stages.ground.run import run_model as run_model
from .stages.pipeline import ingest as ingest
from .stages.pipeline import maps as maps
from .stages.pipeline import references as references
from .stages.pipeline import run as run
from .stages.results import open_maps as open_maps
from .stages.results import open_reflectance as open_reflectance
from .stages.retrieve import retrieve as retrieve
from .stages.scan import scan as scan
from .stages.series import series as series
from .stages.station import station as station
from .stages.validate import validate as validate
from .stations.metrics import score as score
from .stations.metrics import score_by_season as score_by_season

__version__: str
