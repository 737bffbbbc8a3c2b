"""Canonical analysis for Python, as ecologists know it from R's vegan.

What this module exports is the public API. Subpackages other than `datasets` are internal.
"""

from canonpy import datasets
from canonpy.community.dissimilarity import vegdist
from canonpy.community.transform import decostand, wisconsin
from canonpy.discriminant.cap import cap
from canonpy.discriminant.lda import lda
from canonpy.errors import (
    AliasWarning,
    CanonpyError,
    CanonpyWarning,
    DataError,
    FormulaError,
    LimitError,
    MissingExtraError,
    MissingFileError,
    OptionError,
)
from canonpy.experiments.adonis import adonis2
from canonpy.experiments.dispersion import betadisper
from canonpy.experiments.manova import manova
from canonpy.experiments.prc import prc
from canonpy.files.long import from_long
from canonpy.files.read import read_table
from canonpy.formula.matrices import model_matrix
from canonpy.inference.tables import Anova
from canonpy.ordination.comparing import anova
from canonpy.ordination.distance import capscale, dbrda, pco
from canonpy.ordination.fitting import ca, cca, pca, rda
from canonpy.ordination.ordination import Ordination
from canonpy.ordination.overlay import envfit
from canonpy.ordination.report import report
from canonpy.ordination.spatial import pcnm
from canonpy.permutation.design import how
from canonpy.permutation.rstream import r_seed
from canonpy.selection.varpart import varpart
from canonpy.tables.distances import Distances, as_dist
from canonpy.twotable.ccora import ccora
from canonpy.twotable.coca import coca
from canonpy.twotable.coinertia import coinertia
from canonpy.twotable.gpa import gpa
from canonpy.twotable.mfa import mfa
from canonpy.twotable.procrustes import procrustes, protest
from canonpy.unimodal.calibration import wa, wapls
from canonpy.unimodal.detrended import dcca, decorana
from canonpy.version import __version__

__all__ = [
    "AliasWarning",
    "Anova",
    "CanonpyError",
    "CanonpyWarning",
    "DataError",
    "Distances",
    "FormulaError",
    "LimitError",
    "MissingExtraError",
    "MissingFileError",
    "OptionError",
    "Ordination",
    "__version__",
    "adonis2",
    "anova",
    "as_dist",
    "betadisper",
    "ca",
    "cap",
    "capscale",
    "cca",
    "ccora",
    "coca",
    "coinertia",
    "datasets",
    "dbrda",
    "dcca",
    "decorana",
    "decostand",
    "envfit",
    "from_long",
    "gpa",
    "how",
    "lda",
    "manova",
    "mfa",
    "model_matrix",
    "pca",
    "pcnm",
    "pco",
    "prc",
    "procrustes",
    "protest",
    "r_seed",
    "rda",
    "read_table",
    "report",
    "varpart",
    "vegdist",
    "wa",
    "wapls",
    "wisconsin",
]


def __dir__() -> list[str]:
    return __all__
