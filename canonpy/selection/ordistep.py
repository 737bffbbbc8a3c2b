"""`ordistep`: stepwise selection by p-values."""

from collections.abc import Sequence
from itertools import cycle
from typing import Literal

import numpy as np

from canonpy.model.diagnostics import own_aic
from canonpy.model.fit import Fit
from canonpy.options import check_range
from canonpy.permutation.plan import Plan
from canonpy.selection.add1_drop1 import Change, additions, deletions
from canonpy.selection.scope import Scope
from canonpy.selection.search import COLUMNS, SATURATED, account, begin, changed, selected
from canonpy.selection.steps import Steps, Trail

Direction = Literal["both", "forward", "backward"]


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
        return None, SATURATED
    return (
        None,
        f"no candidate has p <= {pin:g}" if useful else "no candidate is left that adds anything",
    )


def ordistep(
    scope: Scope, direction: Direction, pin: float, pout: float, steps: int, plan: Plan, trace: bool
) -> tuple[Fit, Steps]:
    check_range("pout", pout, 0, 1)
    check_range("steps", steps, 0)
    fit, trail = scope.start, Trail(trace)
    tester, full, cautions = begin(scope, plan, pin)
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
            terms := frozenset((after := changed(fit, change, sign)).design.terms.constraints)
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
    return selected(fit, full), Steps(
        trail.table(COLUMNS),
        "; ".join(dict.fromkeys(reasons.values())),
        plan.scheme.seed,
        [title, f"Rule: {rule}", *plan.scheme.lines(), f"Selected: {fit.spec.formula}"],
        account(scope, title, rule, plan),
        trail.path("AIC", own_aic(scope.start), "AIC"),
        cautions=cautions,
    )
