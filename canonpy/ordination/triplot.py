"""The diagram of a fitted model: from its scores to the layers that are drawn."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from canonpy.arrays import TableLike
from canonpy.errors import OptionError
from canonpy.formula.design import code
from canonpy.model import diagnostics
from canonpy.model.fit import AxisSet, Fit
from canonpy.model.scaling import Scaling
from canonpy.model.scores import DISPLAYS, Choices, centroids, chosen_axes, correlations
from canonpy.options import check_choice, check_known
from canonpy.overlays.envfit_result import overlay
from canonpy.tables.variables import Factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from canonpy.plot.diagram import Diagram

LAYERS = ("sites", "wa", "lc", "species", "bp", "cn")
CAPTION = (
    "Ordination diagram in scaling 2. Grey points are sites, italic names are the best-fitted "
    "species, diamonds are centroids of factor levels, and arrows, read on the top and right "
    "axes, are quantitative constraints. Each axis gives its share of the total inertia."
)

Styles = Mapping[str, Mapping[str, Any]] | None
Names = Mapping[Any, str] | None


class Marks(NamedTuple):
    """What tells the sites apart."""

    color: pd.Series | None
    shape: pd.Series | None
    outline: str | Iterable[str] | None

    @classmethod
    def of(
        cls, fit: Fit, color: TableLike, shape: TableLike, outline: str | Iterable[str] | None
    ) -> "Marks":
        return cls(fit.sites.series(color, "color"), fit.sites.series(shape, "shape"), outline)


def triplot(
    axes: AxisSet,
    scaling: Scaling,
    display: str | Iterable[str] | None,
    marks: Marks,
    envfit: object,
    style: Styles,
    names: Names,
    ax: "Axes | None",
) -> "Axes":
    from canonpy.plot.diagram import Diagram

    shown = layers(axes.fit, display)
    diagram = Diagram(ax, style, names)
    draw_sites(diagram, axes, scaling, shown, marks)
    if "species" in shown:
        draw_species(diagram, axes, scaling)
    draw_constraints(diagram, axes, scaling, shown)
    if envfit is not None:
        draw_envfit(diagram, axes, scaling, shown, envfit)
    return finish(diagram, axes)


def plane(fit: Fit, choices: Choices) -> AxisSet:
    """The two axes of a diagram, or the only one that the model has."""
    axes = chosen_axes(fit, choices)
    if len(axes.names) != min(2, fit.available(2)) or not axes.names:
        raise OptionError(f"a diagram needs two axes, and choices gives {len(axes.names)}.")
    return axes


def layers(fit: Fit, display: str | Iterable[str] | None) -> set[str]:
    if display is None:
        return {"sites", "bp", "cn"} | ({"species"} if fit.prepared.columns is not None else set())
    names = [display] if isinstance(display, str) else display
    return {check_choice("display", name, LAYERS).replace("wa", "sites") for name in names}


def draw_sites(
    diagram: "Diagram", axes: AxisSet, scaling: Scaling, shown: set[str], marks: Marks
) -> None:
    """One kind of site scores; with both, an arrow from each fitted place to the observed one."""
    row_scale, factor = axes.fit.row_scale, scaling.sites(axes)
    lc, wa = (
        pd.DataFrame(vectors / row_scale * factor, axes.fit.sites.labels)
        for vectors in (axes.vectors, axes.averages)
    )
    if shown & {"sites", "lc"}:
        diagram.sites(lc if "lc" in shown else wa, *marks)
    if shown >= {"sites", "lc"}:
        diagram.links(lc, wa)


def draw_species(diagram: "Diagram", axes: AxisSet, scaling: Scaling) -> None:
    table = DISPLAYS["species"](axes, scaling)
    if axes.fit.method.unimodal:
        diagram.points(table, "species", merit(axes))
    elif scaling.const == "legendre":  # Legendre & Legendre (2012), Fig. 11.3
        diagram.arrows(table, "species")
    else:
        diagram.rays(table, "species", merit(axes))


def merit(axes: AxisSet) -> pd.Series:
    """How well the plane fits each species: the share of its inertia that is shown."""
    fit = axes.fit
    if fit.response.margins is None:
        return pd.Series((axes.loadings**2 * axes.values).sum(axis=1), fit.species)
    return diagnostics.goodness(axes, "species").iloc[:, -1]


def arrows(axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    """The columns that are quantitative; factors are shown by their centroids."""
    design, table = axes.fit.design, DISPLAYS["bp"](axes, replace(scaling, all_levels=False))
    terms = [
        design.terms.constraints[k] for k in design.x.assign[axes.fit.solution.constraints.kept]
    ]
    numeric = [not all(isinstance(design.variables[key], Factor) for key in term) for term in terms]
    factors = design.factors(design.terms.nodes)  # some may be columns of a table
    shown = np.array(numeric, bool) & ~table.index.isin(
        [n for k, f in factors.items() for n in code(f, k)[1]]
    )
    return table[shown & axes.constrained.any()].rename(index=_bare)


def draw_constraints(diagram: "Diagram", axes: AxisSet, scaling: Scaling, shown: set[str]) -> None:
    design = axes.fit.design
    if "bp" in shown and (scaling.all_levels or "cn" not in shown) and axes.constrained.any():
        diagram.arrows(DISPLAYS["bp"](axes, scaling).rename(index=_bare))
    elif shown & {"bp", "cn"}:
        diagram.arrows(arrows(axes, scaling))
    if "cn" in shown and axes.constrained.any():
        factors = design.factors(key for term in design.terms.constraints for key in term)
        diagram.points(centroids(factors, axes, scaling).rename(index=_bare), "cn")


def rankplot(
    axes: AxisSet, scaling: Scaling, variable: str, style: Styles, names: Names, ax: "Axes | None"
) -> "Axes":
    from canonpy.plot.diagram import Diagram

    table = arrows(axes, scaling)
    check_known("quantitative constraint", [variable := _bare(variable)], table.index)
    direction = table.loc[variable].to_numpy()
    diagram = Diagram(ax, style, names)
    diagram.arrows(table.loc[[variable]])
    species = DISPLAYS["species"](axes, scaling)
    diagram.points(species, "species", fitness := merit(axes))
    diagram.perpendiculars(species, direction, fitness)
    return finish(diagram, axes)


def circle(
    axes: AxisSet, all_levels: bool, style: Styles, names: Names, ax: "Axes | None"
) -> "Axes":
    from canonpy.plot.diagram import Diagram

    axes.fit.constrained_axes("a correlation circle")
    table = correlations(axes.fit, axes.vectors, axes.names, partial=True, all_levels=all_levels)
    diagram = Diagram(ax, style, names)
    diagram.unit_circle()
    diagram.arrows(table.rename(index=_bare), stretch=False)
    return finish(diagram, axes)


def draw_envfit(
    diagram: "Diagram", axes: AxisSet, scaling: Scaling, shown: set[str], fitted: object
) -> None:
    fit, vectors = axes.fit, axes.vectors if "lc" in shown else axes.averages
    sites = vectors / fit.row_scale * scaling.sites(axes)
    drawn = {"sites": pd.DataFrame(sites, fit.sites.labels, axes.names)}
    if fit.prepared.columns is not None:
        drawn["species"] = DISPLAYS["species"](axes, scaling)
    overlay(diagram, fitted, drawn)


def _bare(label: str) -> str:
    return label.replace("`", "")


def finish(diagram: "Diagram", axes: AxisSet) -> "Axes":
    from canonpy.plot.planes import axis_title

    shares = axes.values / axes.fit.response.space.total
    titles = [axis_title(name, share) for name, share in zip(axes.names, shares, strict=True)]
    return diagram.finish(*[*titles, ""][:2])
