"""`pcnm`: spatial predictors at every scale that the sampling can resolve."""

import numpy as np
import pandas as pd

from canonpy.arrays import TableLike
from canonpy.community.dissimilarity import Measure
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account, Result
from canonpy.errors import DataError, warn
from canonpy.formula.matched_tables import read_together
from canonpy.model.fit import axis_names
from canonpy.model.methods import not_a_distance_matrix
from canonpy.model.signs import signs
from canonpy.options import check_range, checked
from canonpy.spatial.neighbours import connecting_distance, neighbour_axes
from canonpy.tables.variables import Square


class Pcnm(Result):
    """Spatial eigenvectors, as made by `pcnm`. It can stand wherever a table of predictors can.

    Attributes
    ----------
    vectors
        Sites by eigenvectors of unit length, from the broadest scale to the finest.
    values
        Their eigenvalues, all positive.
    threshold
        The distance up to which sites are neighbours.
    """

    vectors: pd.DataFrame
    values: pd.Series
    threshold: float

    def _as_table(self) -> pd.DataFrame:
        return self.vectors

    def _document(self) -> Document:
        title = Heading("Principal coordinates of neighbour matrices")
        return [
            title,
            *lines(*self._account().methods),
            Grid.of_series(self.values, "Eigenvalues", ".values"),
        ]

    def _account(self) -> Account:
        sentence = (
            f"{self.values.size} spatial eigenvectors came from the distances between "
            f"{len(self.vectors):,} sites, truncated at {self.threshold:.4g}."
        )
        return Account("Spatial eigenvectors", [sentence], ["borcard2002"])


@checked
def pcnm(d: TableLike, *, threshold: float | None = None) -> Pcnm:
    """Compute the principal coordinates of a neighbour matrix.

    Parameters
    ----------
    d
        Coordinates on a plane or a line, or a `Distances`.
    threshold
        The distance up to which sites are neighbours; by default the least that connects them all.

    Examples
    --------
    >>> cp.pcnm(mite_xy).vectors.shape
    (70, 43)

    References
    ----------
    Borcard & Legendre (2002), Ecological Modelling 153, 51-68.
    """
    sites, tables = read_together({"d": d})
    if not isinstance(square := tables["d"], Square):
        not_a_distance_matrix(square, "d")
        square = Measure("euclidean").over(square, sites.labels, "d").square()
    if not (least := connecting_distance(square.values)):
        raise DataError("all sites are at the same place.")
    if threshold is not None:
        check_range("threshold", threshold, np.finfo(float).tiny, np.finfo(float).max)
        if threshold < least * (1 - 1e-9):
            warn(f"a threshold below {least:.6g} leaves the sites in groups that aren't connected.")
    axes = neighbour_axes(square.values, threshold or least)
    names = axis_names("PCNM", len(axes.values))
    vectors = pd.DataFrame(axes.vectors * signs(axes.vectors, sites.labels), sites.labels, names)
    return Pcnm(vectors, pd.Series(axes.values, names, name="Eigenvalue"), threshold or least)
