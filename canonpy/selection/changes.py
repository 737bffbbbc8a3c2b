"""Single terms added to, or dropped from, a model: each tested in its own partial model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix
from canonpy.engine.basis import complement, design_basis
from canonpy.engine.statistics import Rivals
from canonpy.formula.terms import Term
from canonpy.inference.ftest import Tester
from canonpy.model.diagnostics import aic
from canonpy.model.fit import Fit


@dataclass(frozen=True)
class Change:
    """A term to add or drop, with the AIC of the model that would result."""

    term: Term
    df: int
    aic: float
    f: float
    p: float

    @property
    def numbers(self) -> dict[str, float]:
        return {"Df": self.df, "AIC": self.aic, "F": self.f, "Pr(>F)": self.p}


def own_aic(fit: Fit) -> float:
    return float(aic(fit, fit.solution.inertia[3], fit.n - 1 - fit.solution.df_residual))


def new_basis(fit: Fit, term: Term) -> Matrix:
    """What a term adds to the model."""
    design = fit.design
    # How an interaction is coded depends on the terms beside it.
    columns = (
        design.columns([term])
        if len(term) == 1
        else design.with_terms([*design.terms.constraints, term]).x
    )
    return design_basis(columns.values, fit.weights, fit.solution.basis).vectors


def additions(fit: Fit, terms: Sequence[Term], tester: Tester) -> list[Change]:
    """All candidates in one run of the kernel, since they share the residuals that are permuted."""
    bases = {term: new_basis(fit, term) for term in terms}
    useful = {term: basis for term, basis in bases.items() if basis.size}
    changes = {
        term: Change(term, 0, own_aic(fit), np.nan, np.nan) for term in terms if term not in useful
    }
    if useful:
        df = [basis.shape[1] for basis in useful.values()]
        left = [fit.solution.df_residual - k for k in df]
        outcome = tester.test(
            fit.solution.basis, np.hstack(list(useful.values())), Rivals(df), df, left
        )
        criterion = aic(fit, np.where(left, outcome.residual, 0), fit.n - 1 - np.array(left))
        rows = zip(useful, df, criterion, outcome.f, outcome.p, strict=True)
        changes |= {row[0]: Change(*row) for row in rows}
    return [changes[term] for term in terms]


def deletions(fit: Fit, terms: Sequence[Term], tester: Tester) -> list[Change]:
    solution, changes = fit.solution, []
    for term in terms:
        design = fit.design.with_terms(t for t in fit.design.terms.constraints if t != term)
        others = design_basis(design.x.values, fit.weights, solution.conditions.vectors).vectors
        own = complement(others, solution.constraints.vectors)
        conditions = np.hstack([solution.conditions.vectors, others])
        outcome = tester.whole(conditions, own)
        criterion = aic(fit, solution.inertia[3] + outcome.explained[0], conditions.shape[1])
        changes.append(Change(term, own.shape[1], float(criterion), outcome.f[0], outcome.p[0]))
    return changes


def table(fit: Fit, changes: Sequence[Change], tested: bool) -> pd.DataFrame:
    """The table of `add1` and `drop1`, headed by the model as it is."""
    rows = [{"Df": np.nan, "AIC": own_aic(fit)}, *(change.numbers for change in changes)]
    labels = ["<none>", *(fit.design.label(change.term) for change in changes)]
    return pd.DataFrame(rows, labels, ["Df", "AIC", "F", "Pr(>F)"][: 4 if tested else 2])
