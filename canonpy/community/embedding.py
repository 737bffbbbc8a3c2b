"""From dissimilarities to a response: corrections for negative eigenvalues, and added points."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from canonpy.arrays import Matrix, Vector
from canonpy.engine.response import Response, double_centred, gower
from canonpy.engine.space import GRAM_NOISE, Table
from canonpy.limits import reserve

Correction = Literal["lingoes", "cailliez"] | None

LARGE = 4
"""Squared distances are divided by n - 1 if a distance exceeds this, as in vegan."""


@dataclass(frozen=True, eq=False)
class Embedding:
    """What was done to the distances on their way to Gower's centred matrix."""

    sqrt: bool
    add: Correction
    constant: float
    divisor: float
    means: Vector  # of each column of -d² / 2, after all of the above
    real_axes: Matrix | None = None  # if the imaginary ones were dropped
    dropped: float = 0.0  # the sum of their eigenvalues

    def inner_products(self, distances: Matrix) -> Matrix:
        """Rows of the centred matrix for new sites, from their distances (Gower 1968)."""
        d = _corrected(np.sqrt(distances) if self.sqrt else distances, self.add, self.constant)
        rows = np.where(distances > 0, d, 0) ** 2 / (-2 * self.divisor) - self.means
        rows -= rows.mean(axis=1, keepdims=True)
        return np.asarray(
            rows if self.real_axes is None else rows @ self.real_axes @ self.real_axes.T
        )


def embed(
    distances: Matrix,
    *,
    sqrt: bool = False,
    add: Correction = None,
    mean_squares: bool = False,
    real_only: bool = False,
) -> tuple[Response, Embedding]:
    """Prepare distances. `mean_squares` allows vegan's division by n - 1."""
    n = len(distances)
    reserve(n, n, "An analysis of distances", copies=16 if add == "cailliez" else 3)
    d = np.sqrt(distances) if sqrt else distances
    divisor = n - 1.0 if mean_squares and d.max() > LARGE else 1.0
    constant = _constant(d, add)
    if constant:
        d = _corrected(d, add, constant)
        np.fill_diagonal(d, 0)
    response = gower(d, divisor)
    embedding = Embedding(
        sqrt, add, constant, divisor, np.einsum("ij,ij->i", d, d) / (-2 * n * divisor)
    )
    if not real_only:
        return response, embedding
    axes = response.space.axes(n)
    return (
        replace(response, space=Table(axes.coordinates)),
        replace(embedding, real_axes=axes.vectors, dropped=float(axes.negative.sum())),
    )


def _corrected(d: Matrix, add: Correction, constant: float) -> Matrix:
    return np.sqrt(d**2 + 2 * constant) if add == "lingoes" else d + constant


def _constant(d: Matrix, add: Correction) -> float:
    """The least constant that makes the distances Euclidean (Legendre & Legendre, 9.3.4)."""
    if add is None:
        return 0.0
    squared = double_centred(d**2 / -2)
    smallest = float(np.linalg.eigvalsh(squared)[0])
    if smallest > -GRAM_NOISE * np.trace(squared):
        return 0.0
    if add == "lingoes":
        return -smallest
    zero, identity = np.zeros_like(d), np.eye(len(d))
    special = np.block([[zero, 2 * squared], [-identity, -4 * double_centred(d / -2)]])
    return float(np.linalg.eigvals(special).real.max())
