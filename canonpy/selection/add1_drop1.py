"""Single terms added to, or dropped from, a model: each tested in its own partial model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix
from canonpy.display import html, text
from canonpy.display.document import cautioned
from canonpy.engine.basis import complement, design_basis
from canonpy.engine.statistics import Rivals
from canonpy.formula.terms import Term
from canonpy.inference.anova import warn_of_frozen_terms
from canonpy.inference.assumptions import Examined, Residuals
from canonpy.inference.cautions import of_frozen, of_plots, of_selection, worded
from canonpy.inference.pseudo_f import Tester
from canonpy.inference.subjects import shuffled_within
from canonpy.model.diagnostics import aic, own_aic
from canonpy.model.fit import Fit
from canonpy.permutation.plan import Plan
from canonpy.selection.scope import Scope


class TermTable(pd.DataFrame):  # type: ignore[misc]
    """A data frame that prints the cautions of its tests. What is made from it is a plain one."""

    _metadata: ClassVar[list[str]] = ["cautions"]
    cautions: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n\n".join(
            filter(None, [super().__repr__(), text.render(cautioned(self.cautions))])
        )

    def _repr_html_(self) -> str:
        return (super()._repr_html_() or "") + html.render(cautioned(self.cautions))


@dataclass(frozen=True, eq=False)
class Change:
    """A term to add or drop, with the AIC of the model that would result."""

    term: Term
    df: int
    aic: float
    f: float
    p: float
    own: Matrix  # the basis of what the term adds

    @property
    def numbers(self) -> dict[str, float]:
        return {"Df": self.df, "AIC": self.aic, "F": self.f, "Pr(>F)": self.p}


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
        term: Change(term, 0, own_aic(fit), np.nan, np.nan, bases[term])
        for term in terms
        if term not in useful
    }
    if useful:
        df = [basis.shape[1] for basis in useful.values()]
        left = [fit.solution.df_residual - k for k in df]
        outcome = tester.test(
            fit.solution.basis, np.hstack(list(useful.values())), Rivals(df), df, left
        )
        criterion = aic(fit, np.where(left, outcome.residual, 0), fit.n - 1 - np.array(left))
        rows = zip(useful, df, criterion, outcome.f, outcome.p, useful.values(), strict=True)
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
        changes.append(
            Change(term, own.shape[1], float(criterion), outcome.f[0], outcome.p[0], own)
        )
    return changes


def add1(scope: Scope, plan: Plan | None) -> TermTable:
    fit, terms = scope.start, scope.addable(scope.start)
    found = of_frozen(warn_of_frozen_terms(fit, plan, terms), plan) if plan else []
    changes = additions(fit, terms, Tester(fit.response, fit.method.permuted, plan))
    return _table(fit, changes, plan, found)


def drop1(fit: Fit, terms: Sequence[Term], plan: Plan | None) -> TermTable:
    found = of_frozen(warn_of_frozen_terms(fit, plan, terms), plan) if plan else []
    changes = deletions(fit, terms, Tester(fit.response, fit.method.permuted, plan))
    return _table(fit, changes, plan, found + of_selection(fit, terms))


def _table(
    fit: Fit, changes: Sequence[Change], plan: Plan | None, cautions: list[str]
) -> TermTable:
    """The table of `add1` and `drop1`, headed by the model as it is; with a `plan`, of tests."""
    rows = [{"Df": np.nan, "AIC": own_aic(fit)}, *(change.numbers for change in changes)]
    labels = ["<none>", *(fit.design.label(change.term) for change in changes)]
    found = TermTable(rows, labels, ["Df", "AIC", "F", "Pr(>F)"][: 4 if plan else 2])
    if plan is not None:
        found.cautions = (*cautions, *of_plots(fit.design, plan), *_checks(fit, changes, plan))
    return found


def _checks(fit: Fit, changes: Sequence[Change], plan: Plan) -> list[str]:
    subjects, doubts = shuffled_within(plan.layout, fit.design), {}
    for change in changes if plan.spectrum is None else ():
        new = change.term not in fit.design.terms.constraints
        basis = np.hstack([fit.solution.basis, change.own]) if new else fit.solution.basis
        test = Examined(change.own, None, fit.design.term_factors(change.term))
        (doubts[fit.design.label(change.term)],) = Residuals(fit.response, basis).doubts(
            [test], subjects
        )
    return worded(doubts, "anova('margin', robust=True)")
