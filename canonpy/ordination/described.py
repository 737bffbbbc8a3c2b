"""The part of `Ordination` that describes a fit and gives its scores."""

from typing import Literal

import pandas as pd

from canonpy.arrays import TableLike
from canonpy.display.document import Document
from canonpy.display.result import Result, Summary
from canonpy.formula.matrices import ModelMatrix, matrices
from canonpy.model import rsquare, scores
from canonpy.model.fit import Fit
from canonpy.model.regression import aliases
from canonpy.model.rsquare import RSquared
from canonpy.model.scaling import Const, Scaling, ScalingName
from canonpy.model.scores import Choices, Display
from canonpy.ordination import printing
from canonpy.permutation.plan import Permutations, Seed, plan
from canonpy.permutation.workers import Workers


class Described(Result):
    _fit: Fit

    def _document(self) -> Document:
        return printing.brief(self._fit)

    def _full_document(self) -> Document:
        return printing.summary(self._fit)

    @property
    def formula(self) -> str:
        """The formula, with `.` written out."""
        return str(self._fit.spec.formula)

    @property
    def terms(self) -> list[str]:
        """The labels of the constraining terms, in the order that they are tested."""
        return self._fit.design.labels

    @property
    def conditions(self) -> list[str]:
        """The labels of the conditioning terms."""
        design = self._fit.design
        return [design.label(term) for term in design.terms.conditions]

    @property
    def nobs(self) -> int:
        """The number of sites analysed."""
        return self._fit.n

    @property
    def df_residual(self) -> int:
        """n - 1 - rank(W) - rank(X)."""
        return self._fit.solution.df_residual

    @property
    def inertia(self) -> pd.DataFrame:
        """Inertia, Proportion and Rank of the Total, Conditioned, Constrained and Unconstrained."""
        return printing.inertia(self._fit)

    def summary(self) -> Summary:
        """Tabulate the partitioning of inertia, R² and the importance of each axis.

        Examples
        --------
        >>> cp.rda("dune ~ A1", dune_env).summary()
        Call: rda(dune ~ A1)
        <BLANKLINE>
        Partitioning of variance:
                      Inertia Proportion Rank
        Total 84.124 1.0000
        ...
        """
        return Summary(self._full_document(), self)

    def model_matrix(self) -> ModelMatrix:
        """Give the coded matrices X and W, aliased columns included."""
        return matrices(self._fit.spec)

    def alias(self) -> pd.DataFrame:
        """List the columns that were dropped, with their `Term` and what each `DependsOn`."""
        return aliases(self._fit)

    def eigenvals(self, model: Literal["all", "constrained", "unconstrained"] = "all") -> pd.Series:
        """Give the eigenvalues that aren't zero; negative ones are named `iMDS1`, and so on.

        Parameters
        ----------
        model
            Which part of the model.

        Examples
        --------
        >>> cp.cca("reef ~ depth + substrate", reef_env).eigenvals("constrained").round(5).tolist()
        [0.36614, 0.18689, 0.07885]
        """
        parts = {"all": (True, False), "constrained": (True,), "unconstrained": (False,)}[model]
        return pd.concat([self._fit.eigenvalues(constrained) for constrained in parts])

    def scores(
        self,
        display: Display = "sites",
        *,
        choices: Choices = (1, 2),
        scaling: ScalingName = 2,
        hill: bool = False,
        correlation: bool = False,
        const: Const = None,
    ) -> pd.DataFrame:
        """Give one kind of scores.

        Parameters
        ----------
        display
            `"sites"` (or `"wa"`) from the species; `"lc"`, sites from the constraints;
            `"species"`; `"bp"`, arrows of the constraints; `"cn"`, centroids of factor levels;
            `"reg"`, standardized regression coefficients.
        choices
            Axis numbers, from 1. Residual axes follow the constrained ones.
        scaling
            1 or `"sites"` keeps distances between sites; 2 or `"species"` keeps relations between
            species; 3 or `"symmetric"` is halfway; 0 or `"none"` gives the eigenvectors.
        hill
            Hill's scaling, for CA and CCA.
        correlation
            For linear methods, divide each species by its standard deviation.
        const
            For linear methods, the general multiplier: by default vegan's; a number; a
            (species, sites) pair; or `"legendre"` for the scores of the textbook.

        Examples
        --------
        >>> cp.rda("dune ~ A1 + Management", dune_env).scores("cn").index.tolist()
        ['ManagementBF', 'ManagementHF', 'ManagementNM', 'ManagementSF']

        References
        ----------
        Legendre & Legendre (2012), Numerical Ecology, sections 11.1.3 and 11.2.1.
        """
        axes = scores.chosen_axes(self._fit, choices)
        return scores.DISPLAYS[display](axes, Scaling(scaling, hill, correlation, const))

    def tidy(
        self,
        *,
        choices: Choices = (1, 2),
        scaling: ScalingName = 2,
        hill: bool = False,
        correlation: bool = False,
        const: Const = None,
    ) -> pd.DataFrame:
        """Give every kind of scores in one table, with the columns `score` and `label`.

        The parameters are those of `scores`.
        """
        axes = scores.chosen_axes(self._fit, choices)
        return scores.tidy(axes, Scaling(scaling, hill, correlation, const))

    def rsquare_adj(
        self,
        *,
        permutations: Permutations | None = None,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> RSquared:
        """Give the R², adjusted R² and partial R² of the constraints.

        With conditions, R² is a share of the total inertia, and adjusted R² is the unique
        fraction of a variation partitioning. The adjustment of a CCA is found by permuting
        predictors: 999 times from a fixed seed, unless the arguments (as in `anova`) say otherwise.

        Examples
        --------
        >>> round(cp.rda("dune ~ Management", dune_env).rsquare_adj().adj_r_squared, 3)
        0.225

        References
        ----------
        Peres-Neto, Legendre, Dray & Borcard (2006), Ecology 87, 2614-2625.
        """
        fit = self._fit
        if permutations is None and seed is None and strata is None:
            return rsquare.r_squared(fit, None)
        count = rsquare.PERMUTATIONS if permutations is None else permutations
        fixed = rsquare.SEED if seed is None else seed
        return rsquare.r_squared(fit, plan(fit.sites, count, fixed, strata, workers, progress))
