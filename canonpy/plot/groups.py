"""Sites coloured and shaped by variables, and the outlines of their groups."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from canonpy.arrays import Matrix
from canonpy.errors import OptionError
from canonpy.plot.style import AS_TYPED, DASHES, GRADIENT, INK, MARKERS, PALETTE, Look

MOST_GROUPS = 30


def is_factor(variable: pd.Series | None) -> bool:
    return variable is not None and isinstance(variable.dtype, pd.CategoricalDtype)


def draw_sites(
    ax: Axes, xy: Matrix, look: Look, color: pd.Series | None, shape: pd.Series | None
) -> dict[str, Artist]:
    """Draw the sites, and return the entries of their legend.

    A factor that gives the colour gives the shape too, unless another does, so that the groups
    can be told apart in grey.
    """
    if shape is not None and not is_factor(shape):
        shape = (
            pd.qcut(shape, 4, duplicates="drop")
            if shape.nunique() > 6
            else shape.astype("category")
        )
    shapes = color if shape is None and is_factor(color) else shape
    for variable in (color, shapes):
        if (
            variable is not None
            and is_factor(variable)
            and len(variable.cat.categories) > MOST_GROUPS
        ):
            raise OptionError(
                f"{variable.nunique()} groups are too many to tell apart in a figure."
            )
    size = look.size * (1 if np.ptp(look.size) else min(1, max(0.15, (150 / len(xy)) ** 0.5)))
    common: dict[str, Any] = {
        "alpha": look.alpha, "zorder": 3, "rasterized": len(xy) > 5000,
        "edgecolors": "white" if color is None else INK,
        "linewidths": 0.35 if len(xy) < 1000 else 0,
    }  # fmt: skip
    codes = np.zeros(len(xy), int) if shapes is None else shapes.cat.codes.to_numpy()
    for code in np.unique(codes):
        rows = codes == code
        marker = look.marker if shapes is None else MARKERS[code % len(MARKERS)]
        edges = (
            {} if Line2D([], [], marker=marker).get_marker() in Line2D.filled_markers else _UNFILLED
        )
        points = ax.scatter(
            xy[rows, 0],
            xy[rows, 1],
            size[rows],
            marker=marker,
            **(common | edges),
            **_paint(color, rows, look),
        )
    if color is not None and not is_factor(color):
        bar = ax.figure.colorbar(points, ax=ax, shrink=0.6, pad=0.02)
        bar.set_label(str(color.name or ""), **AS_TYPED)
        bar.ax.tick_params(labelsize=8.5)
    return _entries(color if is_factor(color) else None, shapes, look)


_UNFILLED: dict[str, Any] = {"edgecolors": None, "linewidths": 1.0}


def _paint(color: pd.Series | None, rows: Matrix, look: Look) -> dict[str, Any]:
    if color is None:
        return {"color": look.color}
    if is_factor(color):
        return {"c": np.take(PALETTE, color.cat.codes.to_numpy()[rows], mode="wrap")}
    return {"c": color.to_numpy()[rows], "cmap": GRADIENT, "vmin": color.min(), "vmax": color.max()}


def _entries(color: pd.Series | None, shape: pd.Series | None, look: Look) -> dict[str, Artist]:
    def key(paint: Any, marker: str) -> Artist:
        return Line2D([], [], linestyle="", marker=marker, color=paint, mec=INK, mew=0.35)

    entries: dict[str, Artist] = {}
    for variable in [color] if color is shape else [color, shape]:
        if variable is not None:
            prefix = "" if color is shape or color is None else f"{variable.name or 'group'}: "
            for k, level in enumerate(variable.cat.categories):
                paint = PALETTE[k % len(PALETTE)] if variable is color else look.color
                marker = MARKERS[k % len(MARKERS)] if variable is shape else "o"
                entries[f"{prefix}{level}"] = key(paint, marker)
    return entries


def _hull(xy: Matrix) -> Matrix:
    from scipy.spatial import ConvexHull, QhullError

    try:
        return np.asarray(xy[ConvexHull(xy).vertices])
    except QhullError:  # fewer than three points, or all on a line
        return np.asarray(xy[np.lexsort(xy.T)])


def _ellipse(xy: Matrix) -> Matrix:
    """The ellipse that holds 95% of a normal population with the group's mean and covariance."""
    if len(xy) < 3:
        return _hull(xy)
    values, vectors = np.linalg.eigh(np.cov(xy.T))
    angle = np.linspace(0, 2 * np.pi, 100)
    circle = np.sqrt(-2 * np.log(0.05)) * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.asarray(xy.mean(axis=0) + (circle * np.sqrt(np.maximum(values, 0))) @ vectors.T)


_OUTLINES: dict[str, Callable[[Matrix], Matrix]] = {"hull": _hull, "ellipse": _ellipse}


def draw_outlines(
    ax: Axes, xy: Matrix, groups: pd.Series, kind: str, centres: Matrix | None = None
) -> Matrix:
    """Draw each group's hull, ellipse or spider; return the points that must be in view."""
    codes, extent = groups.cat.codes.to_numpy(), [xy[:0]]
    for code in np.unique(codes):
        members, paint = xy[codes == code], PALETTE[code % len(PALETTE)]
        if kind == "spider":
            centre = members.mean(axis=0) if centres is None else centres[code]
            legs = [np.array([centre, point]) for point in members]
            ax.add_collection(
                LineCollection(legs, colors=paint, linewidths=0.6, alpha=0.7, zorder=1.5)
            )
        else:
            extent.append(outline := _OUTLINES[kind](members))
            dashes = DASHES[code % len(DASHES)]
            ax.fill(
                *outline.T,
                facecolor=(paint, 0.08),
                edgecolor=paint,
                linestyle=dashes,
                lw=0.9,
                zorder=1,
            )
    return np.vstack(extent)
