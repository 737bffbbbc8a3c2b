"""Choosing the plane of a diagram, and the diagrams that several methods share."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from canonpy.arrays import Matrix
from canonpy.errors import OptionError
from canonpy.options import axis_positions
from canonpy.plot.diagram import Diagram, two_columns, x_and_y
from canonpy.plot.style import (
    AS_TYPED,
    MARKERS,
    PALETTE,
    Style,
)


def axis_title(name: str, share: float) -> str:
    """`RDA1 (34.1%)`."""
    return f"{name} ({100 * share:{'.1f' if share >= 0.01 else '.2g'}}%)"


def biplot(
    sites: pd.DataFrame,
    variables: pd.DataFrame | None,
    choices: object,
    shares: Matrix | None,
    style: Style,
    ax: Axes | None,
    *,
    color: pd.Series | None = None,
    title: str = "",
) -> Axes:
    """Sites, with arrows for the variables."""
    tables, titles = plane([sites] if variables is None else [sites, variables], choices, shares)
    diagram = Diagram(ax, style)
    diagram.sites(tables[0].dropna(), color)
    for table in tables[1:]:
        diagram.arrows(table)
    diagram.ax.set_title(title, fontsize=10, **AS_TYPED)
    return diagram.finish(*titles)


def plane(
    tables: Sequence[pd.DataFrame], choices: object, shares: Matrix | None = None
) -> tuple[list[pd.DataFrame], list[str]]:
    """Two axes of each table, and their titles."""
    available = tables[0].shape[1]
    positions = axis_positions(choices, available)
    if len(positions) != min(2, available) or not positions:
        raise OptionError(f"a diagram needs two axes, and choices gives {len(positions)}.")
    names = tables[0].columns
    titles = [
        str(names[k]) if shares is None else axis_title(names[k], shares[k]) for k in positions
    ]
    return [table.iloc[:, positions] for table in tables], [*titles, ""][:2]


def stars(
    centre: pd.DataFrame,
    places: Mapping[str, pd.DataFrame],
    choices: object,
    shares: Matrix,
    style: Style,
    ax: Axes | None,
) -> Axes:
    """Each site at its compromise place, joined to where each table puts it."""
    (middle, *others), titles = plane(
        [t.dropna() for t in (centre, *places.values())], choices, shares
    )
    diagram = Diagram(ax, style)
    for k, (name, table) in enumerate(zip(places, others, strict=True)):
        ends, paint = two_columns(table).to_numpy(), PALETTE[k % len(PALETTE)]
        legs = list(np.stack([two_columns(middle).to_numpy(), ends], axis=1))
        diagram.ax.add_collection(
            LineCollection(legs, colors=paint, linewidths=0.6, alpha=0.7, zorder=1)
        )
        diagram.entries[name] = diagram.ax.scatter(
            *x_and_y(ends), s=14, color=paint, marker=MARKERS[(k + 1) % len(MARKERS)], lw=0
        )
        diagram.extent.append(ends)
    diagram.sites(middle)
    return diagram.finish(*titles)
