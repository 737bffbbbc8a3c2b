"""`Distances`: a checked, labelled matrix of dissimilarities."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix, TableLike, Vector
from canonpy.errors import DataError, listed
from canonpy.limits import reserve
from canonpy.options import checked


@dataclass(frozen=True, eq=False, repr=False)
class Distances:
    """Dissimilarities between sites, as made by `vegdist` or `as_dist`.

    Attributes
    ----------
    method
        The name of the dissimilarity.
    """

    _values: Matrix
    _labels: pd.Index | None
    method: str

    def __len__(self) -> int:
        return len(self._values)

    def __array__(self, dtype: None = None, copy: bool | None = None) -> Matrix:
        return np.array(self._values, dtype=dtype)

    def __repr__(self) -> str:
        corner = self.to_frame().iloc[:6, :6].to_string(float_format="{:.4g}".format, line_width=80)
        return f"{self._title()}\n{corner}"

    def _repr_html_(self) -> str:
        from html import escape

        return f"<p>{escape(self._title())}</p>{self.to_frame().iloc[:6, :6].to_html()}"

    def _title(self) -> str:
        rest = "; to_frame() has them all" if len(self) > 6 else ""
        return f"Distances ({self.method}) between {len(self):,} sites{rest}"

    @property
    def labels(self) -> pd.Index:
        """The labels of the sites."""
        return pd.RangeIndex(len(self)) if self._labels is None else self._labels

    def to_frame(self) -> pd.DataFrame:
        """The square matrix, labelled."""
        return pd.DataFrame(self._values, self.labels, self.labels, copy=True)

    def condensed(self) -> Vector:
        """Each pair once, in the order of SciPy's `pdist` and R's `dist`."""
        return self._values[np.triu_indices(len(self), 1)]


@checked
def as_dist(d: TableLike, *, labels: TableLike = None, method: str = "supplied") -> Distances:
    """Check a matrix of dissimilarities and mark it as one.

    Parameters
    ----------
    d
        A square table, a condensed vector as from SciPy's `pdist`, or a scikit-bio
        `DistanceMatrix`.
    labels
        Site labels, for a `d` that has none.
    method
        The name to print for the dissimilarity.

    Examples
    --------
    >>> float(cp.as_dist([3.0, 4.0, 5.0], labels=["a", "b", "c"]).to_frame().loc["b", "c"])
    5.0
    """
    if isinstance(d, Distances) and labels is None:
        return d
    values, own = _unpack(d)
    index = own if labels is None else pd.Index(labels)
    if index is not None and len(index) != len(values):
        raise DataError(f"there are {len(index)} labels for {len(values)} sites.")
    _check(values, pd.RangeIndex(len(values)) if index is None else index)
    values = (values + values.T) / 2
    np.fill_diagonal(values, 0)
    return Distances(values, index, method)


def _unpack(d: TableLike) -> tuple[Matrix, pd.Index | None]:
    labels = None
    if hasattr(d, "ids") and hasattr(d, "redundant_form"):
        d, labels = d.redundant_form(), pd.Index(d.ids)
    elif isinstance(d, pd.DataFrame):
        d, labels = _columns_as_rows(d), d.index
    try:
        values = np.array(d.toarray() if hasattr(d, "toarray") else d, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"distances must be numbers, with site labels as the index: {error}"
        ) from None
    if values.ndim == 1:
        n = (1 + math.isqrt(1 + 8 * len(values))) // 2
        if n * (n - 1) // 2 != len(values):
            raise DataError(f"{len(values)} values can't be the n (n - 1) / 2 pairs of n sites.")
        reserve(n, n, "A matrix of distances")
        square = np.zeros((n, n))
        square[np.triu_indices(n, 1)] = values
        values = square + square.T
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise DataError(
            f"distances must form a square matrix, not one of shape {values.shape}. "
            "To compute them from a table of species, use vegdist()."
        )
    return values, labels


def _columns_as_rows(d: pd.DataFrame) -> pd.DataFrame:
    rows, columns = d.index.astype(str), d.columns.astype(str)
    numbered = pd.RangeIndex(len(d)).astype(str)
    if len(rows) != len(columns) or rows.equals(columns):
        return d
    if rows.is_unique and set(rows) == set(columns):
        return d.iloc[:, columns.get_indexer(rows)]
    if rows.equals(numbered) or columns.equals(numbered):
        return d
    raise DataError(
        "the rows and columns of a distance matrix must have the same labels, but "
        f"{listed(rows.symmetric_difference(columns))} stand on one side only."
    )


def _check(values: Matrix, labels: pd.Index) -> None:
    noise = 1e-8 * np.max(np.abs(values), initial=0, where=np.isfinite(values))
    with np.errstate(invalid="ignore"):
        faults = {
            "is missing or infinite": ~np.isfinite(values),
            "is negative": values < -noise,
            "is not zero (are these similarities?)": np.diag(np.abs(np.diag(values)) > noise),
            "differs from the distance back, so the matrix is not symmetric": (
                np.abs(values - values.T) > noise
            ),
        }
    for fault, where in faults.items():
        if where.any():
            i, j = np.unravel_index(np.argmax(where), where.shape)
            raise DataError(
                f"the distance from '{labels[i]}' to '{labels[j]}', {values[i, j]:g}, {fault}."
            )
