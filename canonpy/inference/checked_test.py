"""The test of one partial model, ordinary or robust, with the checks of its assumptions."""

from collections.abc import Sequence
from dataclasses import replace

from canonpy.engine.solution import Solution
from canonpy.formula.design import Design
from canonpy.inference.assumptions import Examined, Residuals
from canonpy.inference.pseudo_f import Tester
from canonpy.inference.robust import robust_row
from canonpy.inference.row import Row, row_of
from canonpy.inference.subjects import Subjects, kept_whole, shuffled_within
from canonpy.tables.variables import Factor


def examined(
    solution: Solution,
    tester: Tester,
    to_squares: float = 1.0,
    factors: Sequence[Factor] = (),
    subjects: Subjects | None = None,
) -> Row:
    """The ordinary test. `factors` are the term's, and `subjects` hold the rows it exchanges."""
    row = row_of(solution, tester, to_squares)
    if row.why_not or (tester.plan and tester.plan.spectrum is not None):
        return row
    test = Examined(solution.constraints.vectors, row.null, factors)
    (doubts,) = Residuals(solution.response, solution.basis).doubts([test], subjects)
    return replace(row, doubts=tuple(doubts))


def of_design(
    solution: Solution,
    tester: Tester,
    design: Design,
    robust: bool,
    to_squares: float = 1.0,
    factors: Sequence[Factor] = (),
) -> Row:
    """Either test, with the subjects that the design of the permutations declares."""
    layout = None if tester.plan is None else tester.plan.layout
    if robust:
        return robustly(solution, tester, design, to_squares)
    return examined(solution, tester, to_squares, factors, shuffled_within(layout, design))


def robustly(solution: Solution, tester: Tester, design: Design, to_squares: float = 1.0) -> Row:
    """On whole subjects; if there are none to keep whole, the rows are checked for correlation."""
    layout = None if tester.plan is None else tester.plan.layout
    whole = kept_whole(layout, design)
    row = robust_row(solution, tester, whole, to_squares)
    if whole is not None or row.why_not:
        return row
    residuals = Residuals(solution.response, solution.basis)
    found = residuals.correlation(solution.constraints.vectors, shuffled_within(layout, design))
    return replace(row, doubts=(*row.doubts, *found))
