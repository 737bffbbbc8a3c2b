"""Canonical analysis for Python, as ecologists know it from R's vegan.

What this module exports is the public API. Subpackages other than `datasets` are internal.
"""

from canonpy import datasets
from canonpy.errors import (
    AliasWarning,
    CanonpyError,
    CanonpyWarning,
    DataError,
    FormulaError,
    LimitError,
    MissingExtraError,
    OptionError,
)
from canonpy.formula.matrices import model_matrix
from canonpy.ordination.comparing import anova
from canonpy.ordination.fitting import ca, cca, pca, rda
from canonpy.ordination.ordination import Ordination
from canonpy.permutation.design import how
from canonpy.permutation.rstream import r_seed
from canonpy.community.transform import decostand, wisconsin
from canonpy.community.dissimilarity import vegdist
from canonpy.tables.distances import Distances, as_dist
from canonpy.version import __version__
from canonpy.inference.adonis import adonis2
from canonpy.inference.dispersion import betadisper
from canonpy.inference.manova import manova
from canonpy.ordination.distance import capscale, dbrda, pco
from canonpy.ordination.overlay import envfit
from canonpy.ordination.prc import prc
from canonpy.ordination.spatial import pcnm
from canonpy.selection.varpart import varpart
