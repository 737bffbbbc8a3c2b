"""Stepwise selection by p-values (`ordistep`) and by adjusted R² (`ordir2step`)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Literal

import numpy as np

from canonpy.arrays import Matrix, Vector
from canonpy.display.result import Account
from canonpy.errors import warn
from canonpy.inference import describe
from canonpy.inference.anova import warn_of_frozen_terms
from canonpy.inference.cautions import of_frozen, of_plots
from canonpy.inference.examine import of_design
from canonpy.inference.ftest import Tester
from canonpy.inference.row import cautions_of
from canonpy.model.fit import Fit, Selection
from canonpy.model.rsquare import adjusted
from canonpy.permutation.plan import Plan
from canonpy.selection.changes import Change, additions, deletions, new_basis, own_aic
from canonpy.selection.scope import Scope, with_terms
from canonpy.selection.steps import CEILING, Steps, Trail

Direction = Literal["both", "forward", "backward"]

R2_TIE = 1e-9
"""Adjusted R² that differ by less than this are equal."""

_COLUMNS = ["Df", "AIC", "F", "Pr(>F)"]
_SATURATED = "another term would leave no residual degrees of freedom"


def _begin(scope: Scope, plan: Plan, pin: float) -> tuple[Tester, Fit, tuple[str, ...]]:
    """The tester, the full model and cautions: it should be significant before any selection."""
    fit, full = scope.start, with_terms(scope.start, scope.upper)
    tester = Tester(fit.response, fit.method.permuted, plan)
    found = of_frozen(warn_of_frozen_terms(fit, plan, scope.upper)) + of_plots(full.design, plan)
    row = of_design(full.solution, tester, full.design, robust=False)
    doubt = ""
    if not full.solution.df_residual:
        doubt = "is saturated and can't be tested"
    elif 1 / (plan.source.count + 1) > pin:
        warn(f"with {plan.source.count} permutations no p-value can reach pin={pin:g}.")
    elif row.p > pin:
        doubt = f"is not significant (p = {row.p:.3g})"
    if doubt:
        doubt = f"model with all candidates {doubt}, so what is selected may be chance."
        warn(f"the {doubt}")
        found.append(f"The {doubt} Select from fewer candidates, chosen beforehand.")
    found += cautions_of({"the candidates": row}, "anova(robust=True) on the model of them all")
    return tester, full, tuple(found)


def _selected(fit: Fit, full: Fit) -> Fit:
    chosen, candidates = (
        frozenset(map(frozenset, model.design.terms.constraints)) for model in (fit, full)
    )
    formula = f"~ {full.design.terms.right_side()}"
    return replace(fit, selection=Selection(chosen, candidates, formula))


def _to_drop(changes: Sequence[Change], pout: float) -> tuple[Change | None, str]:
    if redundant := [change for change in changes if not change.df]:
        return redundant[-1], ""
    if weak := [change for change in changes if change.p > pout]:
        return min(weak, key=lambda change: (-change.p, change.aic)), ""
    if changes and all(np.isnan(change.p) for change in changes):
        return None, "the model is saturated, so no term can be tested"
    return None, f"no term has p > {pout:g}" if changes else "no term can be dropped"


def _to_add(changes: Sequence[Change], pin: float) -> tuple[Change | None, str]:
    if strong := [change for change in changes if change.p <= pin]:
        return min(strong, key=lambda change: (change.p, change.aic)), ""
    useful = [change for change in changes if change.df]
    if useful and all(np.isnan(change.p) for change in useful):
        return None, _SATURATED
    return (
        None,
        f"no candidate has p <= {pin:g}" if useful else "no candidate is left that adds anything",
    )


def _changed(fit: Fit, change: Change, sign: str) -> Fit:
    terms = [term for term in fit.design.terms.constraints if term != change.term]
    return with_terms(fit, terms + [change.term] * (sign == "+"))


def ordistep(
    scope: Scope, direction: Direction, pin: float, pout: float, steps: int, plan: Plan, trace: bool
) -> tuple[Fit, Steps]:
    fit, trail = scope.start, Trail(trace)
    tester, full, cautions = _begin(scope, plan, pin)
    signs = {"both": "-+", "forward": "+", "backward": "-"}[direction]
    visited = {frozenset(fit.design.terms.constraints)}
    reasons: dict[str, str] = {}  # why each kind of move fails for the model as it now is
    for sign in cycle(signs):
        if len(reasons) == len(signs):
            break
        if sign == "+":
            change, reason = _to_add(additions(fit, scope.addable(fit), tester), pin)
        else:
            change, reason = _to_drop(deletions(fit, scope.droppable(fit), tester), pout)
        if change is None:
            reasons[sign] = reason
        elif len(trail.rows) == steps:
            reasons = dict.fromkeys(signs, f"the limit of {steps} steps was reached")
        elif (
            terms := frozenset((after := _changed(fit, change, sign)).design.terms.constraints)
        ) in visited:
            reasons[sign] = (
                f"'{sign} {fit.design.label(change.term)}' would return to an earlier model"
            )
        else:
            trail.record(f"{sign} {fit.design.label(change.term)}", change.numbers)
            fit, reasons = after, {}
            visited.add(terms)
    rules = {"+": f"add if p <= {pin:g}", "-": f"drop if p > {pout:g}"}
    rule = f"{', '.join(rules[sign] for sign in sorted(signs))}, ties by AIC"
    title = (
        f"{'Stepwise' if direction == 'both' else direction.title()} selection by permutation tests"
    )
    return _selected(fit, full), Steps(
        trail.table(_COLUMNS),
        "; ".join(dict.fromkeys(reasons.values())),
        plan.scheme.seed,
        [title, f"Rule: {rule}", *plan.scheme.lines(), f"Selected: {fit.spec.formula}"],
        _account(scope, title, rule, plan),
        trail.path("AIC", own_aic(scope.start), "AIC"),
        cautions=cautions,
    )


def ordir2step(
    scope: Scope, pin: float, r2scope: bool, plan: Plan, trace: bool
) -> tuple[Fit, Steps]:
    """Blanchet et al. (2008): stop at a large p, or beyond the full model's adjusted R²."""
    fit, trail = scope.start, Trail(trace)
    tester, full, cautions = _begin(scope, plan, pin)
    given, everything = fit.solution.conditions.vectors, full.solution.basis

    def adjusted_r2(*bases: Matrix) -> Vector:
        values = adjusted(fit, everything, [everything.T @ basis for basis in (given, *bases)])[1]
        return np.asarray(values[1:] - values[0])

    start, ceiling = adjusted_r2(fit.solution.basis, everything)
    current, limited = start, r2scope and np.isfinite(ceiling)
    while True:
        bases = {term: basis for term in scope.addable(fit) if (basis := new_basis(fit, term)).size}
        if not bases:
            reason = "no candidate is left that adds anything"
            break
        values = adjusted_r2(*(np.hstack([fit.solution.basis, basis]) for basis in bases.values()))
        if np.isnan(values).all():
            reason = _SATURATED
            break
        best, term = (
            np.nanmax(values),
            list(bases)[int(np.argmax(values >= np.nanmax(values) - R2_TIE))],
        )
        label = fit.design.label(term)
        if best <= current + R2_TIE:
            reason = "no candidate raises the adjusted R2"
            break
        if limited and best > ceiling + R2_TIE:
            reason = (
                f"{label} would take the adjusted R2 to {best:.4g}, above that of all candidates"
            )
            break
        (change,) = additions(fit, [term], tester)
        if not change.p <= pin:
            reason = f"the best candidate, {label}, has p = {change.p:.3g}"
            break
        trail.record(f"+ {label}", {"R2.adj": best} | change.numbers)
        fit, current = _changed(fit, change, "+"), best
    table = trail.table(["R2.adj", *_COLUMNS])
    if limited:
        table.loc[CEILING, "R2.adj"] = ceiling
    rule = (
        f"add if p <= {pin:g}"
        + " and the adjusted R2 stays within that of all candidates" * bool(limited)
    )
    title = "Forward selection by adjusted R2"
    about = _account(scope, title, rule, plan)
    return _selected(fit, full), Steps(
        table,
        reason,
        plan.scheme.seed,
        [title, f"Rule: {rule}", *plan.scheme.lines(), f"Selected: {fit.spec.formula}"],
        replace(about, sources=[*about.sources, "blanchet2008"]),
        trail.path("R2.adj", start, "Adjusted R²"),
        float(ceiling) if limited else None,
        cautions=cautions,
    )


def _account(scope: Scope, title: str, rule: str, plan: Plan) -> Account:
    fit = scope.start
    sentence = (
        f"Terms were chosen from {len(scope.upper)} candidates by {title[0].lower()}{title[1:]} "
        f"({rule})."
    )
    what = "Each was tested, given the terms in the model,"
    return describe.tested(
        Account(title, [sentence]), title, what, plan.scheme, fit.method.permuted, True
    )
