"""Detrended correspondence analysis, plain (`decorana`) and canonical (`dcca`)."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix, TableLike, Vector
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account
from canonpy.display.scored import Scored, Scores
from canonpy.engine.basis import centre, weigh
from canonpy.errors import DataError, OptionError
from canonpy.formula.contrasts import Contrasts
from canonpy.formula.matrices import specify_any
from canonpy.formula.names import Context
from canonpy.formula.replay import new_response
from canonpy.formula.rows import NaAction
from canonpy.formula.specification import Settings
from canonpy.model.abundances import Abundances, profiles
from canonpy.model.fit import Fit, axis_names
from canonpy.model.methods import Cca
from canonpy.model.predict import observed
from canonpy.model.regression import warn_of_aliases
from canonpy.model.scores import Choices
from canonpy.options import checked
from canonpy.tables.coerce import Input
from canonpy.unimodal.gradients import Detrending, Recipe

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
        title = f"Detrended {'canonical ' * canonical}correspondence analysis"
        methods = [
            f"Model: {self._fit.spec.formula}.",
            self._how,
            *self._table.notes,
            *self._fit.sites.notes(),
        ]
        return Account(
            title,
            methods,
            ["hill1980", *["terbraak1986"] * canonical],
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


def _analyse(fit: Fit, recipe: Recipe, prefix: str) -> Detrended:
    table, sites = Abundances.of_prepared(fit.prepared, observed(fit)), fit.sites
    multipliers = recipe.multipliers(table.values)
    table = replace(table, values=table.values * multipliers)
    weights, shares = table.site_weights, profiles(table.values)
    x = (
        fit.design.x.values[:, fit.solution.constraints.kept]
        if fit.design.terms.constraints
        else None
    )
    if not (gradients := list(recipe.gradients(table, x, sites.labels))):
        raise DataError("the constraints explain nothing of the species.")
    values, optima, fitted = zip(*gradients, strict=True)
    names, species = axis_names(prefix, len(values)), np.array(optima).T
    scores: Scores = {
        "sites": {None: sites.label(pd.DataFrame(shares @ species, columns=names))},
        "species": {None: pd.DataFrame(species, table.species, names)},
    }
    if x is not None:
        standardized = weigh(x, weights) / np.linalg.norm(weigh(x, weights), axis=0)
        labels = [fit.design.x.names[k] for k in fit.solution.constraints.kept]
        scores["lc"] = {None: sites.label(pd.DataFrame(np.array(fitted).T, columns=names))}
        scores["bp"] = {
            None: pd.DataFrame(standardized.T @ weigh(shares @ species, weights), labels, names)
        }
    lengths = pd.Series(np.ptp(shares @ species, axis=0), names, name="Length")
    return Detrended(
        pd.Series(values, names, name="Eigenvalue"),
        scores,
        lengths,
        fit,
        table,
        multipliers,
        recipe.describe(),
    )


@checked
def decorana(
    y: TableLike,
    *,
    segments: int = 26,
    rescale: int = 4,
    downweight: bool = False,
    subset: TableLike = None,
    na_action: NaAction = "fail",
) -> Detrended:
    """Fit a detrended correspondence analysis, of up to four axes.

    The eigenvalues are DECORANA's own, from before rescaling; they aren't parts of the inertia.

    Parameters
    ----------
    y
        Sites by species.
    segments
        How many segments each earlier axis is cut into for detrending.
    rescale
        Cycles of nonlinear rescaling; 0 leaves Hill's linear scaling.
    downweight
        Whether to downweight rare species.
    subset, na_action
        As in `rda`.

    Examples
    --------
    >>> cp.decorana(dune).axis_lengths.round(2).tolist()
    [3.7, 3.12, 1.3, 1.48]

    References
    ----------
    Hill & Gauch (1980), Vegetatio 42, 47-58.
    Oksanen & Minchin (1997), Journal of Vegetation Science 8, 447-454.
    """
    spec = specify_any(y, None, None, None, Settings(subset, na_action))
    if spec.design.terms.nodes:
        raise OptionError("decorana() has no constraints or conditions; see dcca().")
    return _analyse(
        Fit.of(Cca("DCA"), spec), Recipe("segments", segments, 2, rescale, downweight), "DCA"
    )


@checked
def dcca(
    y: TableLike,
    x: TableLike = None,
    *,
    data: TableLike = None,
    detrending: Detrending = "segments",
    segments: int = 26,
    degree: Literal[2, 3, 4] = 2,
    rescale: int | None = None,
    downweight: bool = False,
    subset: TableLike = None,
    na_action: NaAction = "fail",
    contrasts: Contrasts = None,
    context: Context = None,
) -> Detrended:
    """Fit a detrended canonical correspondence analysis, of up to four axes.

    Parameters
    ----------
    detrending
        By `"segments"`, or by `"polynomials"` of the earlier axes, of the given `degree`.
    rescale
        Cycles of nonlinear rescaling; by default 4 with segments and none with polynomials.
    segments, downweight
        As in `decorana`.
    y, x, data, subset, na_action, contrasts, context
        As in `cca`, but without conditions.

    Examples
    --------
    >>> cp.dcca("sqrt(spiders) ~ .", spiders_env).eigenvals().round(3).iloc[:1].tolist()
    [0.535]

    References
    ----------
    ter Braak (1986), Ecology 67, 1167-1179.
    """
    spec = specify_any(y, x, None, data, Settings(subset, na_action, contrasts, context))
    if spec.design.terms.conditions or not spec.design.terms.constraints:
        raise OptionError(
            "dcca() needs constraints, and takes no Condition(); see decorana() and cca()."
        )
    warn_of_aliases(fit := Fit.of(Cca("DCCA"), spec))
    cycles = 4 * (detrending == "segments") if rescale is None else rescale
    return _analyse(fit, Recipe(detrending, segments, degree, cycles, downweight), "DCCA")
