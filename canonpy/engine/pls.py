"""Partial least squares by SIMPLS (de Jong 1993)."""

from typing import NamedTuple

import numpy as np

from canonpy.arrays import Matrix


class Components(NamedTuple):
    """Y is fitted by X @ weights @ loadings.T, and by fewer components if their columns are cut."""

    weights: Matrix  # (p, k); X @ weights is orthonormal
    loadings: Matrix  # (q, k)


def simpls(x: Matrix, y: Matrix, count: int) -> Components:
    """Up to `count` components of centred `x` (n, p) and `y` (n, q); fewer if nothing is left."""
    cross = x.T @ y
    size = np.linalg.norm(x) * np.linalg.norm(y)
    weights, used = np.empty((x.shape[1], 0)), np.empty((x.shape[1], 0))
    while weights.shape[1] < count and np.linalg.norm(cross) > 1e-11 * size:
        direction = np.linalg.svd(cross, full_matrices=False)[0][:, 0]
        direction = direction / np.linalg.norm(x @ direction)
        loading = x.T @ (x @ direction)
        for _ in range(2):
            loading -= used @ (used.T @ loading)
        used = np.column_stack([used, loading / np.linalg.norm(loading)])
        weights = np.column_stack([weights, direction])
        cross -= used @ (used.T @ cross)
    return Components(weights, y.T @ (x @ weights))
