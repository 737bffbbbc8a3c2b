"""`pcnm`: spatial predictors at every scale that the sampling can resolve."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from canonpy.arrays import TableLike
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account, Result
from canonpy.model.fit import axis_names
from canonpy.model.signs import signs
from canonpy.options import checked
from canonpy.spatial.eigenvector_maps import draw_vectors
from canonpy.spatial.neighbours import chosen_threshold, neighbour_axes
from canonpy.spatial.places import Places

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    _places: Places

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

    def plot(
        self, *, choices: int | Iterable[int] | None = None, ax: "Sequence[Axes] | None" = None
    ) -> "tuple[Axes, ...]":
        """Draw some vectors as small maps, as in `EigenvectorMaps.plot`."""
        return draw_vectors(self.vectors, self._places, choices, ax)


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
    sites, square, _ = places = Places.of(d, "d")
    axes = neighbour_axes(square.values, threshold := chosen_threshold(square.values, threshold))
    names = axis_names("PCNM", len(axes.values))
    vectors = pd.DataFrame(axes.vectors * signs(axes.vectors, sites.labels), sites.labels, names)
    return Pcnm(vectors, pd.Series(axes.values, names, name="Eigenvalue"), threshold, places)
