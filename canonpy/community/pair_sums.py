"""Sums over species for every pair of rows (n, p) and (m, p), dense or sparse, as (n, m).

Each is found from a product, or from the cells that two sites share. Where that is a difference
which has lost its digits, the pair is computed again directly.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from canonpy.arrays import Matrix, Vector
from canonpy.tables import storage
from canonpy.tables.storage import Stored

Term = Callable[[Any, Matrix], Matrix]

SMALL = 2e6
"""Cells of pairs up to which SciPy's plain loop is as quick."""
CROWDED = 0.2
"""A column with more than this share of its cells filled is handled as dense."""
CLOSE = 1e-3
"""A difference below this share of its terms is computed directly."""
CELLS = 2**17


def totals(y: Stored, power: int = 1) -> Vector:
    if power == 2 and not sparse.issparse(y):
        return np.asarray(np.einsum("np,np->n", y, y))
    return storage.sums(y if power == 1 else y.power(2), axis=1)


def where(y: Stored, test: Callable[[Matrix], Matrix]) -> Stored:
    """1 in the cells that pass a test that zero fails."""
    return storage.map_cells(y, lambda cells: test(cells).astype(np.float32))


def _dense(y: Stored) -> Matrix:
    return np.asarray(y.toarray() if sparse.issparse(y) else y)


def products(a: Stored, b: Stored) -> Matrix:
    if not (sparse.issparse(a) or sparse.issparse(b)):
        return np.asarray(a @ b.T, float)
    a, b = sparse.csc_array(a), sparse.csc_array(b)
    crowded = np.diff(b.indptr) > CROWDED / 2 * b.shape[0]
    found = np.asarray((a[:, ~crowded] @ b[:, ~crowded].T).toarray(), float)
    for columns in _blocks(crowded):
        found += _dense(a[:, columns]) @ _dense(b[:, columns]).T
    return found


def _blocks(chosen: Matrix) -> list[Matrix]:
    """The chosen columns, so few at a time that a dense copy of them is small."""
    columns = np.flatnonzero(chosen)
    return [columns[start : start + 512] for start in range(0, len(columns), 512)]


def plainly(a: Matrix, b: Matrix, metric: str) -> Matrix:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(np.ascontiguousarray(a), np.ascontiguousarray(b), metric))


def squares(a: Stored, b: Stored) -> Matrix:
    """Of the differences."""
    if not sparse.issparse(b) and (a.shape[0] * b.size < SMALL or b.shape[1] < 16):
        return plainly(_dense(a), b, "sqeuclidean")
    sizes = np.add.outer(totals(a, 2), totals(b, 2))
    return _mended(sizes - 2 * products(a, b), sizes, a, b, np.square)


def differences(a: Stored, b: Stored) -> Matrix:
    """Their absolute values."""
    if not sparse.issparse(b):
        return plainly(_dense(a), b, "cityblock")
    a, b = sparse.csr_array(a), sparse.csr_array(b)
    if min(a.data.min(initial=0), b.data.min(initial=0)) < 0:
        return differences(*(sparse.hstack([y.maximum(0), -y.minimum(0)]) for y in (a, b)))
    sizes = np.add.outer(totals(a), totals(b))
    if (a.data == 1).all() and (b.data == 1).all():
        return np.asarray(sizes - 2 * products(a.astype(np.float32), b.astype(np.float32)))
    columns = b.tocsc()
    crowded = np.diff(columns.indptr) > CROWDED * b.shape[0]
    thin, others = (a[:, ~crowded], columns[:, ~crowded]) if crowded.any() else (a, columns)
    found = np.add.outer(totals(thin), totals(others)) - 2 * _minima(thin, others)
    for block in _blocks(crowded):
        found += plainly(_dense(a[:, block]), _dense(columns[:, block]), "cityblock")
    return _mended(found, sizes, a, b, np.abs)


def _minima(rows: Stored, columns: Stored) -> Matrix:
    """For a few sites at a time, the other sites' cells in the columns that they occupy."""
    found = np.zeros((rows.shape[0], columns.shape[0]))
    work = np.diff(columns.indptr)[rows.indices].sum() / rows.shape[0]
    step = max(1, int(CELLS / (1 + work)))
    for start in range(0, rows.shape[0], step):
        edges = rows.indptr[start : start + step + 1]
        cells = slice(edges[0], edges[-1])
        met = columns[:, rows.indices[cells]]
        np.minimum(met.data, np.repeat(rows.data[cells], np.diff(met.indptr)), out=met.data)
        # Entries of one cell add up when they are made dense
        parts, out = (
            (met.data, met.indices, met.indptr[edges - edges[0]]),
            found[start : start + step],
        )
        sparse.csr_array(parts, out.shape).toarray(out=out)
    return found


def _mended(
    found: Matrix, sizes: Matrix, a: Stored, b: Stored, term: Callable[[Matrix], Matrix]
) -> Matrix:
    rows, others = np.nonzero(found < CLOSE * sizes)
    step = max(1, CELLS * b.shape[0] // max(b.size, 1))
    for start in range(0, len(rows), step):
        pairs = rows[start : start + step], others[start : start + step]
        found[pairs] = totals(storage.map_cells(a[pairs[0]] - b[pairs[1]], term))
    return found


def summed(term: Term, a: Stored, b: Stored) -> Matrix:
    """Of any term of two values, site by site. For sparse rows it must be 0 for two zeros."""
    if not sparse.issparse(b):
        return _summed_densely(term, _dense(a), b)
    a, columns = sparse.csr_array(a), sparse.csc_array(b)
    found = np.tile(totals(storage.map_cells(b, lambda cells: term(0.0, cells))), (a.shape[0], 1))
    for k, row in enumerate(found):
        own = slice(*a.indptr[k : k + 2])
        others = _dense(columns[:, a.indices[own]])
        row += np.sum(term(a.data[own], others) - term(0.0, others), axis=1)
    return np.where(found < 1e-12 * found.max(initial=0), 0, found)


def _summed_densely(term: Term, a: Matrix, b: Matrix) -> Matrix:
    """Counts and cover classes have few values, so the term is found once for each pair of them."""
    values, codes = np.unique(b, return_inverse=True)
    if 2 * len(values) > len(b):
        return np.array([term(row, b).sum(axis=1) for row in a])
    own, rows = np.unique(a, return_inverse=True)
    terms = np.array([term(value, values) for value in own])
    cells = codes.reshape(b.shape) + len(values) * np.arange(b.shape[1])
    return np.array([terms[row].take(cells).sum(axis=1) for row in rows.reshape(a.shape)])
