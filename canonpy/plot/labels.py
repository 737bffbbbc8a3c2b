"""Labels that keep clear of each other, of points and of arrows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import textalloc
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from canonpy.arrays import Matrix
from canonpy.options import check_known
from canonpy.plot.style import AS_TYPED, Look

MOST_OBSTACLES = 400
"""Beyond this many points there is no clear space among them to look for."""


def labelled(table: pd.DataFrame, look: Look, merit: pd.Series | None = None) -> pd.DataFrame:
    """The rows to label. Of too many, those of most `merit`; without one, none."""
    if isinstance(look.labels, bool):
        return table if look.labels else table.iloc[:0]
    if not isinstance(look.labels, int):
        wanted = [look.labels] if isinstance(look.labels, str) else list(look.labels)
        check_known("label", wanted, table.index)
        return table[table.index.isin(wanted)]
    if len(table) <= look.labels:
        return table
    if merit is None:
        return table.iloc[:0]
    return table.iloc[np.argsort(-merit.fillna(0).to_numpy(), kind="stable")[: look.labels]]


@dataclass
class Labels:
    """Collects labels and obstacles, then places all the labels together."""

    wanted: list[tuple[int, float, float, str, Look]] = field(default_factory=list)
    points: list[Matrix] = field(default_factory=list)
    lines: list[Matrix] = field(default_factory=list)  # tips of lines from the origin

    def add(self, table: pd.DataFrame, look: Look, priority: int) -> None:
        rows = zip(table.to_numpy(), table.index, strict=True)
        self.wanted += [(priority, x, y, str(name), look) for (x, y), name in rows]

    def place(self, ax: Axes) -> None:
        if not self.wanted:
            return
        figure: Any = ax.figure
        for _ in range(3):  # sizes are known only once the layout of equal axes has settled
            figure.figure.draw_without_rendering()
        _, x, y, texts, looks = zip(*sorted(self.wanted, key=lambda label: label[0]), strict=True)
        points = np.vstack([np.column_stack([x, y]), *self.points])[:MOST_OBSTACLES]
        tips = np.vstack([np.empty((0, 2)), *self.lines])
        box = ax.get_window_extent()
        point = figure.dpi / 72 / min(box.width, box.height)  # as a share of the axes
        _, _, drawn, _ = textalloc.allocate(
            ax, x, y, list(texts),
            x_scatter=points[:, 0], y_scatter=points[:, 1],
            x_lines=[[0, tip] for tip in tips[:, 0]] or None,
            y_lines=[[0, tip] for tip in tips[:, 1]] or None,
            textsize=[look.fontsize for look in looks], textcolor=[look.color for look in looks],
            margin=1.6 * point, min_distance=3.5 * point, max_distance=0.3, nbr_candidates=500,
            draw_lines=False, zorder=6, path_effects=[withStroke(linewidth=2, foreground="white")],
            **AS_TYPED,
        )  # fmt: skip
        for text, look, anchor in zip(drawn, looks, zip(x, y, strict=True), strict=True):
            text.set(fontstyle=look.fontstyle, in_layout=False)
            _lead(ax, text, anchor, look)


def _lead(ax: Axes, text: Any, anchor: tuple[float, float], look: Look) -> None:
    """Join a label that had to move far to its point."""
    box, point = text.get_window_extent(), ax.transData.transform(anchor)
    nearest = np.clip(point, box.min, box.max)
    if np.hypot(*(nearest - point)) > 7 * ax.figure.dpi / 72:
        ends = np.array([anchor, ax.transData.inverted().transform(nearest)]).T
        ax.plot(*ends, color=look.color, linewidth=0.7, linestyle=(0, (1, 1)), zorder=3.6)
