"""An ordination diagram, built layer by layer from labelled tables of two columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from canonpy.arrays import Matrix
from canonpy.errors import OptionError
from canonpy.options import check_choice
from canonpy.plot import groups
from canonpy.plot.labels import Labels, labelled
from canonpy.plot.style import (
    FAINT,
    GREY,
    Look,
    Style,
    legend,
    looks,
    name_axes,
    new_axes,
)

MOST_ARROWS = 300
_PRIORITY = {"bp": 0, "envfit": 0, "cn": 1, "species": 2, "sites": 3}


class Diagram:
    """Add layers, then `finish`."""

    def __init__(
        self, ax: Axes | None, style: Style = None, names: Mapping[Any, str] | None = None
    ) -> None:
        self.looks, self.names = looks(style), dict(names or {})
        self.ax = new_axes(ax, (7.2, 6.8))
        self.labels = Labels()
        self.extent: list[Matrix] = []
        self.pending: list[tuple[pd.DataFrame, str, bool]] = []
        self.entries: dict[str, Artist] = {}
        self.title = ""

    def _note(
        self, table: pd.DataFrame, layer: str, merit: pd.Series | None = None
    ) -> pd.DataFrame:
        """Keep a layer in view and label it; return the rows that were labelled."""
        chosen = labelled(table, self.looks[layer], merit)
        self.extent.append(table.to_numpy())
        self.labels.add(chosen.rename(index=self.names), self.looks[layer], _PRIORITY[layer])
        return chosen

    def sites(
        self,
        table: pd.DataFrame,
        color: pd.Series | None = None,
        shape: pd.Series | None = None,
        outline: str | Iterable[str] | None = None,
        centres: Matrix | None = None,
    ) -> None:
        xy = (table := two_columns(table)).to_numpy()
        centres = None if centres is None else two_columns(pd.DataFrame(centres)).to_numpy()
        look = self.looks["sites"].of_rows(table.index)
        self.entries |= groups.draw_sites(self.ax, xy, look, color, shape)
        factors = [variable for variable in (color, shape) if groups.is_factor(variable)]
        if shape is None or not groups.is_factor(color):  # or each entry names its variable
            self.title = (
                "" if (by := color if shape is None else shape) is None else str(by.name or "")
            )
        for kind in [outline] if isinstance(outline, str) else outline or ():
            check_choice("outline", kind, ["hull", "ellipse", "spider"])
            if not factors:
                raise OptionError("an outline needs groups: give a factor as color= or shape=.")
            self.extent.append(groups.draw_outlines(self.ax, xy, factors[0], kind, centres))
        self.labels.points.append(xy)
        self._note(table, "sites")

    def points(self, table: pd.DataFrame, layer: str, merit: pd.Series | None = None) -> None:
        table = two_columns(table).dropna()
        look = self.looks[layer].of_rows(table.index)
        chosen = table.index.isin(self._note(table, layer, _for(merit, table)).index)
        for rows, alpha in _emphasis(chosen):
            self.ax.scatter(
                *x_and_y(table.to_numpy()[rows]),
                marker=look.marker,
                s=look.size[rows],
                color=look.color,
                alpha=look.alpha * alpha,
                linewidths=look.linewidth,
                zorder=4 if alpha == 1 else 2,
                rasterized=len(table) > 5000,
            )

    def rays(self, table: pd.DataFrame, layer: str, merit: pd.Series | None = None) -> None:
        """Lines from the origin, on the scale of the axes: the species of a linear method."""
        table = two_columns(table).dropna()
        look = self.looks[layer].of_rows(table.index)
        longest = table.index.isin(_for(None, table).nlargest(3).index)  # these catch the eye
        chosen = table.index.isin(
            self._note(table, layer, _for(merit, table).mask(longest, np.inf)).index
        )
        for rows, alpha in _emphasis(chosen):
            tips = table.to_numpy()[rows]
            lines = LineCollection(
                list(np.stack([0 * tips, tips], axis=1)),
                colors=look.color,
                alpha=0.75 * look.alpha * alpha,
                linewidths=look.linewidth,
                zorder=3.5 if alpha == 1 else 2,
                rasterized=len(table) > 5000,
            )
            self.ax.add_collection(lines)
            self.ax.scatter(
                *x_and_y(tips),
                s=look.size[rows] / 5,
                color=look.color,
                alpha=look.alpha * alpha,
                lw=0,
                zorder=3.5 if alpha == 1 else 2,
            )

    def arrows(self, table: pd.DataFrame, layer: str = "bp", *, stretch: bool = True) -> None:
        """Arrows from the origin. If `stretch`, they fill the frame, on their own scale."""
        if len(table) > MOST_ARROWS:
            self.rays(table, layer)
        elif len(table):
            self.pending.append((two_columns(table), layer, stretch))

    def unit_circle(self) -> None:
        self.ax.add_patch(Circle((0, 0), 1, fill=False, color=GREY, lw=0.8, zorder=0.5))
        self.extent.append(np.array([[-1.0, -1], [1, 1]]))

    def links(self, start: pd.DataFrame, end: pd.DataFrame) -> None:
        """An arrow from each site's place in one table to its place in another."""
        a, b = two_columns(start).to_numpy(), two_columns(end).to_numpy()
        self.ax.quiver(
            *a.T,
            *(b - a).T,
            angles="xy",
            scale_units="xy",
            scale=1,
            color=self.looks["bp"].color,
            width=0.0025,
            headwidth=4.5,
            headlength=6,
            headaxislength=5,
            zorder=2,
        )
        self.extent.append(b)

    def perpendiculars(self, table: pd.DataFrame, direction: Matrix, merit: pd.Series) -> None:
        """Drop the labelled species onto the line of an arrow (ter Braak 1986, Fig. 1)."""
        table = two_columns(table).dropna()
        xy = labelled(table, self.looks["species"], _for(merit, table)).to_numpy()
        unit = np.append(direction, 0)[:2] / np.linalg.norm(direction)
        feet = np.outer(xy @ unit, unit)
        color = self.looks["species"].color
        self.ax.axline((0, 0), tuple(unit), color=self.looks["bp"].color, lw=0.7, ls="--", zorder=1)
        drops = LineCollection(
            list(np.stack([xy, feet], axis=1)), colors=color, linewidths=0.6, zorder=1
        )
        self.ax.add_collection(drops)
        self.ax.scatter(*x_and_y(feet), s=10, color=color, lw=0, zorder=5)
        self.extent.append(feet)

    def finish(self, x: str, y: str, *, arrow_scale: str = "Scale of the arrows") -> Axes:
        ax = self.ax
        stretch = self._stretch()
        for table, layer, stretched in self.pending:
            self._draw_arrows(table * (stretch if stretched else 1), layer)
        low, high = _frame(np.vstack([np.zeros((1, 2)), *self.extent]))
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        for line in (ax.axhline, ax.axvline):
            line(0, color=FAINT, linewidth=0.7, zorder=0)
        name_axes(ax, x, y, open_frame=False)
        if stretch != 1:
            self._draw_arrow_scale(stretch, arrow_scale)
        if self.entries:
            columns = min(len(self.entries), max(1, 70 // (6 + max(map(len, self.entries)))))
            box = legend(
                ax,
                self.entries,
                self.title,
                loc="upper center",
                ncols=columns,
                columnspacing=1.2,
                handletextpad=0.2,
            )
            box.set_bbox_to_anchor((0.5, 0), _below(ax))
            box.set_alignment("center")
        self.labels.place(ax)
        return ax

    def _stretch(self) -> float:
        """The factor that takes the longest arrow near the edge of the points."""
        tips = [table.to_numpy() for table, _, stretched in self.pending if stretched]
        if not tips or not self.extent or not np.abs(np.vstack(tips)).max() > 1e-12:
            return 1.0
        low, high = _frame(np.vstack([np.zeros((1, 2)), *self.extent]))
        share = np.max(np.maximum(np.vstack(tips) / high, np.vstack(tips) / low))
        return float(0.72 / share)

    def _draw_arrows(self, table: pd.DataFrame, layer: str) -> None:
        look: Look = self.looks[layer]
        for tip in table.to_numpy():
            style = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 10}
            paint = {"color": look.color, "linewidth": look.linewidth, "alpha": look.alpha}
            self.ax.annotate("", tuple(tip), (0, 0), arrowprops=style | paint, zorder=5)
        self.labels.lines.append(0.97 * table.to_numpy()[:60])
        self._note(table, layer, (table**2).sum(axis=1))

    def _draw_arrow_scale(self, stretch: float, title: str) -> None:
        color = self.looks[self.pending[0][1]].color
        both = (lambda v: np.divide(v, stretch), lambda v: np.multiply(v, stretch))
        top, right = (
            self.ax.secondary_xaxis("top", functions=both),
            self.ax.secondary_yaxis("right", functions=both),
        )
        top.set_xlabel(title, color=color, fontsize=8.5)
        longest = max(np.abs(table.to_numpy()).max() for table, _, _ in self.pending)
        locator = MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True)
        ticks = np.asarray(locator.tick_values(-longest, longest))
        for side, limits in ((top, self.ax.get_xlim()), (right, self.ax.get_ylim())):
            side.set_ticks(ticks[(ticks * stretch >= limits[0]) & (ticks * stretch <= limits[1])])
            side.tick_params(colors=color, labelsize=8)


def x_and_y(points: Matrix) -> tuple[Matrix, Matrix]:
    return points[:, 0], points[:, 1]


def _below(ax: Any) -> Any:
    return offset_copy(ax.transAxes, ax.figure.figure, y=-32, units="points")


def _for(merit: pd.Series | None, table: pd.DataFrame) -> pd.Series:
    """The merit of each row; by default, its distance from the origin."""
    return (table**2).sum(axis=1) if merit is None else merit.reindex(table.index)


def _emphasis(chosen: Matrix) -> list[tuple[Matrix, float]]:
    """(rows, opacity): where only some are labelled, the others are faint."""
    if chosen.all() or not chosen.any():
        return [(np.ones_like(chosen), 1.0)]
    return [(~chosen, 0.3 if len(chosen) < 500 else 0.08), (chosen, 1.0)]


def _frame(points: Matrix) -> tuple[Matrix, Matrix]:
    """Limits with room for labels, and never a sliver."""
    low, high = points.min(axis=0), points.max(axis=0)
    longer = float((high - low).max()) or 1.0
    room = 0.09 * longer + np.maximum(np.array([0.85, 0.6]) * longer - (high - low), 0) / 2
    return low - room, high + room


def two_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Scores on one axis get a second of zeros."""
    return table.assign(**{" ": 0.0}) if table.shape[1] == 1 else table
