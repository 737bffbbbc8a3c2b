"""A smooth surface over a plane: a thin plate regression spline (Wood 2003), smoothed by REML.

The plane that the spline leaves free has a penalty of its own (Marra & Wood 2011), so a variable
that is unrelated to the places tends to a flat surface.
"""

from dataclasses import dataclass

import numpy as np

from canonpy.arrays import Matrix, Vector

RANK = 10
MOST_KNOTS = 1000


def _radial(points: Matrix, knots: Matrix) -> Matrix:
    """r² log r, times 2."""
    from scipy.spatial.distance import cdist
    from scipy.special import xlogy

    squares = cdist(points, knots, "sqeuclidean")
    return np.asarray(xlogy(squares, squares))


@dataclass(frozen=True, eq=False)
class Surface:
    centre: Vector  # (2,)
    unit: float
    knots: Matrix  # (k, 2), from the centre, in that unit
    bends: Vector  # (k,)
    plane: Vector  # (3,): the two slopes, and the height
    explained: float  # the share of the variable's variance

    def __call__(self, points: Matrix) -> Vector:
        points = (points - self.centre) / self.unit
        return np.asarray(
            _radial(points, self.knots) @ self.bends + points @ self.plane[:2] + self.plane[2]
        )


def smooth(xy: Matrix, values: Vector, weights: Vector) -> Surface:
    """Of `values` that vary, at five or more distinct places `xy` (n, 2) that are not in line."""
    from scipy.linalg import null_space

    centre, unit = xy.mean(axis=0), float(xy.std(axis=0).max())
    points = (xy - centre) / unit
    knots = np.unique(points.round(9), axis=0)
    knots = knots[np.linspace(0, len(knots) - 1, min(len(knots), MOST_KNOTS)).astype(int)]
    sizes, vectors = np.linalg.eigh(energy := _radial(knots, knots))
    leading = vectors[:, np.argsort(-np.abs(sizes))[: min(RANK, len(knots) - 1)]]
    bends = leading @ null_space(np.column_stack([np.ones(len(knots)), knots]).T @ leading)
    stiffness, turn = np.linalg.eigh(bends.T @ energy @ bends)
    bends = bends @ turn / np.sqrt(np.maximum(stiffness, 1e-12))  # each has a penalty of 1
    spreads = points.std(axis=0)
    x = np.hstack([_radial(points, knots) @ bends, points / spreads])
    weights = weights / weights.sum()
    root, means, mean = np.sqrt(weights), weights @ x, weights @ values
    found, explained = _penalized(root[:, None] * (x - means), root * (values - mean))
    plane = np.r_[found[-2:] / spreads, mean - means @ found]
    return Surface(centre, unit, knots, bends @ found[:-2], plane, explained)


def _penalized(x: Matrix, y: Vector) -> tuple[Vector, float]:
    """Ridge regression, with one penalty for the last two columns and one for the others."""
    from scipy.optimize import minimize

    size, (n, k) = np.linalg.norm(y), x.shape
    gram, along = x.T @ x, x.T @ y / size

    def solved(logs: Vector) -> tuple[Vector, Vector]:
        penalties = np.exp(np.repeat(logs, [k - 2, 2]))
        return np.linalg.solve(gram + np.diag(penalties), along), penalties

    def deviance(logs: Vector) -> float:
        """Twice the negative restricted likelihood, at the best variance."""
        found, penalties = solved(logs)
        volume = np.linalg.slogdet(gram + np.diag(penalties))[1] - np.log(penalties).sum()
        return float((n - 1) * np.log(max(1 - along @ found, 1e-12)) + volume)

    steps = np.arange(-14.0, 15, 2)  # there may be several minima
    start = min((np.array([a, b]) for a in steps for b in steps), key=deviance)
    found = solved(minimize(deviance, start, method="L-BFGS-B", bounds=[(-20, 20)] * 2).x)[0]
    return found * size, float(2 * along @ found - found @ gram @ found)
