"""The formulas of the dissimilarities: each takes rows (n, p) and (m, p), and gives (n, m)."""

from collections.abc import Callable

import numpy as np

from canonpy.arrays import Matrix, Vector


def _pairs(a: Matrix, b: Matrix, metric: str) -> Matrix:
    from scipy.spatial.distance import cdist, pdist, squareform

    return np.asarray(squareform(pdist(a, metric)) if a is b else cdist(a, b, metric))


def _summed(term: Callable[[Vector, Matrix], Matrix], a: Matrix, b: Matrix) -> Matrix:
    """The sum over species of a term that no matrix product gives."""
    return np.array([term(row, b).sum(axis=1) for row in a])


def euclidean(a: Matrix, b: Matrix) -> Matrix:
    return _pairs(a, b, "euclidean")


def manhattan(a: Matrix, b: Matrix) -> Matrix:
    return _pairs(a, b, "cityblock")


def bray(a: Matrix, b: Matrix) -> Matrix:
    return np.asarray(manhattan(a, b) / np.add.outer(a.sum(axis=1), b.sum(axis=1)))


def jaccard(a: Matrix, b: Matrix) -> Matrix:
    difference = bray(a, b)
    return np.asarray(2 * difference / (1 + difference))


def kulczynski(a: Matrix, b: Matrix) -> Matrix:
    first, second = a.sum(axis=1), b.sum(axis=1)
    shared = (np.add.outer(first, second) - manhattan(a, b)) / 2
    return np.asarray(1 - shared * np.add.outer(1 / first, 1 / second) / 2)


def _either(a: Matrix, b: Matrix) -> Matrix:
    """How many species are at one site or both."""
    return np.asarray(a.shape[1] - (a == 0).astype(float) @ (b == 0).T.astype(float))


def canberra(a: Matrix, b: Matrix) -> Matrix:
    return np.asarray(_pairs(a, b, "canberra") / _either(a, b))


def mean_difference(a: Matrix, b: Matrix) -> Matrix:
    """Over the species that are at either site."""
    return np.asarray(manhattan(a, b) / _either(a, b))


def clark(a: Matrix, b: Matrix) -> Matrix:
    sums = _summed(lambda x, y: ((y - x) / np.where(x + y > 0, x + y, 1)) ** 2, a, b)
    return np.asarray(np.sqrt(sums / _either(a, b)))


def horn(a: Matrix, b: Matrix) -> Matrix:
    return np.asarray(euclidean(a, b) ** 2 / np.add.outer((a**2).sum(axis=1), (b**2).sum(axis=1)))


def geodesic(a: Matrix, b: Matrix) -> Matrix:
    """The arc between rows of unit length."""
    return np.asarray(2 * np.arcsin(np.minimum(euclidean(a, b) / 2, 1)))


def morisita(a: Matrix, b: Matrix) -> Matrix:
    n, m = a.sum(axis=1), b.sum(axis=1)
    simpson = ((y * (y - 1)).sum(axis=1) / (t * (t - 1)) for y, t in ((a, n), (b, m)))
    return np.asarray(1 - 2 * (a @ b.T) / np.outer(n, m) / np.add.outer(*simpson))


def raup(a: Matrix, b: Matrix) -> Matrix:
    """The chance that as many species would be shared by random lists (Raup & Crick 1979)."""
    from scipy.stats import hypergeom

    shared, p = a @ b.T, a.shape[1]
    keys = (shared * (p + 1) + a.sum(axis=1)[:, None]) * (p + 1) + b.sum(axis=1)
    distinct, where = np.unique(keys.astype(np.int64), return_inverse=True)
    both, first, second = np.unravel_index(distinct, (p + 1,) * 3)
    return np.asarray(hypergeom.sf(both - 1, p, first, second)[where].reshape(keys.shape))


def chao(a: Matrix, b: Matrix) -> Matrix:
    """Jaccard's index of abundances, allowing for unseen shared species (Chao et al. 2005)."""

    def shared(x: Matrix, y: Matrix) -> Matrix:
        """The share of the individuals of x that belong to species of y."""
        here, once, twice = ((1.0 * mask) for mask in (x > 0, y == 1, y == 2))
        unseen = (here @ once.T) / (2 * np.maximum(here @ twice.T, 1)) * (1 - 1 / y.sum(axis=1))
        found = x @ (1.0 * (y > 0)).T + unseen * (x @ once.T)
        return np.asarray(np.minimum(found / x.sum(axis=1)[:, None], 1))

    u, v = shared(a, b), shared(b, a).T
    return np.asarray(1 - u * v / np.where(u > 0, u + v - u * v, 1))


def binomial(a: Matrix, b: Matrix) -> Matrix:
    """The deviance from equal shares, species by species (Anderson & Millar 2004)."""
    from scipy.special import xlogy

    def term(x: Vector, y: Matrix) -> Matrix:
        share = np.divide(x, x + y, out=np.full(y.shape, 0.5), where=x + y > 0)
        return np.asarray(xlogy(share, 2 * share) + xlogy(1 - share, 2 - 2 * share))

    return _summed(term, a, b)


def cao(a: Matrix, b: Matrix) -> Matrix:
    """Cao et al. (1997), in natural logarithms; a zero counts as 0.1."""

    def term(x: Vector, y: Matrix) -> Matrix:
        x, y = np.maximum(x, 0.1), np.maximum(y, 0.1)
        return np.asarray(np.log((x + y) / 2) - (x * np.log(y) + y * np.log(x)) / (x + y))

    return np.asarray(_summed(term, a, b) / _either(a, b))


def estabrook(k: int, a: Matrix, b: Matrix) -> Matrix:
    """States up to `k` steps apart are partly alike (Estabrook & Rogers 1966)."""

    def alike(x: Vector, y: Matrix) -> Matrix:
        steps = np.abs(y - x)
        return np.asarray(2 * np.maximum(k + 1 - steps, 0) / (2 * k + 2 + steps * k))

    return np.asarray(1 - _summed(alike, a, b) / a.shape[1])
