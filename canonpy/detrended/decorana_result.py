"""The result of `decorana` and `dcca`."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix, TableLike, Vector
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account
from canonpy.display.scored import Scored
from canonpy.engine.basis import centre, weigh
from canonpy.errors import OptionError
from canonpy.formula.new_data import new_response
from canonpy.model.abundances import Abundances, profiles
from canonpy.model.fit import Fit
from canonpy.model.scores import Choices
from canonpy.tables.coerce import Input

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Detrended(Scored):
    """The result of `decorana` or `dcca`.

    `scores` has `"species"`, and `"sites"`, their weighted averages, in standard deviations of
    species turnover. A DCCA also has `"lc"`, the sites as fitted by the constraints, and `"bp"`,
    arrows (ter Braak 1986, eq. A.11), which depend on the axes that are chosen together.

    Attributes
    ----------
    axis_lengths
        The range of the site scores. Above about 4, the ends share hardly any species.
    """

    axis_lengths: pd.Series
    _fit: Fit
    _table: Abundances  # after any downweighting
    _multipliers: Vector  # of the species, by downweighting
    _how: str

    @property
    def _weights(self) -> Vector:
        return self._table.site_weights

    @property
    def _constraints(self) -> Matrix:
        return self._fit.design.x.values

    def _document(self) -> Document:
        rows = {"Eigenvalue": self._values, "Axis length": self.axis_lengths}
        if "lc" in self._scores:
            rows["Species-environment correlation"] = self.spenvcor()
        about = self._account()
        return [
            Heading(about.title),
            *lines(*about.methods),
            Grid(pd.DataFrame(rows).T, by_row=True),
        ]

    def _details(self) -> Document:
        shown = "bp" if "lc" in self._scores else "species"
        return [Grid(self.scores(shown), f"Scores ({shown})", "scores()")]

    def _account(self) -> Account:
        canonical = "lc" in self._scores
        title = f"Detrended {'canonical ' if canonical else ''}correspondence analysis"
        methods = [
            f"Model: {self._fit.spec.formula}.",
            self._how,
            *self._table.notes,
            *self._fit.sites.notes(),
        ]
        return Account(
            title,
            methods,
            ["hill1980", *(["terbraak1986"] if canonical else [])],
            {"Sites and species.": self.plot},
        )

    def _analysed(self, display: str) -> Matrix:
        return np.asarray(self._whole(display).dropna().to_numpy())

    def scores(
        self, display: str = "sites", *, choices: int | Iterable[int] = (1, 2), table: Any = None
    ) -> pd.DataFrame:
        """Give the scores `display` on the axes `choices`, which count from 1."""
        chosen = super().scores(display, choices=choices, table=table)
        if display != "bp":
            return chosen
        species = centre(
            super().scores("species", choices=choices).to_numpy(), self._table.species_weights
        )
        spread = species.T @ (species * self._table.species_weights[:, None])
        return (chosen @ np.linalg.inv(spread)).set_axis(chosen.columns, axis=1)

    def spenvcor(self) -> pd.Series:
        """Give the weighted correlation of each axis's `"sites"` with its `"lc"` scores."""
        if "lc" not in self._scores:
            raise OptionError(
                "spenvcor() has no meaning without constraints; see dcca() and envfit()."
            )
        fitted, sites = (
            np.linalg.norm(weigh(self._analysed(kind), self._weights), axis=0)
            for kind in ("lc", "sites")
        )
        return pd.Series(fitted / sites, self._values.index, name="Correlation")

    def predict(self, newdata: TableLike) -> pd.DataFrame:
        """Give the scores of new sites from their species, which are matched by name."""
        y, rows = self._table.match(Input(*new_response(self._fit.spec, newdata)))
        return pd.DataFrame(
            profiles(y * self._multipliers) @ self._analysed("species"), rows, self._values.index
        )

    def plot(
        self,
        *,
        choices: Choices = (1, 2),
        color: TableLike = None,
        shape: TableLike = None,
        outline: str | Iterable[str] | None = None,
        style: Mapping[str, Mapping[str, Any]] | None = None,
        names: Mapping[Any, str] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw sites, species and any arrows, from the sites' centroid; as in `Ordination.plot`."""
        from canonpy.plot.diagram import Diagram
        from canonpy.plot.planes import plane

        origin = self._weights @ self._analysed("sites")
        (sites, species), titles = plane(
            [self._whole(kind).dropna() - origin for kind in ("sites", "species")], choices
        )
        diagram, marks = Diagram(ax, style, names), self._fit.sites
        diagram.sites(sites, marks.series(color, "color"), marks.series(shape, "shape"), outline)
        diagram.points(species, "species", pd.Series(self._table.species_weights, species.index))
        if "bp" in self._scores:
            diagram.arrows(self.scores("bp", choices=choices))
        return diagram.finish(*(title and f"{title} (SD)" for title in titles))
