"""Dissimilarities between sites (Legendre & Legendre 2012, chapter 7)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix, TableLike
from canonpy.community.learnt_parameters import Batch, Learnt
from canonpy.community.transform import standardize
from canonpy.errors import DataError, OptionError
from canonpy.limits import reserve
from canonpy.options import checked
from canonpy.tables import checks
from canonpy.tables.coerce import coerce
from canonpy.tables.distances import Distances
from canonpy.tables.sites import Sites
from canonpy.tables.variables import Factor, Mixed, Numbers, Square, Variable

Dissimilarity = Literal[
    "bray", "jaccard", "sorensen", "euclidean", "manhattan", "canberra", "clark", "kulczynski",
    "gower", "altGower", "horn", "chisq", "chord", "hellinger", "aitchison", "mahalanobis",
]  # fmt: skip


def _pairs(a: Matrix, b: Matrix, metric: str) -> Matrix:
    from scipy.spatial.distance import cdist, pdist, squareform

    return np.asarray(squareform(pdist(a, metric)) if a is b else cdist(a, b, metric))


def _euclidean(a: Matrix, b: Matrix) -> Matrix:
    return _pairs(a, b, "euclidean")


def _manhattan(a: Matrix, b: Matrix) -> Matrix:
    return _pairs(a, b, "cityblock")


def _bray(a: Matrix, b: Matrix) -> Matrix:
    return np.asarray(_manhattan(a, b) / np.add.outer(a.sum(axis=1), b.sum(axis=1)))


def _jaccard(a: Matrix, b: Matrix) -> Matrix:
    bray = _bray(a, b)
    return np.asarray(2 * bray / (1 + bray))


def _kulczynski(a: Matrix, b: Matrix) -> Matrix:
    first, second = a.sum(axis=1), b.sum(axis=1)
    shared = (np.add.outer(first, second) - _manhattan(a, b)) / 2
    return np.asarray(1 - shared * np.add.outer(1 / first, 1 / second) / 2)


def _either(a: Matrix, b: Matrix) -> Matrix:
    """How many species are at one site or both."""
    return np.asarray(a.shape[1] - (a == 0).astype(float) @ (b == 0).T.astype(float))


def _canberra(a: Matrix, b: Matrix) -> Matrix:
    return np.asarray(_pairs(a, b, "canberra") / _either(a, b))


def _alt_gower(a: Matrix, b: Matrix) -> Matrix:
    return np.asarray(_manhattan(a, b) / _either(a, b))


def _clark(a: Matrix, b: Matrix) -> Matrix:
    sums = [(((b - row) / np.where(b + row > 0, b + row, 1)) ** 2).sum(axis=1) for row in a]
    return np.asarray(np.sqrt(np.array(sums) / _either(a, b)))


def _horn(a: Matrix, b: Matrix) -> Matrix:
    return np.asarray(_euclidean(a, b) ** 2 / np.add.outer((a**2).sum(axis=1), (b**2).sum(axis=1)))


# name: (the standardization that comes first, the metric, whether it is for abundances only)
_INDICES: dict[str, tuple[str | None, Callable[[Matrix, Matrix], Matrix], bool]] = {
    "bray": (None, _bray, True),
    "jaccard": (None, _jaccard, True),
    "sorensen": (None, _bray, True),
    "euclidean": (None, _euclidean, False),
    "manhattan": (None, _manhattan, False),
    "canberra": (None, _canberra, True),
    "clark": (None, _clark, True),
    "kulczynski": (None, _kulczynski, True),
    "gower": (None, _manhattan, False),
    "altGower": (None, _alt_gower, True),
    "horn": ("total", _horn, True),
    "chisq": ("chi.square", _euclidean, True),
    "chord": ("normalize", _euclidean, False),
    "hellinger": ("hellinger", _euclidean, True),
    "aitchison": ("clr", _euclidean, True),
    "mahalanobis": (None, _euclidean, False),
}


@dataclass(frozen=True)
class Measure:
    """A dissimilarity with its options."""

    method: Dissimilarity
    binary: bool | None = None
    pseudocount: float = 0

    def __post_init__(self) -> None:
        if self.pseudocount and self.method != "aitchison":
            raise OptionError("pseudocount is for the 'aitchison' distance only.")
        if self.method == "sorensen" and self.binary is False:
            raise OptionError("'sorensen' is binary; its form for abundances is 'bray'.")

    @property
    def name(self) -> str:
        if self.method == "jaccard" and self.binary is False:
            return "quantitative jaccard"
        return f"binary {self.method}" if self.binary else self.method

    def over(self, table: Variable, rows: pd.Index, name: str = "Y") -> "Ruler":
        """Set the measure on the sites of a complete table."""
        reserve(len(rows), len(rows), f"The '{self.method}' distance", _LESS_MEMORY, copies=5)
        batch = Batch(rows)
        return Ruler(self, self.coordinates(table, batch, name), batch.learnt)

    def coordinates(self, variable: Variable, batch: Batch, name: str) -> Matrix:
        """The table as the metric takes it."""
        if self.method == "gower" and not (self.binary or isinstance(variable, Square)):
            return _gower_coordinates(variable, batch, name)
        table, who = checks.numeric(variable, name), f"the '{self.method}' distance"
        first, _, abundances = _INDICES[self.method]
        if abundances:
            checks.nonnegative(table, batch.rows, who)
        y = table.matrix
        if abundances or first:
            checks.occupied(np.abs(y).sum(axis=1), batch.rows, who)
        if self.method == "jaccard" and self.binary is None and not np.isin(y, (0, 1)).all():
            raise OptionError(
                "'jaccard' on abundances needs binary=True, for Jaccard's index of presence and "
                "absence, or binary=False, for Ružička's index of abundances (vegan's default)."
            )
        if self.binary or self.method == "sorensen":
            table = standardize(table, batch, "pa")
        if first:
            table = standardize(table, batch, first, pseudocount=self.pseudocount)
        if self.method == "gower":
            return _gower_coordinates(table, batch, name)
        if self.method == "mahalanobis":
            return np.asarray(table.matrix @ batch.learn("white", lambda: _whitening(table.matrix)))
        return table.matrix


_LESS_MEMORY = "rda() of hellinger(Y) needs no such matrix."


@dataclass(frozen=True, eq=False)
class Ruler:
    """A measure set on the training sites."""

    measure: Measure
    points: Matrix
    learnt: Learnt

    def square(self) -> Square:
        values = np.maximum(_INDICES[self.measure.method][1](self.points, self.points), 0)
        np.fill_diagonal(values, 0)
        return Square(values, self.measure.name)

    def to(self, table: Variable, rows: pd.Index) -> Matrix:
        """Distances from new sites to the training sites, (new, n)."""
        points = self.measure.coordinates(table, Batch.of_new_sites(self.learnt, rows), "newdata")
        return np.asarray(np.maximum(_INDICES[self.measure.method][1](points, self.points), 0))


def _gower_coordinates(table: Variable, batch: Batch, name: str) -> Matrix:
    """Columns whose Manhattan distance is Gower's (1971): each variable adds from 0 to 1."""
    parts: dict[str, Any] = table.parts if isinstance(table, Mixed) else {"": table}
    blocks, count = [], 0
    for key, part in parts.items():
        step = batch.within(key)
        if isinstance(part, Factor):
            part = part.recoded(step.learn("levels", partial(_levels, part, key, batch.rows)))
            if not part.ordered:
                blocks.append(np.column_stack([part.indicators, part.missing]) / 2)
                count += 1
                continue
            part = Numbers(part.codes[:, None].astype(float))
        blocks.append(standardize(checks.numeric(part, name), step, "range").matrix)
        count += part.width
    return np.asarray(np.hstack(blocks) / count)


def _levels(factor: Factor, name: str, rows: pd.Index) -> tuple[str, ...]:
    if factor.text and len(factor.levels) > 1 and len(factor) > 2:
        checks.informative(factor, f"'{name}'", rows)
    return factor.levels


def _whitening(y: Matrix) -> Matrix:
    centred = y - y.mean(axis=0)
    size = np.linalg.norm(centred, axis=0)
    size[size <= 1e-14 * np.linalg.norm(y, axis=0)] = np.inf
    _, singular, right = np.linalg.svd(centred / size, full_matrices=False)
    rank = int((singular > 1e-7).sum())
    if rank >= len(y) - 1:
        raise DataError(
            f"with {y.shape[1]} variables and {len(y)} sites, all Mahalanobis distances are equal. "
            "Use fewer variables or another distance."
        )
    return np.asarray(right[:rank].T / singular[:rank] / size[:, None] * np.sqrt(len(y) - 1))


@checked
def vegdist(
    y: TableLike,
    method: Dissimilarity = "bray",
    *,
    binary: bool | None = None,
    pseudocount: float = 0,
) -> Distances:
    """Compute the dissimilarity of each pair of sites.

    Parameters
    ----------
    y
        Sites by species. For `"gower"`, columns may be factors; ordered ones count by rank.
    method
        The index, under vegan's name and definition. An empty site is an error, except for
        `"euclidean"`, `"manhattan"`, `"gower"` and `"mahalanobis"`.
    binary
        Whether to reduce the data to presence and absence first. `"jaccard"` on abundances
        needs it to be stated.
    pseudocount
        Added before the logarithms of `"aitchison"`.

    Examples
    --------
    >>> cp.vegdist([[1, 3], [3, 1]]).condensed()
    array([0.5])

    References
    ----------
    Legendre & Legendre (2012), Numerical Ecology, chapter 7.
    """
    table = coerce(y, "Y")
    rows = Sites.of(table, "Y").labels
    checks.complete(table.variable, "Y", rows)
    square = Measure(method, binary, pseudocount).over(table.variable, rows).square()
    return Distances(square.values, table.rows, square.method)
