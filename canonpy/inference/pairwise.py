"""Tests of each pair of a factor's levels, with adjusted p-values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from canonpy.arrays import Mask, Vector
from canonpy.display.result import Account
from canonpy.engine.solution import Solution
from canonpy.errors import OptionError
from canonpy.inference import describe
from canonpy.inference.anova import warn_of_frozen_terms
from canonpy.inference.ftest import Tester, what_is_permuted
from canonpy.inference.tables import Anova
from canonpy.model.fit import Fit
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


@dataclass(frozen=True, eq=False)
class Row:
    """One test, with what a table says of it."""

    df: int
    squares: float
    share: float
    f: float = np.nan
    p: float = np.nan
    null: Vector | None = None
    why_not: str = ""

    @property
    def numbers(self) -> dict[str, float]:
        return {
            "Df": self.df,
            "SumOfSqs": self.squares,
            "R2": self.share,
            "F": self.f,
            "Pr(>F)": self.p,
        }


def row_of(solution: Solution, tester: Tester, to_squares: float = 1.0) -> Row:
    """Test the constraints of a solution."""
    df, total = solution.constraints.rank, solution.response.space.total
    outcome = tester.whole(solution.conditions.vectors, solution.constraints.vectors)
    explained = float(outcome.explained[0])
    why_not = "it adds nothing to the other terms" if not df else ""
    why_not = why_not or "no residual degrees of freedom are left" * (not solution.df_residual)
    why_not = why_not or "the design allows no permutation of its sites" * (tester.plan is None)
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


def nulls(rows: Mapping[str, Row]) -> pd.DataFrame:
    """The null distributions side by side; those that were enumerated may be shorter."""
    return pd.DataFrame({k: pd.Series(row.null, dtype=float) for k, row in rows.items()})


def reasons(rows: Mapping[str, Row]) -> list[str]:
    return [
        f"{label} can't be tested: {row.why_not}." for label, row in rows.items() if row.why_not
    ]


def family(
    rows: Mapping[str, Row], adjust: Adjustment, plan: Plan, heading: list[str], about: Account
) -> Anova:
    """A table of tests that are adjusted together."""
    table = pd.DataFrame([row.numbers for row in rows.values()], list(rows))
    table["Pr(adj)"] = adjusted_p(table["Pr(>F)"].to_numpy(), adjust)
    null, scheme = nulls(rows), replace(plan.scheme, distinct=None)
    counts = {len(row.null) for row in rows.values() if row.null is not None and row.p == row.p}
    notes = [f"Pr(adj) is {_ADJUSTED[adjust]}.", *reasons(rows)]
    if counts and min(counts) < scheme.count:
        notes.append(
            f"Subsets with few distinct orders had them all: as few as {min(counts) + 1:,}."
        )
    about = replace(about, methods=[*about.methods, f"P-values were {_ADJUSTED[adjust]}."])
    return Anova(table, null, plan.seed, [*heading, *scheme.lines()], about, tuple(notes))


def pairwise(fit: Fit, name: str, adjust: Adjustment, plan: Plan) -> Anova:
    key, factor = fit.design.factor(name)
    terms, whole = fit.design.terms, Tester(fit.response, fit.method.permuted, plan)
    if not any(key in term for term in terms.constraints):
        raise OptionError(f"{name} is a condition; only a constraint can be tested.")
    warn_of_frozen_terms(fit, plan, [(key,)])
    others = [term for term in terms.constraints if key not in term]
    design = fit.design.with_terms([(key,)], [*terms.conditions, *others])
    rows = {}
    for label, among in pairs(factor):
        part, response = design.keep(among), fit.response_at(among)
        tester = subset_tester(replace(whole, response=response), among)
        rows[label] = row_of(
            Solution.of(response, part.x.values, part.w.values), tester, fit.to_squares
        )
    conditioned = bool(design.terms.conditions)
    title = f"Pairwise tests of {name}"
    heading = [
        title,
        f"Model: {fit.call}",
        f"Permuted: {what_is_permuted(whole.permuted, conditioned)}",
    ]
    what = f"Each pair of levels of {name} was tested on its own sites"
    about = describe.tested(
        describe.model(fit), title, what, plan.scheme, whole.permuted, conditioned
    )
    return family(rows, adjust, plan, heading, about)
