"""Testing one source of variation of an experiment, on the units that are exchangeable for it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from canonpy.arrays import Matrix
from canonpy.engine.basis import Basis, design_basis
from canonpy.engine.response import Response
from canonpy.engine.solution import Solution
from canonpy.errors import OptionError, listed
from canonpy.inference.experiment import Experiment, Source
from canonpy.inference.ftest import Tester, warn_if_frozen
from canonpy.inference.pairwise import Row, row_of

SumsOfSquares = Literal[1, 2, 3]


@dataclass(frozen=True, eq=False)
class Tested:
    """A row of a MANOVA table."""

    row: Row
    against: str = ""
    df_against: int | None = None
    units: int | None = None  # how many were permuted, if not the rows


@dataclass(frozen=True, eq=False)
class Analysis:
    experiment: Experiment
    tester: Tester
    ss: SumsOfSquares
    to_squares: float

    def test(self, source: Source) -> Tested:
        experiment = self.experiment
        blocks = {other: other.columns for other in experiment.sources}
        solution = self._partial(self.tester.response, blocks, experiment.design.w.values, source)
        components, against = experiment.components(source), experiment.denominator(source)
        if against is not None:
            why_not = self._why_no_units(against) or self._why_not_estimable(source, against)
            if not why_not:
                return self._on_units(source, against)
        elif components:
            mixed = listed(sorted(other.label for other in components), quote=False)
            why_not = f"no one mean square has the expectation of its error, which mixes {mixed}"
        else:
            why_not = self._why_not_estimable(source, None)
            if not (why_not or solution.df_residual):
                why_not = "there is no replication, so no residual is left to test it against"
        if why_not:
            row = row_of(solution, replace(self.tester, plan=None), self.to_squares)
            if self._why_not_estimable(source, None):  # its sum of squares has no meaning either
                df = design_basis(source.columns, self.tester.response.weights).rank
                row = Row(df, np.nan, np.nan)
            return Tested(replace(row, f=np.nan, null=None, why_not=why_not))
        warn_if_frozen(self.tester.plan, source.label, source.columns)
        row = row_of(solution, self.tester, self.to_squares)
        return Tested(row) if row.why_not else Tested(row, "Residual", solution.df_residual)

    def _partial(
        self, response: Response, blocks: Mapping[Source, Matrix], given: Matrix, source: Source
    ) -> Solution:
        """The partial model whose constraints are what `source` adds, by the type of its SS."""
        order = list(blocks)
        before = {
            1: order[: order.index(source)],
            2: [other for other in order if not other.keys >= source.keys],
            3: [other for other in order if other is not source],
        }[self.ss]
        weights = response.weights
        earlier = design_basis(np.hstack([given, *(blocks[other] for other in before)]), weights)
        own = design_basis(blocks[source], weights, earlier.vectors)
        rest = [blocks[other] for other in order if other is not source and other not in before]
        known = np.hstack([earlier.vectors, own.vectors])
        later = design_basis(np.hstack([given[:, :0], *rest]), weights, known)
        others = np.hstack([earlier.vectors, later.vectors])
        return Solution(response, Basis(others, np.arange(others.shape[1])), own)

    def _why_not_estimable(self, source: Source, against: Source | None) -> str:
        for other in self.experiment.sources if self.ss == 3 else ():
            if (
                other.keys > source.keys
                and other.empty
                and not (against and other.keys >= against.keys)
            ):
                return (
                    f"{other.label} has empty cells ({listed(other.empty, quote=False)}), so sums "
                    "of squares of type 3 have no meaning for it; ss=2 tests it without the "
                    "interaction"
                )
        return ""

    def _why_no_units(self, against: Source) -> str:
        experiment = self.experiment
        if not against.keys <= experiment.factors.keys():
            return f"its error is the random slope {against.label}, which has no units to permute"
        units = experiment.cells(against.keys)
        uneven = np.ptp(units.sizes) > 0 or any(
            np.abs(units.indicators.T @ other.columns).max(initial=0) > 1e-9
            for other in experiment.sources
            if other.keys <= experiment.factors.keys() and not other.keys <= against.keys
        )
        return bool(uneven) * (
            f"its error is {against.label}, whose units are not balanced, so no exact denominator "
            "exists; analyse one mean for each unit, or balance them"
        )

    def _on_units(self, source: Source, against: Source) -> Tested:
        """Permute the whole units of the denominator (Anderson & ter Braak 2003).

        In the table of their means that term is the residual, so this is an ordinary partial test.
        """
        experiment, response, plan = self.experiment, self.tester.response, self.tester.plan
        if plan is not None and not plan.free:
            raise OptionError(
                f"{source.label} is tested by permuting the units of {against.label}, which a "
                "design or matrix for the rows can't describe. Give permutations as a count, and "
                "put blocks in the formula."
            )
        units = experiment.cells(against.keys)
        averaging = units.indicators / units.sizes
        blocks = {
            other: _means(averaging, centred.columns)
            for other, centred in zip(
                experiment.sources, experiment.centred_within(against).sources, strict=True
            )
            if not other.keys >= against.keys or other is source
        }
        means = _unit_response(response, averaging)
        solution = self._partial(
            means, blocks, _means(averaging, experiment.design.w.values), source
        )
        tester = Tester(means, self.tester.permuted, plan and plan.of_units(len(units.levels)))
        row = row_of(solution, tester, self.to_squares)
        row = replace(row, share=row.squares / self.to_squares / response.space.total)
        if not solution.df_residual:
            row = replace(row, why_not=f"its error, {against.label}, has no degrees of freedom")
        return (
            Tested(row)
            if row.why_not
            else Tested(row, against.label, solution.df_residual, len(units.levels))
        )


def _means(averaging: Matrix, columns: Matrix) -> Matrix:
    """Unit means of the columns; those that balance out within units are exactly zero."""
    means = averaging.T @ columns
    return np.asarray(
        means * (np.ptp(means, axis=0) > 1e-12 * np.abs(columns).max(axis=0, initial=0))
    )


def _unit_response(response: Response, averaging: Matrix) -> Response:
    """The unweighted mean of each unit, with the weight that such a mean has."""
    contrasts = averaging / np.sqrt(response.weights)[:, None]
    lengths = np.linalg.norm(contrasts, axis=0)
    weights = lengths**-2 / (lengths**-2).sum()
    space = response.space.onto(contrasts / lengths).without(np.sqrt(weights)[:, None])
    return Response(space, weights, response.divisor)
