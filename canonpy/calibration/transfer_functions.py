"""Transfer functions: each estimate is a weighted average of one value for each species."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from canonpy.arrays import Matrix, Vector
from canonpy.engine.pls import simpls
from canonpy.model.abundances import profiles

Deshrinking = Literal["inverse", "classical"]

NARROWEST = 0.01
"""A tolerance below this share of the gradient's standard deviation is taken as unknown."""


class Transfer(NamedTuple):
    weights: Vector  # (p,); zero for a species that the training sites lack
    values: Matrix  # (p, models): one column for each number of components

    def __call__(self, y: Matrix) -> Matrix:
        """Estimates (n, models); NaN for a site with no known species."""
        totals = y @ self.weights
        return np.asarray(
            (y * self.weights) @ self.values / np.where(totals > 0, totals, np.nan)[:, None]
        )


def niches(y: Matrix, x: Vector) -> tuple[Vector, Vector, Vector]:
    """The optimum, the tolerance (corrected for bias by N2) and Hill's N2 of each species."""
    totals = y.sum(axis=0)
    shares = y / np.where(totals > 0, totals, 1)
    optima, dominance = x @ shares, (shares**2).sum(axis=0)
    variance = (shares * (x[:, None] - optima) ** 2).sum(axis=0)
    tolerances = np.sqrt(variance / np.where(dominance < 1 - 1e-12, 1 - dominance, np.inf))
    return optima, tolerances, 1 / np.where(dominance > 0, dominance, np.inf)


@dataclass(frozen=True)
class Averaging:
    """Birks et al. (1990)."""

    deshrink: Deshrinking
    downweight: bool

    def __call__(self, y: Matrix, x: Vector) -> Transfer:
        optima, tolerances, _ = niches(y, x)
        weights = y.any(axis=0).astype(float)
        if self.downweight and (known := tolerances > NARROWEST * x.std()).any():
            weights /= np.where(known, tolerances, tolerances[known].mean()) ** 2
        initial = Transfer(weights, optima[:, None])(y)[:, 0]
        (of_initial, covariance), (_, of_x) = np.cov(initial, x)
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = covariance / of_initial if self.deshrink == "inverse" else of_x / covariance
            return Transfer(weights, (x.mean() + slope * (optima - initial.mean()))[:, None])


@dataclass(frozen=True)
class AveragingPls:
    """ter Braak & Juggins (1993): PLS of the profiles, in the metric and weights of CA."""

    components: int

    def __call__(self, y: Matrix, x: Vector) -> Transfer:
        sites, species = y.sum(axis=1) / y.sum(), y.sum(axis=0) / y.sum()
        reciprocal, root = (
            1 / np.sqrt(np.where(species > 0, species, np.inf)),
            np.sqrt(sites)[:, None],
        )
        predictors = root * (profiles(y) - species) * reciprocal
        weights, loadings = simpls(predictors, root * (x - sites @ x)[:, None], self.components)
        steps = np.pad(
            weights * loadings * reciprocal[:, None],
            ((0, 0), (0, self.components - weights.shape[1])),
        )
        values = steps.cumsum(axis=1)
        return Transfer((species > 0).astype(float), sites @ x + values - species @ values)
