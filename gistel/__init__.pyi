from . import models as models
from .config import Config as Config
from .errors import GistelError as GistelError
from .errors import GistelWarning as GistelWarning
from .errors import UsageError as UsageError
from .ground.fit import fit_model as fit_model
from .ground.listing import list_models as list_models
from .ground.ranking import compare_models as compare_models
from .ground.run import run_model as run_model
from .products.atlas.build import atlas as atlas
from .products.extract import extract as extract
from .products.results import open_maps as open_maps
from .products.results import open_reflectance as open_reflectance
from .products.validate import validate as validate
from .stages.download.order import download as download
from .stages.scan import scan as scan
from .stations.metrics import score as score
from .stations.metrics import score_by_season as score_by_season
from .workflows.demo import demo as demo
from .workflows.pipeline import ingest as ingest
from .workflows.pipeline import maps as maps
from .workflows.pipeline import references as references
from .workflows.pipeline import run as run
from .workflows.retrieve import retrieve as retrieve
from .workflows.series import series as series
from .workflows.station import station as station

__version__: str
