"""The record of a stepwise selection."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from canonpy.display.document import Document, Grid, Heading, cautioned, lines
from canonpy.display.result import Account, Result
from canonpy.permutation.r_seed import RSeed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CEILING = "<All variables>"
AFTERWARDS = "Tests of a selected model, on the same data, give p-values that are too small."


class Steps(Result):
    """The path of a selection.

    Attributes
    ----------
    table
        One row for each term that was added (+) or dropped (-), in order.
    reason
        Why the selection stopped.
    seed
        The seed that gives these permutations again.
    cautions
        What in these data makes the selection's tests doubtful, and what to do instead.
    """

    table: pd.DataFrame
    reason: str
    seed: int | RSeed | None
    _heading: list[str]
    _about: Account
    _path: pd.Series  # the criterion at the start and after each step
    _ceiling: float | None = None
    cautions: tuple[str, ...] = ()

    def _document(self) -> Document:
        title, *rest = self._heading
        table = [Grid(self.table, most=60)] if len(self.table) else lines("No step was taken.")
        return [
            Heading(title),
            *lines(*rest),
            *table,
            *lines(f"Stopped: {self.reason}.", AFTERWARDS),
            *cautioned(self.cautions),
        ]

    def _account(self) -> Account:
        about = self._about
        return Account(
            about.title, about.methods, about.sources, {"The path of the selection.": self.plot}
        )

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the criterion of the model after each step, on `ax` or a new figure."""
        from canonpy.plot.charts import path

        return path(self._path, self.table["Pr(>F)"].iloc[: len(self._path) - 1], self._ceiling, ax)


@dataclass
class Trail:
    """Collects the steps, and prints them as they are taken if `trace`."""

    trace: bool
    labels: list[str] = field(default_factory=list)
    rows: list[dict[str, float]] = field(default_factory=list)

    def record(self, label: str, row: dict[str, float]) -> None:
        self.labels.append(label)
        self.rows.append(row)
        if self.trace:
            print(f"{label}: " + ", ".join(f"{name} = {value:.4g}" for name, value in row.items()))

    def table(self, columns: list[str]) -> pd.DataFrame:
        return pd.DataFrame(self.rows, self.labels, columns, dtype=float)

    def path(self, criterion: str, start: float, name: str) -> pd.Series:
        return pd.Series(
            [start, *(row[criterion] for row in self.rows)], ["Start", *self.labels], name=name
        )
