"""An honest p for a selected model: the whole selection is repeated on each permutation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from canonpy.arrays import Indices, Stack
from canonpy.display.result import Account
from canonpy.engine.response import Response
from canonpy.engine.solution import Solution
from canonpy.errors import OptionError
from canonpy.inference.anova_result import Anova, single_test
from canonpy.inference.association import Observed
from canonpy.model.fit import Fit
from canonpy.permutation.orders import inverse
from canonpy.permutation.plan import Plan
from canonpy.permutation.workers import Task


@dataclass(frozen=True, eq=False)
class Repeatable:
    start: Fit
    base: Fit  # with the terms that can't leave, which the null hypothesis keeps
    selected: Fit
    plan: Plan | None  # of the selection's own tests
    select: Callable[[Fit], Fit]
    about: Account

    def test(self, plan: Plan) -> Anova:
        if plan.spectrum is not None and self.start.method.unimodal:
            raise OptionError(
                "a CCA's selection can't be repeated under msr(). Select with global_test=True."
            )
        if observed := self._gain(self.selected):
            # Whole selections hold the interpreter, so threads gain nothing
            task = Task(partial(self._null, plan), 16, 10**9 // 16)
            null = replace(plan, spectrum=None, workers=plan.workers or 1).run(task)
        else:  # no permutation could do worse than nothing
            null = np.zeros(plan.source.count)
        moved = "the candidates" if self.start.method.unimodal else "the response"
        title = "Test of a selected model, with the selection repeated on each permutation"
        test = Observed(observed, null)
        return single_test(title, "Gain", test, plan.scheme, moved, self.about)

    def _gain(self, fit: Fit) -> float:
        """The adjusted share of what the base leaves that the selected terms explain."""
        base, solution = self.base.solution, fit.solution
        if solution.df_residual in (0, base.df_residual):
            return 0.0
        before = fit.response.space.without(base.basis).total / base.df_residual
        return max(1 - solution.inertia[3] / solution.df_residual / before, 0.0)

    def _null(self, plan: Plan, orders: Indices) -> Stack:
        return np.array([self._gain(self.select(self._moved(plan, order))) for order in orders])

    def _moved(self, plan: Plan, order: Indices) -> Fit:
        fit, n = self.start, len(order)
        if fit.method.unimodal:  # the weights stay with the response, and the candidates move
            kept = self.base.design.terms
            fixed = {key for term in (*kept.constraints, *kept.conditions) for key in term}
            values = fit.design.variables.items()
            moved = {key: x if key in fixed else x.take(order) for key, x in values}
            return fit.with_design(replace(fit.design, variables=moved))
        space = fit.response.space.compact.without(self.base.solution.basis)
        if (v := plan.spectrum) is None:
            space = space.take(inverse(order[None])[0])
        else:
            space = space.onto((v * np.where(order < n, 1, -1)) @ v.T)
        response = Response(space, fit.weights, fit.response.divisor)
        solution = Solution(response, fit.solution.conditions, fit.solution.constraints)
        return replace(fit, prepared=replace(fit.prepared, response=response), solution=solution)
