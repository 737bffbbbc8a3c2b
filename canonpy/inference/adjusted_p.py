"""Families of tests, with p-values that are adjusted for their number."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from canonpy.arrays import Mask, Vector
from canonpy.display.result import Account
from canonpy.inference.anova_result import Anova
from canonpy.inference.row import MONTE_CARLO, Row, nulls, procedures, reasons
from canonpy.permutation.plan import Plan
from canonpy.tables.variables import Factor

Adjustment = Literal["holm", "bonferroni", "fdr", "none"]

_ADJUSTED = {
    "holm": "adjusted by Holm's method",
    "bonferroni": "adjusted by Bonferroni's method",
    "fdr": "adjusted to control the false discovery rate (Benjamini and Hochberg)",
    "none": "not adjusted",
}


def adjusted_p(p: Vector, method: Adjustment) -> Vector:
    """Adjust for the number of tests that were made; NaN stays NaN."""
    order = np.argsort(p)[: int(np.isfinite(p).sum())]
    ordered, m = p[order], len(order)
    result = np.array(p)
    result[order] = {
        "holm": np.maximum.accumulate(ordered * np.arange(m, 0, -1)),
        "bonferroni": ordered * m,
        "fdr": np.minimum.accumulate((ordered * m / np.arange(1, m + 1))[::-1])[::-1],
        "none": ordered,
    }[method]
    return np.asarray(np.minimum(result, 1))


def pairs(factor: Factor) -> Iterator[tuple[str, Mask]]:
    """A label and the rows of each pair of levels."""
    for (i, first), (j, second) in combinations(enumerate(factor.levels), 2):
        yield f"{first} vs {second}", np.isin(factor.codes, (i, j))


def family(
    rows: Mapping[str, Row],
    adjust: Adjustment,
    plan: Plan,
    heading: list[str],
    about: Account,
    cautions: Sequence[str] = (),
    *,
    monte_carlo: bool = False,
) -> Anova:
    """A table of tests that are adjusted together."""
    table = pd.DataFrame([row.numbers for row in rows.values()], list(rows))
    table["Pr(adj)"] = adjusted_p(table["Pr(>F)"].to_numpy(), adjust)
    null, scheme = nulls(rows), replace(plan.scheme, distinct=None)
    counts = {len(row.null) for row in rows.values() if row.null is not None and row.p == row.p}
    notes = [f"Pr(adj) is {_ADJUSTED[adjust]}.", *reasons(rows), *procedures(rows)]
    if counts and min(counts) < scheme.count:
        notes.append(
            f"Subsets with few distinct orders had them all: as few as {min(counts) + 1:,}."
        )
    asymptotic = pd.Series([row.monte_carlo for row in rows.values()], table.index)
    if monte_carlo and asymptotic.notna().any():
        best = asymptotic.fillna(table["Pr(>F)"]).to_numpy()
        table["Pr(MC)"], table["Pr(MC adj)"] = asymptotic, adjusted_p(best, adjust)
        notes.append(f"{MONTE_CARLO} Pr(MC adj) adjusts it, with Pr(>F) where it is blank.")
    methods = [*about.methods, f"P-values were {_ADJUSTED[adjust]}."]
    return Anova(
        table,
        null,
        plan.seed,
        [*heading, *scheme.lines()],
        replace(about, methods=methods),
        tuple(notes),
        cautions=tuple(cautions),
    )
