"""Permutation tests of a fitted model: whole, by terms, by margin, by column and by axis."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix
from canonpy.engine.basis import complement, design_basis
from canonpy.engine.statistics import FirstAxis, Marginal, Sequential, Statistic
from canonpy.errors import OptionError
from canonpy.formula.parser import parse_right
from canonpy.formula.terms import Term, expand
from canonpy.inference import cautions, methods_text
from canonpy.inference.anova_result import Anova
from canonpy.inference.procedure import Part, Procedure
from canonpy.inference.pseudo_f import Outcome, warn_if_frozen
from canonpy.inference.row import Row, null_table, procedures
from canonpy.inference.subjects import kept_whole
from canonpy.model.fit import Fit, axis_names
from canonpy.options import check_known, check_range
from canonpy.parallel import spare_cores
from canonpy.permutation.plan import Plan

By = Literal["axis", "terms", "margin", "onedf"] | None
AxisTest = Literal["marginal", "forward"]
TermNames = str | Iterable[str] | None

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
    procedure: Procedure,
    by: By,
    method: AxisTest = "marginal",
    cutoff: float | None = 1,
    scope: TermNames = None,
    call: str = "anova(robust=True)",
) -> Anova:
    """`call` is what a caution advises, to make the tests robust."""
    if cutoff is not None:
        check_range("cutoff", cutoff, 0, 1)
    if by != "axis" and (method != "marginal" or cutoff not in (1, None)):
        raise OptionError("method and cutoff are for by='axis'.")
    if by != "margin" and scope is not None:
        raise OptionError("scope is for by='margin'.")
    if by == "axis" and procedure.robust:
        raise OptionError("robust=True tests the model or its terms, not its axes.")
    with spare_cores(math.prod(procedure.fit.response.space.shape)):
        return _tested(procedure, by, method, cutoff, scope, call)


def _tested(
    procedure: Procedure,
    by: By,
    method: AxisTest,
    cutoff: float | None,
    scope: TermNames,
    call: str,
) -> Anova:
    fit, plan, robust = procedure.fit, procedure.plan, procedure.robust
    terms = scoped(fit, scope) if by == "margin" else fit.design.terms.constraints
    frozen = warn_of_frozen_terms(fit, plan, terms, robust)
    found: list[str] = []
    if by == "axis":
        names, rows = _by_axis(procedure, method == "forward", cutoff)
    else:
        parts, statistic = _by_margin(fit, terms) if by == "margin" else _in_turn(fit, by)
        names = [part.label for part in parts]
        rows, found = procedure.rows(fit.solution.constraints.vectors, parts, statistic)
    if by == "margin":
        found += cautions.of_extrapolation(fit.design, dict.fromkeys(terms, ()))
    table = pd.DataFrame(
        {
            "Df": np.array([*(row.df for row in rows), fit.solution.df_residual], dtype=int),
            fit.prepared.heading: [*(row.squares for row in rows), fit.solution.inertia[3]],
            "F": [*(row.f for row in rows), np.nan],
            "Pr(>F)": [*(row.p for row in rows), np.nan],
        },
        [*names, "Residual"],
    )
    subtitle, what = _WORDS[method if by == "axis" else by]
    earlier = by == "axis" and fit.rank > 1
    conditioned = bool(fit.solution.conditions.rank) or earlier
    several = by != "axis" and any(0 < row.df < fit.solution.constraints.rank for row in rows)
    heading = [
        f"Permutation test for {fit.method.name} under {procedure.permuted} model",
        subtitle,
        *procedure.lines(several, conditioned),
        "Earlier axes join the conditions" if earlier else "",
        *plan.scheme.lines(),
        f"Model: {fit.call}",
    ]
    about = methods_text.tested(
        methods_text.model(fit),
        subtitle or "Test of the model",
        what,
        plan.scheme,
        procedure.permuted,
        conditioned,
        robust,
        several and procedure.partial,
    )
    if by == "axis":
        about = replace(about, sources=[*about.sources, "legendre2011"])
        call = "anova(robust=True), which tests all axes together"
    labelled = dict(zip(names, rows, strict=True))
    doubted = {"the constraints": rows[0]} if rows and by in (None, "axis") else labelled
    return Anova(
        table,
        null_table(rows, names, plan.source.count),
        plan.seed if robust else plan.scheme.seed,
        heading,
        about,
        (_note(fit, by, rows), *procedures(labelled), *fit.sites.notes()),
        cautions=(*procedure.cautions(doubted, frozen, call), *found),
    )


def _note(fit: Fit, by: By, rows: Sequence[Row]) -> str:
    if not fit.solution.constraints.rank:
        return "The model has no constraints to test."
    if not fit.solution.df_residual:
        return "The model is saturated: no residual degrees of freedom are left for a test."
    if not all(row.df for row in rows):
        return "A term with 0 Df adds nothing to the other terms, and can't be tested."
    if by == "axis" and any(np.isnan(row.p) for row in rows):
        return "Testing stopped at the cutoff; cutoff=None tests every axis."
    return ""


def scoped(fit: Fit, scope: TermNames) -> Sequence[Term]:
    """The model's terms that `scope` names; by default those that can be dropped."""
    design = fit.design
    if scope is None:
        return design.droppable()
    by_label = dict(zip(design.labels, design.terms.constraints, strict=True))
    by_variables = {frozenset(term): label for label, term in by_label.items()}
    bare, labels = {label.replace("`", ""): label for label in by_label}, []
    for given in [scope] if isinstance(scope, str) else scope:
        text = bare.get(given, given)
        named = [] if text in by_label else expand(parse_right(str(text)), None).constraints
        labels += [by_variables.get(frozenset(term), ":".join(term)) for term in named] or [text]
    check_known("term", labels, by_label)
    return [term for label, term in by_label.items() if label in labels]


def warn_of_frozen_terms(
    fit: Fit, plan: Plan, terms: Iterable[Term], robust: bool = False
) -> list[str]:
    """Warn of each of `terms` that the permutations can't move, and give their labels."""
    design = fit.design
    if plan.free or (robust and kept_whole(plan.layout, design) is not None):
        return []
    labels = {design.label(term): design.columns([term]).values for term in terms}
    return [label for label, columns in labels.items() if warn_if_frozen(plan, label, columns)]


def _in_turn(fit: Fit, by: By) -> tuple[list[Part], Statistic]:
    x, kept, terms = fit.design.x, fit.solution.constraints.kept, fit.design.terms.constraints
    identity = np.eye(len(kept))
    if by == "terms":
        parts = [
            Part(fit.design.label(term), identity[:, x.assign[kept] == k], term)
            for k, term in enumerate(terms)
        ]
    elif by == "onedf":
        parts = [Part(x.names[k], identity[:, kept == k], terms[x.assign[k]]) for k in kept]
    else:
        parts = [Part("Model", identity, terms[0] if len(terms) == 1 else ())]
    return parts, Sequential([part.span.shape[1] for part in parts])


def without_term(fit: Fit, term: Term) -> Matrix:
    """The basis of the constraints with the columns of one term taken out."""
    x = fit.design.x
    others = x.values[:, x.assign != fit.design.terms.constraints.index(term)]
    return design_basis(others, fit.weights, fit.solution.conditions.vectors).vectors


def _by_margin(fit: Fit, terms: Sequence[Term]) -> tuple[list[Part], Statistic]:
    tested = fit.solution.constraints.vectors
    smaller = [tested.T @ without_term(fit, term) for term in terms]
    parts = [
        Part(fit.design.label(term), complement(others, np.eye(tested.shape[1])), term)
        for term, others in zip(terms, smaller, strict=True)
    ]
    return parts, Marginal(smaller)


def _by_axis(
    procedure: Procedure, forward: bool, cutoff: float | None
) -> tuple[list[str], list[Row]]:
    """Legendre, Oksanen & ter Braak (2011). All that remains of X's space stays in each test:
    keeping only the later axes makes a spare axis significant when predictors outnumber responses.
    """
    fit, rows, largest = procedure.fit, list[Row](), 0.0
    solution, axes = fit.solution, fit.solution.constrained
    outcomes = _axis_outcomes(procedure, forward, cutoff in (None, 1))
    for j, value in enumerate(axes.values):
        if cutoff is not None and (largest > cutoff or largest == 1):
            rows.append(Row(1, value, np.nan))
            continue
        outcome = next(outcomes)
        largest = np.maximum(largest, outcome.p[0])
        rows.append(Row(1, value, np.nan, outcome.f[0], largest, outcome.null[:, 0]))
        if not j:  # the first axis is sought in all the constraints
            (whole,) = procedure.checked(
                solution.constraints.vectors, _in_turn(fit, None)[0], outcome
            )
            rows[0] = replace(rows[0], doubts=whole.doubts)
    return axis_names(fit.method.prefixes[0], fit.rank), rows


def _axis_outcomes(procedure: Procedure, forward: bool, all_wanted: bool) -> Iterator[Outcome]:
    solution, tester = procedure.fit.solution, procedure.tester
    given, axes, x = (
        solution.conditions.vectors,
        solution.constrained.vectors,
        solution.constraints.vectors,
    )
    # With a far stronger first axis, the later ones would be small differences of large sums
    comparable = solution.constrained.values.max() < 1e4 * solution.inertia[3]
    if all_wanted and comparable and tester.permuted == "reduced":
        every = tester.axes(given, axes, complement(axes, x), forward)
        yield from (Outcome(*(part[..., [j]] for part in every)) for j in range(axes.shape[1]))
        return
    for j in range(axes.shape[1]):
        conditions, tested = np.hstack([given, axes[:, :j]]), complement(axes[:, :j], x)
        yield tester.test(conditions, tested, FirstAxis(forward), [1], [solution.df_residual])
