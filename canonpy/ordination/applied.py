"""The part of `Ordination` that predicts and diagnoses."""

import pandas as pd

from canonpy.arrays import TableLike
from canonpy.model import diagnostics, predict
from canonpy.model.diagnostics import Side
from canonpy.model.predict import Prediction
from canonpy.model.scaling import Const, Scaling, ScalingName
from canonpy.model.scores import Choices, chosen_axes
from canonpy.ordination.described import Described
from canonpy.selection.changes import own_aic


class Applied(Described):
    def predict(
        self,
        newdata: TableLike = None,
        type: Prediction = "response",
        *,
        scaling: ScalingName = 2,
        rank: int | None = None,
        hill: bool = False,
        correlation: bool = False,
        const: Const = None,
        conditions: TableLike = None,
        totals: TableLike = None,
    ) -> pd.DataFrame:
        """Predict for new sites or new species, with the training data's transformations.

        Parameters
        ----------
        newdata
            What `type` needs; by default the training data.
        type
            From the environment of new sites: `"response"`, or the scores `"lc"`. From their
            species, matched by name: the scores `"wa"`. From the abundances of new species at the
            training sites: the scores `"sp"`.
        scaling, hill, correlation, const
            As in `scores`.
        rank
            The number of axes to use; by default all the constrained ones.
        conditions
            For `"wa"` of a partial model: the conditions at the new sites.
        totals
            For `"response"` of a CCA: the total of each new site. Without it, unless the model
            knows all the sites by label, every row holds shares that sum to 1.

        Examples
        --------
        >>> m = cp.rda("hellinger(dune) ~ A1 + Use", dune_env)
        >>> m.predict(dune.iloc[:2], type="wa").shape
        (2, 3)
        """
        scale = Scaling(scaling, hill, correlation, const)
        return predict.predict(self._fit, newdata, type, scale, rank, conditions, totals)

    def fitted(self, *, conditions: bool = True) -> pd.DataFrame:
        """Give the fitted values, in the units of the left side of the formula.

        Parameters
        ----------
        conditions
            Whether to include what the conditions explain; vegan leaves it out.
        """
        return predict.fitted(self._fit, conditions=conditions)

    def residuals(self) -> pd.DataFrame:
        """Give the response less its fitted values."""
        return predict.residuals(self._fit)

    def calibrate(self, newdata: TableLike = None) -> pd.DataFrame:
        """Estimate the constraints from the species of `newdata`, or of the model's sites."""
        return predict.calibrate(self._fit, newdata)

    def coef(self, *, standardized: bool = False) -> pd.DataFrame:
        """Give the coefficients of W and X for the unscaled `"lc"` scores; NaN if aliased.

        Parameters
        ----------
        standardized
            Whether predictors and axes are first given unit variance.
        """
        return diagnostics.coefficients(self._fit, standardized)

    def vif(self) -> pd.Series:
        """Give the variance inflation factor of each column of W and X; NaN if aliased."""
        return diagnostics.vif(self._fit)

    def aic(self) -> float:
        """Give n log(RSS / n) + 2 (rank + 1). It has no likelihood behind it: use it for ties."""
        return own_aic(self._fit)

    def spenvcor(self) -> pd.Series:
        """Give the correlation of each constrained axis's `"wa"` scores with its `"lc"` scores."""
        return diagnostics.species_environment(self._fit)

    def intersetcor(self) -> pd.DataFrame:
        """Give the correlations of the constraints with the `"wa"` scores, given the conditions."""
        return diagnostics.set_correlations(self._fit, between=True)

    def intrasetcor(self) -> pd.DataFrame:
        """Give the correlations of the constraints with the `"lc"` scores, given the conditions."""
        return diagnostics.set_correlations(self._fit, between=False)

    def goodness(
        self, display: Side = "species", *, choices: Choices | None = None
    ) -> pd.DataFrame:
        """Give the share of each species' or site's inertia that the axes explain, cumulated.

        Parameters
        ----------
        display
            `"species"` or `"sites"`. A site's fitted values may lie farther from the centre than
            the site itself, so its share may exceed 1.
        choices
            Axis numbers; by default all the constrained axes.
        """
        axes = (
            predict.leading_axes(self._fit, None)
            if choices is None
            else chosen_axes(self._fit, choices)
        )
        return diagnostics.goodness(axes, display)

    def inertcomp(self, display: Side = "species", *, proportional: bool = False) -> pd.DataFrame:
        """Split the inertia of each species or site between the parts of the model.

        Parameters
        ----------
        display
            `"species"` or `"sites"`.
        proportional
            Whether each row should sum to 1.
        """
        return diagnostics.inertia_components(self._fit, display, proportional)

    def tolerance(
        self,
        display: Side = "species",
        *,
        choices: Choices = (1, 2),
        scaling: ScalingName = 2,
        hill: bool = False,
        use_n2: bool = True,
    ) -> pd.DataFrame:
        """Give the niche widths of species, or the heterogeneity of sites, in a CA or CCA.

        Parameters
        ----------
        display
            `"species"` or `"sites"`.
        choices, scaling, hill
            As in `scores`.
        use_n2
            Whether to correct for bias by Hill's effective number of occurrences.
        """
        return diagnostics.tolerance(
            chosen_axes(self._fit, choices), display, Scaling(scaling, hill), use_n2
        )

    def hatvalues(self) -> pd.Series:
        """Give the leverage of each site."""
        return diagnostics.hat_values(self._fit)

    def rstandard(self) -> pd.DataFrame:
        """Give the standardized residual of each species at each site."""
        return diagnostics.influence(self._fit, "rstandard")

    def rstudent(self) -> pd.DataFrame:
        """Give the residuals standardized by the variance without their own site."""
        return diagnostics.influence(self._fit, "rstudent")

    def cooks_distance(self) -> pd.DataFrame:
        """Give Cook's distance of each site, in the regression of each species."""
        return diagnostics.influence(self._fit, "cooks_distance")
