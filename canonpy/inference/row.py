"""One row of a table of tests: the test of one partial model, and what is said of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from canonpy.arrays import Mask, Vector
from canonpy.engine.solution import Solution
from canonpy.errors import listed
from canonpy.inference.cautions import Doubt, worded
from canonpy.inference.pseudo_f import Tester

FEW = 100
"""With no more distinct values of F than this, p can't get below 0.01."""
MONTE_CARLO = (
    "Pr(MC) is a Monte Carlo p from the asymptotic distribution of F, given where few "
    "permutations are distinct; it takes the units' means to be normal."
)


@dataclass(frozen=True, eq=False)
class Row:
    df: int
    squares: float
    share: float
    f: float = np.nan
    p: float = np.nan
    null: Vector | None = None
    why_not: str = ""
    against: str = ""  # the denominator, in a MANOVA
    df_against: float = np.nan
    how: str = ""  # how it was tested, if not as the table's heading says
    monte_carlo: float = np.nan  # the asymptotic p, where the permutations are too few
    doubts: tuple[Doubt, ...] = ()

    @property
    def numbers(self) -> dict[str, float]:
        return {
            "Df": self.df,
            "SumOfSqs": self.squares,
            "R2": self.share,
            "F": self.f,
            "Pr(>F)": self.p,
        }

    def untested(self, why_not: str) -> "Row":
        return Row(self.df, self.squares, self.share, why_not=why_not)

    def is_coarse(self, asked: int) -> bool:
        """Whether F takes few values because the design has few, not because few were `asked`."""
        if self.null is None or np.isnan(self.p):
            return False
        values = np.sort(self.null[np.isfinite(self.null)])
        distinct = 1 + np.sum(np.diff(values) > 1e-7 * np.abs(values[1:]))
        return bool(distinct <= (FEW if len(self.null) < asked else min(FEW, asked / 2)))


def row_of(solution: Solution, tester: Tester, to_squares: float = 1.0) -> Row:
    """Test the constraints of a solution."""
    df, total = solution.constraints.rank, solution.response.space.total
    outcome = tester.whole(solution.conditions.vectors, solution.constraints.vectors)
    explained = float(outcome.explained[0])
    why_not = ""
    if not df:
        why_not = "it adds nothing to the other terms"
    elif not solution.df_residual:
        why_not = "no residual degrees of freedom are left"
    elif tester.plan is None:
        why_not = "the design allows no permutation of its sites"
    elif np.isnan(outcome.f[0]):
        why_not = "neither it nor its error has any variance"
    share = explained / total if total else np.nan
    return Row(
        df, explained * to_squares, share, outcome.f[0], outcome.p[0], outcome.null[:, 0], why_not
    )


def subset_tester(tester: Tester, among: Mask) -> Tester:
    """The same design on some rows. If it allows no permutation there, only F is found."""
    assert tester.plan is not None
    layout = tester.plan.layout
    stuck = layout is not None and layout.keep(among).count == 1
    return replace(tester, plan=None if stuck else tester.plan.keep(among))


def null_table(rows: Sequence[Row], labels: Sequence[str], least: int = 0) -> pd.DataFrame:
    """The null distributions side by side; those that were enumerated may be shorter."""
    found = [np.empty(0) if row.null is None else row.null for row in rows]
    table = np.full((max([least, *map(len, found)]), len(rows)), np.nan)
    for column, null in zip(table.T, found, strict=True):
        column[: len(null)] = null
    return pd.DataFrame(table, columns=labels)


def nulls(rows: Mapping[str, Row]) -> pd.DataFrame:
    return null_table(list(rows.values()), list(rows))


def reasons(rows: Mapping[str, Row]) -> list[str]:
    return [
        f"{label} can't be tested: {row.why_not}." for label, row in rows.items() if row.why_not
    ]


def cautions_of(rows: Mapping[str, Row], robust: str) -> list[str]:
    """`robust` is the call that makes these tests robust."""
    return worded({label: row.doubts for label, row in rows.items()}, robust)


def procedures(rows: Mapping[str, Row]) -> list[str]:
    """A sentence for each way of testing that the heading doesn't give."""
    by_way: dict[str, list[str]] = {}
    for label, row in rows.items():
        if row.how and not row.why_not:
            by_way.setdefault(row.how, []).append(label)
    return [f"For {listed(labels, quote=False)}, {how}." for how, labels in by_way.items()]
