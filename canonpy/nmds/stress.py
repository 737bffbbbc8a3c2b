"""Kruskal's stress 1, with weak ties, and its minimization."""

from typing import NamedTuple

import numpy as np

from canonpy.arrays import Matrix, Vector

MOST_ITERATIONS = 1000
ROUGH, FINE = 1e-5, 1e-10
"""Relative gains at which a search stops: of every start, and of those that might be the best."""


class Configuration(NamedTuple):
    points: Matrix
    stress: float


class Stress:
    """Of one set of dissimilarities. It keeps the pairs in their last order, to sort them fast."""

    def __init__(self, dissimilarities: Vector) -> None:
        self.order = np.argsort(dissimilarities)
        ordered = dissimilarities[self.order]
        # Equal fractions can differ in their last digits
        new = np.r_[True, np.diff(ordered) > 1e-12 * ordered[-1], True]
        self.tied = np.flatnonzero(~(new[:-1] & new[1:]))
        self.blocks = np.cumsum(new[self.tied]).astype(float)

    def fitted(self, distances: Vector) -> tuple[Vector, Vector]:
        """The distances in `order`, and their monotone fit. Tied pairs may come in any order."""
        from scipy.optimize import isotonic_regression

        ordered = distances.take(self.order)
        if len(self.tied):
            own = ordered.take(self.tied)
            again = np.argsort(self.blocks + own / (2 * own.max() or 1), kind="stable")
            ordered[self.tied] = own.take(again)
            self.order[self.tied] = self.order.take(self.tied.take(again))
        return ordered, isotonic_regression(ordered).x

    def squared(self, flat: Vector, k: int) -> tuple[float, Vector]:
        """The square of the stress of points (n k,), and its gradient."""
        from scipy.spatial.distance import pdist, squareform

        points = flat.reshape(-1, k)
        distances, fitted = self.fitted(pulls := pdist(points))
        total, residuals = distances @ distances, distances - fitted
        value = residuals @ residuals / total
        pulls[self.order] = residuals / np.maximum(distances, 1e-300)
        square = squareform(pulls, checks=False)
        sums = square @ np.column_stack([points, np.ones(len(points))])
        spread = len(points) * (points - points.mean(axis=0))
        return value, 2 / total * (sums[:, -1:] * points - sums[:, :-1] - value * spread).ravel()

    def minimized(self, start: Matrix, tolerance: float) -> Configuration:
        from scipy.optimize import minimize

        def logarithm(flat: Vector) -> tuple[float, Vector]:
            """So that the tolerance is relative, down to a stress of 1e-5."""
            value, gradient = self.squared(flat, start.shape[1])
            return np.log(value + 1e-10), gradient / (value + 1e-10)

        centred = start - start.mean(axis=0)
        found = minimize(
            logarithm, (centred / np.linalg.norm(centred)).ravel(), jac=True, method="L-BFGS-B",
            options={"maxiter": MOST_ITERATIONS, "ftol": tolerance, "gtol": 1e-9},
        )  # fmt: skip
        stress = np.sqrt(max(np.exp(found.fun) - 1e-10, 0))
        return Configuration(found.x.reshape(start.shape), float(stress))


def same_shape(first: Matrix, second: Matrix) -> bool:
    """Whether, after a Procrustes fit, no site is off by a tenth of the points' typical radius."""
    a, b = ((x - x.mean(axis=0)) / np.linalg.norm(x - x.mean(axis=0)) for x in (first, second))
    left, _, right = np.linalg.svd(b.T @ a)
    return bool(np.linalg.norm(a - b @ left @ right, axis=1).max() < 0.1 / np.sqrt(len(a)))
