"""The scores of sites, species and explanatory variables."""

from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix
from canonpy.engine.basis import weigh
from canonpy.model.fit import AxisSet, Fit
from canonpy.model.regression import Regression
from canonpy.model.scaling import Scaling
from canonpy.options import axis_positions
from canonpy.tables.variables import Factor

Display = Literal["sites", "species", "lc", "bp", "cn", "reg", "wa"]
Choices = int | Iterable[int]


def chosen_axes(fit: Fit, choices: Choices) -> AxisSet:
    """Axes numbered from 1. The default pair may be cut short by a model with fewer."""
    wanted = axis_positions(choices, 2**62)
    available = fit.available(max(wanted) + 1)
    return fit.axes(axis_positions([k + 1 for k in wanted], available))


def _site_table(axes: AxisSet, vectors: Matrix, scaling: Scaling) -> pd.DataFrame:
    values = vectors / axes.fit.row_scale * scaling.sites(axes)
    return axes.fit.sites.label(pd.DataFrame(values, columns=axes.names))


def _sites(axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    return _site_table(axes, axes.averages, scaling)


def _lc(axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    return _site_table(axes, axes.vectors, scaling)


def _species(axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    fit, raw = axes.fit, axes.loadings
    response, present = fit.response, fit.prepared.present
    assert response.species is not None
    if fit.method.unimodal:
        assert response.margins is not None
        raw = raw / response.margins.spread[present, None]
    inertia = response.species.column_inertia[present] if scaling.correlation else np.empty(0)
    return pd.DataFrame(scaling.species(axes, raw, inertia), fit.species, axes.names)


def correlations(
    fit: Fit, vectors: Matrix, names: list[str], *, partial: bool = False
) -> pd.DataFrame:
    """The weighted correlations of the constraints with centred `vectors` (n, k)."""
    x, kept = fit.design.x, fit.solution.constraints.kept
    columns = weigh(x.values[:, kept], fit.weights)
    if partial:
        columns -= (w := fit.solution.conditions.vectors) @ (w.T @ columns)
    values = (
        (columns / np.linalg.norm(columns, axis=0)).T @ vectors / np.linalg.norm(vectors, axis=0)
    )
    return pd.DataFrame(values, [x.names[k] for k in kept], names)


def _biplot(axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    table = correlations(axes.fit, axes.vectors, axes.names)
    return table * (scaling.arrows(axes) * axes.constrained) + 0.0


def _regression(axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    regression = Regression(axes.fit)
    values = regression.standardized(axes.vectors) * scaling.arrows(axes) * axes.constrained
    return regression.table(values + 0.0, axes.names)


def centroids(factors: dict[str, Factor], axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    """The weighted mean of the linear-combination scores at each level."""
    fit = axes.fit
    members = [factor.indicators * fit.weights[:, None] for factor in factors.values()]
    weights = np.hstack([np.empty((fit.n, 0)), *members])
    means = (weights / weights.sum(axis=0)).T @ (axes.vectors / fit.row_scale)
    means[np.abs(means) < 1e-13] = 0
    labels = [name + level for name, factor in factors.items() for level in factor.levels]
    return pd.DataFrame(means * scaling.sites(axes), labels, axes.names)


def _centroids(axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    design = axes.fit.design
    keys = [key for term in design.terms.constraints for key in term] + list(design.terms.removed)
    return centroids(design.factors(keys), axes, scaling)


DISPLAYS: dict[str, Callable[[AxisSet, Scaling], pd.DataFrame]] = {
    "species": _species,
    "sites": _sites,
    "wa": _sites,
    "lc": _lc,
    "bp": _biplot,
    "cn": _centroids,
    "reg": _regression,
}


def tidy(axes: AxisSet, scaling: Scaling) -> pd.DataFrame:
    """Every kind of score that the model has, one below another."""
    fit = axes.fit
    kinds = (["species"] if fit.prepared.columns is not None else []) + ["sites"]
    kinds += ["lc", "bp", "cn", "reg"] if fit.rank else []
    tables = {kind: DISPLAYS[kind](axes, scaling) for kind in kinds}
    long = pd.concat({kind: t.set_axis(t.index.map(str)) for kind, t in tables.items() if len(t)})
    return long.rename_axis(["score", "label"]).reset_index()
