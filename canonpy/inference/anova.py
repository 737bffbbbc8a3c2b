"""Permutation tests of a fitted model: whole, by terms, by margin, by column and by axis."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix
from canonpy.engine.basis import complement, design_basis
from canonpy.engine.kernel import Permuted
from canonpy.engine.statistics import FirstAxis, Marginal, Sequential
from canonpy.errors import OptionError
from canonpy.formula.parser import parse_right
from canonpy.formula.terms import Term, expand
from canonpy.inference import describe
from canonpy.inference.ftest import Outcome, Tester, warn_if_frozen, what_is_permuted
from canonpy.inference.tables import Anova
from canonpy.model.fit import Fit, axis_names
from canonpy.options import check_known
from canonpy.permutation.plan import Plan

By = Literal["axis", "terms", "margin", "onedf"] | None
AxisTest = Literal["marginal", "forward"]
Scope = str | Iterable[str] | None

Rows = tuple[list[str], Sequence[int], Outcome]
"""Labels, degrees of freedom and tests."""

_WORDS = {
    None: ("", "The constraints were tested together"),
    "terms": (
        "Terms added sequentially (first to last)",
        "Each term was tested after those before it",
    ),
    "margin": ("Marginal effects of terms", "Each term was tested after all the others"),
    "onedf": ("Sequential tests of single columns", "Each column was tested after those before it"),
    "marginal": ("Marginal tests of axes", "Each axis was tested, by the marginal method,"),
    "forward": ("Forward tests of axes", "Each axis was tested, by the forward method,"),
}


def anova(
    fit: Fit,
    by: By,
    plan: Plan,
    permuted: Permuted | None = None,
    method: AxisTest = "marginal",
    cutoff: float | None = 1,
    scope: Scope = None,
) -> Anova:
    if by != "axis" and (method != "marginal" or cutoff not in (1, None)):
        raise OptionError("method and cutoff are for by='axis'.")
    if by != "margin" and scope is not None:
        raise OptionError("scope is for by='margin'.")
    tester = Tester(fit.response, permuted or fit.method.permuted, plan)
    terms = scoped(fit, scope) if by == "margin" else fit.design.terms.constraints
    warn_of_frozen_terms(fit, plan, terms)
    if by == "axis":
        names, df, outcome = _by_axis(fit, tester, method == "forward", cutoff)
    else:
        names, df, outcome = (
            _by_margin(fit, tester, terms) if by == "margin" else _in_turn(fit, tester, by)
        )
    table = pd.DataFrame(
        {
            "Df": np.array([*df, fit.solution.df_residual], dtype=int),
            fit.prepared.heading: np.append(outcome.explained, fit.solution.inertia[3]),
            "F": np.append(outcome.f, np.nan),
            "Pr(>F)": np.append(outcome.p, np.nan),
        },
        [*names, "Residual"],
    )
    subtitle, what = _WORDS[method if by == "axis" else by]
    conditioned = bool(fit.solution.conditions.rank) or (by == "axis" and fit.rank > 1)
    heading = [
        f"Permutation test for {fit.method.name} under {tester.permuted} model",
        subtitle,
        f"Permuted: {what_is_permuted(tester.permuted, conditioned)}",
        "Earlier axes join the conditions" * (by == "axis" and fit.rank > 1),
        *plan.scheme.lines(),
        f"Model: {fit.call}",
    ]
    about = describe.tested(
        describe.model(fit),
        subtitle or "Test of the model",
        what,
        plan.scheme,
        tester.permuted,
        conditioned,
    )
    about = replace(about, sources=about.sources + ["legendre2011"] * (by == "axis"))
    null = pd.DataFrame(outcome.null, columns=names)
    return Anova(table, null, plan.scheme.seed, heading, about, _notes(fit, by, df, outcome))


def _notes(fit: Fit, by: By, df: Sequence[int], outcome: Outcome) -> tuple[str, ...]:
    if not fit.solution.constraints.rank:
        note = "The model has no constraints to test."
    elif not fit.solution.df_residual:
        note = "The model is saturated: no residual degrees of freedom are left for a test."
    elif not all(df):
        note = "A term with 0 Df adds nothing to the other terms, and can't be tested."
    else:
        stopped = by == "axis" and np.isnan(outcome.p).any()
        note = "Testing stopped at the cutoff; cutoff=None tests every axis." * bool(stopped)
    return (note, *fit.sites.notes())


def scoped(fit: Fit, scope: Scope) -> Sequence[Term]:
    """The model's terms that `scope` names; by default those that can be dropped."""
    design = fit.design
    if scope is None:
        return design.droppable()
    by_label = dict(zip(design.labels, design.terms.constraints, strict=True))
    by_variables = {frozenset(term): label for label, term in by_label.items()}
    labels = []
    for text in [scope] if isinstance(scope, str) else scope:
        named = [] if text in by_label else expand(parse_right(str(text)), None).constraints
        labels += [by_variables.get(frozenset(term), ":".join(term)) for term in named] or [text]
    check_known("term", labels, by_label)
    return [term for label, term in by_label.items() if label in labels]


def warn_of_frozen_terms(fit: Fit, plan: Plan, terms: Iterable[Term]) -> None:
    """Warn of each of `terms` that the permutations can't move."""
    for term in () if plan.free else terms:
        warn_if_frozen(plan, fit.design.label(term), fit.design.columns([term]).values)


def _in_turn(fit: Fit, tester: Tester, by: By) -> Rows:
    x, kept = fit.design.x, fit.solution.constraints.kept
    if by == "terms":
        names = fit.design.labels
        df = np.bincount(x.assign[kept], minlength=len(names)).tolist()
    elif by == "onedf":
        names, df = [x.names[k] for k in kept], [1] * len(kept)
    else:
        names, df = ["Model"], [len(kept)]
    solution = fit.solution
    return (
        names,
        df,
        tester.test(solution.conditions.vectors, solution.constraints.vectors, Sequential(df), df),
    )


def without_term(fit: Fit, term: Term) -> Matrix:
    """The basis of the constraints with the columns of one term taken out."""
    x = fit.design.x
    others = x.values[:, x.assign != fit.design.terms.constraints.index(term)]
    return design_basis(others, fit.weights, fit.solution.conditions.vectors).vectors


def _by_margin(fit: Fit, tester: Tester, terms: Sequence[Term]) -> Rows:
    tested = fit.solution.constraints.vectors
    spans = [tested.T @ without_term(fit, term) for term in terms]
    df = [tested.shape[1] - span.shape[1] for span in spans]
    outcome = tester.test(fit.solution.conditions.vectors, tested, Marginal(spans), df)
    return [fit.design.label(term) for term in terms], df, outcome


def _by_axis(fit: Fit, tester: Tester, forward: bool, cutoff: float | None) -> Rows:
    """Legendre, Oksanen & ter Braak (2011). All that remains of X's space stays in each test:
    keeping only the later axes makes a spare axis significant when predictors outnumber responses.
    """
    solution, axes = fit.solution, fit.solution.constrained
    outcomes: list[Outcome] = []
    largest = 0.0
    for j in range(fit.rank):
        earlier = axes.vectors[:, :j]
        conditions = np.hstack([solution.conditions.vectors, earlier])
        tested = complement(earlier, solution.constraints.vectors)
        if cutoff is not None and (largest > cutoff or largest == 1):
            outcomes.append(Outcome(*(np.full_like(part, np.nan) for part in outcomes[-1])))
            continue
        outcomes.append(
            tester.test(conditions, tested, FirstAxis(forward), [1], [solution.df_residual])
        )
        largest = max(largest, outcomes[-1].p[0])
    if not outcomes:
        return [], [], tester.test(axes.vectors, axes.vectors, FirstAxis(forward), [])
    joined = Outcome(*(np.concatenate(part, axis=-1) for part in zip(*outcomes, strict=True)))
    joined = joined._replace(explained=axes.values, p=np.maximum.accumulate(joined.p))
    return axis_names(fit.method.prefixes[0], fit.rank), [1] * fit.rank, joined
