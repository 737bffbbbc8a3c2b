"""Principal coordinates of neighbour matrices (Borcard & Legendre 2002)."""

import numpy as np

from canonpy.arrays import Matrix
from canonpy.community.embedding import embed
from canonpy.engine.space import Axes

FAR = 4
"""Sites that aren't neighbours are put this many thresholds apart."""


def connecting_distance(distances: Matrix) -> float:
    """The longest link of the minimum spanning tree: the least that keeps all sites connected."""
    from scipy.cluster.hierarchy import linkage

    return float(linkage(distances[np.triu_indices(len(distances), 1)], "single")[-1, 2])


def neighbour_axes(distances: Matrix, threshold: float) -> Axes:
    # On a regular grid, rounding must not decide which of the equal distances are neighbours.
    truncated = np.where(distances > threshold * (1 + 1e-9), FAR * threshold, distances)
    return embed(truncated)[0].space.axes(len(distances))
