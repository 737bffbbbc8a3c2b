"""The part of `Ordination` that tests."""

from typing import Literal

from canonpy.arrays import TableLike
from canonpy.engine.shared_model import Permuted
from canonpy.errors import OptionError
from canonpy.inference import anova
from canonpy.inference.anova import AxisTest, By, Scope
from canonpy.inference.miller import miller
from canonpy.inference.multiple import Adjustment
from canonpy.inference.pairwise import pairwise
from canonpy.inference.tables import Anova
from canonpy.inference.terms import Procedure
from canonpy.options import check_range
from canonpy.ordination.described import Described
from canonpy.permutation.plan import Permutations, Seed, plan
from canonpy.permutation.workers import Workers


class Tested(Described):
    def anova(
        self,
        by: By = None,
        *,
        permutations: Permutations = 999,
        model: Permuted | None = None,
        partial: bool | None = None,
        robust: bool = False,
        method: AxisTest = "marginal",
        cutoff: float | None = 1,
        scope: Scope = None,
        test: Literal["permutation", "miller"] = "permutation",
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Anova:
        """Test the constraints by permutation.

        Parameters
        ----------
        by
            None tests them together; `"terms"` each after those before it; `"margin"` each after
            all the others; `"onedf"` each column in turn; `"axis"` each axis.
        permutations
            A count, a `how(...)`, or a matrix with one permutation of 0 to n - 1 in each row.
        model
            What is permuted: `"reduced"`, residuals of Y on the conditions (the default, except
            for CCA); `"direct"`, Y; `"full"`, residuals of Y on the whole model;
            `"predictors"`, residuals of X on the conditions (the default for CCA).
        partial
            For terms: whether each is tested in its own partial model, with all the others as
            conditions, or one permutation serves them all, as in vegan. Df and F are the same. By
            default the first, unless `r_seed`, a matrix or `model` asks for vegan's test.
        robust
            Whether to assume neither equal spreads, nor independence within the plots or blocks
            of the permutations. Not for axes.
        method
            For axes: `"marginal"` gives vegan's F, and `"forward"` Canoco's.
        cutoff
            For axes: stop after one whose p exceeds this, or is 1. None tests every axis.
        scope
            For `"margin"`: the terms to test; by default those in no interaction.
        test
            `"miller"` is a parametric test of the whole model, for a standardized Y only.
        seed
            A whole number, a NumPy Generator or `r_seed(k)`. By default one is drawn and printed.
        strata
            Blocks that rows are permuted within: a column of the data, or values.
        workers
            A count of threads, or a `concurrent.futures.Executor`. By default, long tests use
            every core. The result doesn't depend on it.
        progress
            Whether to show a bar once the work has taken two seconds.

        Examples
        --------
        >>> m = cp.rda("dune ~ A1 + Management", dune_env)
        >>> m.anova("terms", seed=cp.r_seed(7)).table.round(3)
                    Df  Variance      F  Pr(>F)
        A1           1     8.115  2.409   0.011
        Management   3    25.483  2.522   0.002
        Residual    15    50.526    NaN     NaN

        References
        ----------
        Legendre, Oksanen & ter Braak (2011), Methods in Ecology and Evolution 2, 269-277.
        ter Braak & te Beest (2022), Environmental and Ecological Statistics 29, 849-868.
        """
        if cutoff is not None:
            check_range("cutoff", cutoff, 0, 1)
        if test == "miller":
            restricted = not isinstance(permutations, int) or strata is not None
            if by is not None or model is not None or restricted or robust:
                raise OptionError("Miller's test is of the whole model, and permutes nothing.")
            return miller(self._fit)
        resolved = plan(self._fit.sites, permutations, seed, strata, workers, progress)
        procedure = Procedure.of(self._fit, resolved, model, partial, robust)
        return anova.anova(procedure, by, method, cutoff, scope)

    def pairwise(
        self,
        factor: str,
        adjust: Adjustment = "holm",
        *,
        robust: bool = False,
        permutations: Permutations = 999,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Anova:
        """Test each pair of a factor's levels, on the sites that have those two levels.

        The conditions, and the other terms but for the factor's own interactions, are taken out
        first. Blocks, plots and distances are cut to the same sites.

        Parameters
        ----------
        factor
            A factor among the constraints.
        adjust
            How `Pr(adj)` allows for the number of pairs: `"holm"`, `"bonferroni"`, `"fdr"`
            (Benjamini and Hochberg) or `"none"`.
        robust, permutations, seed, strata, workers, progress
            As in `anova`, but not a matrix.

        Examples
        --------
        >>> cp.rda("dune ~ Use", dune_env).pairwise("Use").table.index[0]
        'Hayfield vs Haypastu'
        """
        resolved = plan(self._fit.sites, permutations, seed, strata, workers, progress)
        return pairwise(self._fit, factor, adjust, resolved, robust)
