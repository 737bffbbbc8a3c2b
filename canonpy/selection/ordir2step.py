"""`ordir2step`: forward selection by adjusted R²."""

from dataclasses import replace

import numpy as np

from canonpy.arrays import Matrix, Vector
from canonpy.model.fit import Fit
from canonpy.model.rsquare import adjusted
from canonpy.permutation.plan import Plan
from canonpy.selection.add1_drop1 import additions, new_basis
from canonpy.selection.scope import Scope
from canonpy.selection.search import COLUMNS, SATURATED, account, begin, changed, selected
from canonpy.selection.steps import CEILING, Steps, Trail

R2_TIE = 1e-9
"""Adjusted R² that differ by less than this are equal."""


def ordir2step(
    scope: Scope, pin: float, r2scope: bool, plan: Plan, trace: bool
) -> tuple[Fit, Steps]:
    """Blanchet et al. (2008): stop at a large p, or beyond the full model's adjusted R²."""
    fit, trail = scope.start, Trail(trace)
    tester, full, cautions = begin(scope, plan, pin)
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
            reason = SATURATED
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
        fit, current = changed(fit, change, "+"), best
    table = trail.table(["R2.adj", *COLUMNS])
    if limited:
        table.loc[CEILING, "R2.adj"] = ceiling
    rule = f"add if p <= {pin:g}" + (
        " and the adjusted R2 stays within that of all candidates" if limited else ""
    )
    title = "Forward selection by adjusted R2"
    about = account(scope, title, rule, plan)
    return selected(fit, full), Steps(
        table,
        reason,
        plan.scheme.seed,
        [title, f"Rule: {rule}", *plan.scheme.lines(), f"Selected: {fit.spec.formula}"],
        replace(about, sources=[*about.sources, "blanchet2008"]),
        trail.path("R2.adj", start, "Adjusted R²"),
        float(ceiling) if limited else None,
        cautions=cautions,
    )
