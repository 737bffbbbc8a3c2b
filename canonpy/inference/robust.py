"""The robust test, which assumes neither equal spreads nor independence within a subject.

No one way of resampling holds its level for it. Permutation is exact if the spreads are equal after
all, and copes with a small, variable group; flipping signs leaves each unit its own spread, and
copes with few responses. Both are run, and the larger p is reported.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from canonpy.arrays import Indices, Matrix, Stack
from canonpy.engine.basis import design_basis
from canonpy.engine.sandwich import RobustF, Sandwich
from canonpy.engine.solution import Solution
from canonpy.errors import OptionError
from canonpy.inference import asymptotic
from canonpy.inference.cautions import NOT_ROBUST, THIN, Doubt
from canonpy.inference.pseudo_f import Tester, f_ratio, ties
from canonpy.inference.row import Row, row_of
from canonpy.inference.subjects import Subjects
from canonpy.limits import reserve
from canonpy.permutation.how import PermutationDesign
from canonpy.permutation.layout import Layout
from canonpy.permutation.plan import Plan, p_values
from canonpy.permutation.signs import Signs
from canonpy.permutation.workers import Task

COMMON = 0.1
"""If more of a term than this is the same in all subjects, permuting them alone can't test it."""
VISIBLE = 0.5
"""The least share of a numerator's variance that the residuals must show."""
THINNEST = 4
"""Degrees of freedom below which the test of an unbalanced design can't be trusted at 5%."""


def robust_words(plan: Plan) -> str:
    """For a table's heading."""
    both = "; p is the larger of permuting and of flipping signs" if _flips(plan) else ""
    return f"F is robust to unequal spreads{both}"


def _flips(plan: Plan) -> bool:
    """A user's matrix, a series or a grid stands for a dependence that flips would destroy."""
    return plan.layout is not None and plan.layout.design.within in ("free", "none")


def robust_row(
    solution: Solution, tester: Tester, subjects: Subjects | None, to_squares: float = 1.0
) -> Row:
    """The robust test of a solution's constraints, or the ordinary one if it can't be made."""
    plan = tester.plan
    row = row_of(solution, replace(tester, plan=None), to_squares)
    if plan is None or not np.isfinite(row.f):
        return row_of(solution, tester, to_squares)
    n = len(solution.response.weights)
    sandwich = _sandwich(solution, np.arange(n)[:, None] if subjects is None else subjects.grid)
    if sandwich.visible < VISIBLE:
        unit = "site" if subjects is None else f"level of {subjects.name}"
        finding = f"it rests on a group with one {unit}, whose spread can't be estimated"
        return replace(
            row_of(solution, tester, to_squares), doubts=(Doubt(NOT_ROBUST, 0, finding),)
        )
    kernel, identity = sandwich.kernel(), np.arange(len(sandwich.basis))[None]
    observed = kernel(identity)[0]
    f, spread = f_ratio(observed, 1), sandwich.spread(identity)[0]
    task = Task(partial(_pivotal, kernel, sandwich, spread), kernel.batch, kernel.cost)
    plans = _for_rows(plan, n) if subjects is None else _for_subjects(plan, subjects, sandwich)
    tests = [
        (p_values(f, null[:, None], ties(kernel, observed[1]))[0], null)
        for null in (each.run(task) for each in plans)
    ]
    p, null = max(tests, key=lambda test: test[0])
    how = (
        "" if subjects is None else f"the {len(subjects)} levels of {subjects.name} were kept whole"
    )
    row = replace(row, f=f[0], p=p, null=null, why_not="", how=how, df_against=sandwich.df_residual)
    if row.df_against < THINNEST and np.ptp(np.sum(sandwich.tested**2, axis=(1, 2))) > 1e-9:
        finding = f"its denominator has {row.df_against:.1f} degrees of freedom"
        row = replace(row, doubts=(Doubt(THIN, 0, finding),))
    if row.is_coarse(plan.asked) and _flips(plan):
        return replace(row, monte_carlo=_monte_carlo(row, sandwich, plan))
    return row


def _sandwich(solution: Solution, grid: Indices) -> Sandwich:
    """Weighted sites can't be exchanged, so those of a CCA get equal weights here."""
    response = solution.response.unweighted
    others, own = solution.conditions.vectors, solution.constraints.vectors
    if response is not solution.response:
        root = np.sqrt(solution.response.weights)[:, None]
        others = design_basis(others / root, response.weights).vectors
        own = design_basis(own / root, response.weights, others).vectors
    return Sandwich.of(response.space, others, own, grid)


def _pivotal(kernel: RobustF, sandwich: Sandwich, spread: float, orders: Indices) -> Stack:
    """Each F, stretched to the spread that it would have with the units where they really are."""
    f, own = f_ratio(kernel(orders), 1)[:, 0], sandwich.spread(orders % orders.shape[1])
    power = np.divide(spread, own, out=np.ones_like(own), where=own * spread > 0)
    with np.errstate(over="ignore"):
        return np.asarray(np.sign(f) * np.abs(f) ** power)


def _for_rows(plan: Plan, n: int) -> list[Plan]:
    return [plan, plan.flipping(Signs(n))] if _flips(plan) else [plan]


def _for_subjects(plan: Plan, subjects: Subjects, sandwich: Sandwich) -> list[Plan]:
    count, groups = len(subjects), subjects.groups
    layout = Layout(PermutationDesign(plan.asked), count)
    if plan.layout is not None:
        if plan.layout.design.between in ("series", "grid"):
            raise OptionError(
                "robust=True takes plots to be independent, which those of a series or a grid "
                "are not. Leave it out."
            )
        blocks = plan.layout.blocks
        if blocks is not None and groups.inside(blocks) and len(blocks.levels) < count:
            first = np.unique(groups.codes, return_index=True)[1]
            layout = replace(layout, blocks=blocks.take(first))
    moved = plan.flipping(Signs(count, layout)) if sandwich.common > COMMON else plan.on(layout)
    return [moved, plan.flipping(Signs(count))]


def _monte_carlo(row: Row, sandwich: Sandwich, plan: Plan) -> float:
    """From the inner products of the units' scores, against those of independent rows."""
    (units, slots, m), present = sandwich.basis.shape, sandwich.present.ravel()
    reserve(len(present), len(present), "The Monte Carlo p of this term")

    def by_unit(square: Matrix) -> Matrix:
        return np.asarray(square.reshape(units, slots, units, slots).sum(axis=(1, 3)))

    others, own = np.split(sandwich.basis.reshape(-1, m), [m - row.df], axis=1)
    hat, rest = own @ own.T, np.diag(present) - others @ others.T
    scores = by_unit(hat * sandwich.space.gram_times(np.eye(len(present))))
    s = asymptotic.unevenness(scores, asymptotic.effective_df(by_unit(hat * rest)))
    return asymptotic.monte_carlo(row.f, np.array([1, row.df_against / row.df]) / s, plan)
