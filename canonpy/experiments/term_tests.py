"""Testing each source of variation of an experiment, against its own error."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from canonpy.arrays import Vector
from canonpy.engine.basis import design_basis, span
from canonpy.engine.solution import Solution
from canonpy.errors import OptionError
from canonpy.experiments import quasi_f
from canonpy.experiments.denominators import Denominators, Placement
from canonpy.experiments.mean_squares import Ratio
from canonpy.experiments.structure import Experiment, Source, is_constant
from canonpy.experiments.unit_means import Stratum, SumsOfSquares
from canonpy.inference import assumptions, asymptotic
from canonpy.inference.assumptions import Examined, Residuals
from canonpy.inference.cautions import FROZEN, NOT_ROBUST, Doubt, frozen_kind
from canonpy.inference.checked_test import examined, robustly
from canonpy.inference.pseudo_f import Tester, warn_if_frozen
from canonpy.inference.robust import robust_row
from canonpy.inference.row import Row, row_of
from canonpy.inference.subjects import ENOUGH, Subjects, kept_whole, shuffled_within
from canonpy.permutation.plan import Plan

LIKE = 0.1
"""Units are permuted if their unequal variances change F, or its Df, by no more than this share."""
FREE = ("free", "none")
"""Within and between plots: the permutations whose limit the Monte Carlo p is."""


@dataclass(frozen=True, eq=False)
class Analysis:
    experiment: Experiment
    sources: list[Source]
    tester: Tester
    ss: SumsOfSquares
    robust: bool
    to_squares: float

    @cached_property
    def denominators(self) -> Denominators:
        given = self.experiment.design.w.values
        return Denominators(self.sources, given, self.tester.response.unweighted, self.ss)

    def test(self, source: Source) -> Row:
        if why_not := self.denominators.why_not_estimable(
            source
        ):  # its sum of squares has no meaning either
            df = design_basis(source.columns, self.tester.response.weights).rank
            return Row(df, np.nan, np.nan, why_not=why_not)
        placement = self.denominators.placement(source)
        ratio, (solution, tester) = placement.ratio, self._partial(placement)
        row = row_of(solution, replace(tester, plan=None), self.to_squares)
        total = self.tester.response.space.total
        row = replace(row, share=row.squares / self.to_squares / total if total else np.nan)
        if ratio is None:
            return row.untested(self.denominators.why_no_ratio(placement))
        row = replace(row, why_not="", against=ratio.denominator, df_against=ratio.df)
        tested = self._robustly(placement, row) if self.robust else ""
        if isinstance(tested, str):
            finding = tested
            tested = self._permuted(placement, solution, tester) or self._drawn(ratio, row)
            if self.robust:
                frozen = (doubt for doubt in tested.doubts if doubt.kind is FROZEN)
                tested = replace(tested, doubts=(*frozen, Doubt(NOT_ROBUST, 0, finding)))
            elif tester.permuted != self.tester.permuted:
                how = ", and ".join(filter(None, [tested.how, "the sites have equal weights"]))
                tested = replace(tested, how=how)
        if tested.why_not:
            return replace(row.untested(tested.why_not), f=tested.f)
        return replace(
            tested,
            df=row.df,
            squares=row.squares,
            share=row.share,
            against=tested.against or row.against,
            df_against=row.df_against if np.isnan(tested.df_against) else tested.df_against,
        )

    def _partial(self, placement: Placement) -> tuple[Solution, Tester]:
        """A CCA keeps its weights, unless its test isn't exact with them: then they are equal."""
        stratum, tester, ratio = placement.stratum, self.tester, placement.ratio

        def solved(tester: Tester) -> tuple[Solution, Tester]:
            response = stratum.response(tester.response)
            solution = stratum.partial(response, placement.source, placement.before)
            return solution, replace(tester, response=response)

        solution, weighted = solved(tester)
        weights, equal = tester.response.weights, self.denominators.whole.response
        if ratio is None or tester.response is equal:
            return solution, weighted
        own = stratum.on_rows(solution.constraints.vectors, weights) * np.sqrt(weights)[:, None]
        unexpected = set(self.denominators.random) - {
            placement.source,
            *self.denominators.carried(placement),
        }
        if stratum.error is not None:  # what is finer than the units moves with them
            unexpected = {other for other in unexpected if not other.keys > stratum.error.keys}
        leaks = any(other.effects and other.effects.on(own).any() for other in unexpected)
        if self._exchangeable(placement) and not leaks:
            return solution, weighted
        return solved(replace(tester, response=equal, permuted="reduced"))

    def _exchangeable(self, placement: Placement) -> bool:
        """Whether permuting the rows of the placement's table gives the null distribution."""
        ratio = placement.ratio
        assert ratio is not None
        if placement.stratum.error is None:
            return ratio.single is not None and ratio.single.source is None
        df = asymptotic.effective_df(ratio.covariance(ratio.numerator))
        return abs(_correction(ratio) - 1) <= LIKE and df >= (1 - LIKE) * ratio.numerator.df

    def _plan(self, placement: Placement) -> Plan | None:
        """For the rows of the placement's table; None if the user's design doesn't fit them."""
        plan, error = self.tester.plan, placement.stratum.error
        if plan is None or error is None:
            return plan
        found = plan.of_units(error.units)
        if found is None and not np.ptp(error.units.sizes):
            raise OptionError(
                f"{placement.source.label} is tested by permuting the units of {error.label}, "
                "which this design or matrix for the rows doesn't keep whole. Give permutations as "
                "a count, and put blocks in the formula."
            )
        return found

    def _permuted(self, placement: Placement, solution: Solution, tester: Tester) -> Row | None:
        """Permute the rows, or the whole units of the error (Anderson & ter Braak 2003)."""
        source, error, plan = placement.source, placement.stratum.error, self._plan(placement)
        if not self._exchangeable(placement) or (plan is None and self.tester.plan is not None):
            return None
        assert placement.ratio is not None
        frozen = _frozen(plan, source, placement.stratum)
        factors, subjects = (
            self.experiment.design.term_factors(source.term),
            self._within(placement),
        )
        if error is not None:
            first = np.unique(error.units.codes, return_index=True)[1]
            factors = [factor.take(first) for factor in factors]
            subjects = subjects and replace(subjects, groups=subjects.groups.take(first))
        row = examined(solution, replace(tester, plan=plan), self.to_squares, factors, subjects)
        if row.why_not or plan is None or (null := row.null) is None:
            return row
        row, layout = replace(row, doubts=(*frozen, *row.doubts)), plan.layout
        free = layout is not None and (layout.design.within, layout.design.between) == FREE
        if free and not frozen and row.is_coarse(plan.asked):
            f = row.f * min(_correction(placement.ratio), 1)
            row = replace(row, monte_carlo=asymptotic.of_solution(solution, f, plan))
        if error is None:
            return row
        # The correction may raise p but not lower it, which would break the ties of equal orders.
        correction = _correction(placement.ratio)
        f, null = row.f * correction, null * max(correction, 1)
        p = row.p if correction >= 1 else asymptotic.p_value(f, null)
        return replace(row, f=f, p=p, null=null, how=_moved(placement, plan))

    def _drawn(self, ratio: Ratio, row: Row) -> Row:
        plan, space = self.tester.plan, self.denominators.whole.response.space
        if plan is None or not ratio.below > 0:
            stuck = "the design allows no permutation of its sites"
            return row.untested(stuck if plan is None else "its denominator has no variance")
        residual = space.compact.without(self.denominators.whole.basis)
        null = quasi_f.null_f(ratio, space, residual, plan.generator(), plan.asked)
        how = (
            f"F is {ratio.formula}, and Pr(>F) is a Monte Carlo p from the asymptotic distribution "
            "of those mean squares"
        )
        p, doubts = asymptotic.p_value(ratio.f, null), self._spreads(ratio, null)
        return replace(row, f=ratio.f, p=p, null=null, how=how, doubts=doubts)

    def _spreads(self, ratio: Ratio, null: Vector) -> tuple[Doubt, ...]:
        """Whether the units of the chief error that carry the test vary more than the others."""
        error, whole = ratio.used[0][0], self.denominators.whole
        if error.source is None:
            test = Examined(ratio.numerator.loads[-1], null)
            return tuple(Residuals(whole.response, whole.basis).doubts([test], None)[0])
        k = [source for source in self.denominators.random if source.effects].index(error.source)
        loads, left = error.loads[k], np.sum(span(error.loads[k]) ** 2, axis=1)
        if (seen := left > 1e-6).sum() < 4:
            return ()
        found = whole.response.space.explained(error.loads[-1] @ loads[seen].T)
        expected = np.einsum("ud,ud->u", loads @ ratio.covariance(error), loads)[seen]
        pull = np.sum(ratio.numerator.loads[k][seen] ** 2, axis=1)
        if not (pull.any() and expected.all()):
            return ()
        variances = np.maximum(found, 0) / expected
        return (assumptions.of_units(pull, variances, left[seen], null, error.label),)

    def _subjects(self, placement: Placement) -> list[Source]:
        """The random terms whose units hold all of a fixed term's error, and see it vary."""
        source, carried = placement.source, self.denominators.carried(placement)
        found = [
            other
            for other in self.denominators.random
            if not (source.random or is_constant(source.columns, other.units))
            and all(error.units.inside(other.units) for error in carried)
        ]
        return sorted(found, key=lambda other: (len(other.units.levels), other.sloped))

    def _within(self, placement: Placement) -> Subjects | None:
        """The smallest groups within which the ordinary test takes its rows to be independent."""
        design, plan = self.experiment.design, self.tester.plan
        if found := self._subjects(placement):
            return Subjects.of(found[-1].label, found[-1].units, design)
        if plan is None or placement.stratum.error is not None or placement.source.random:
            return None
        return shuffled_within(plan.layout, design)

    def _robustly(self, placement: Placement, row: Row) -> Row | str:
        """On whole subjects, or on the units of its one error; or why it has neither."""
        no_units = f"its error, {row.against}, has no one kind of unit to keep whole"
        source, stratum, design = placement.source, placement.stratum, self.experiment.design
        carried, tester, subjects = self.denominators.carried(placement), self.tester, None
        if found := self._subjects(placement):
            outer = next((s for s in found if len(s.units.levels) >= ENOUGH), found[-1])
            subjects = Subjects.of(outer.label, outer.units, design)
            stratum, row = (
                self.denominators.rows.without(carried),
                replace(row, against=f"within {outer.label}"),
            )
            while lost := self.denominators.loaded(stratum, source):
                stratum = stratum.without(lost)
        elif stratum.error is not None:
            if not all(other.units.inside(stratum.error.units) for other in carried):
                return no_units
            tester, row = (
                replace(tester, plan=self._plan(placement)),
                replace(row, against=stratum.error.label),
            )
        elif carried:
            return no_units
        if (plan := tester.plan) is None:
            return no_units
        tester = replace(
            tester, response=stratum.response(self.denominators.whole.response), permuted="reduced"
        )
        solution = stratum.partial(tester.response, source, stratum.adjusters(source, self.ss))
        if found or stratum.error is not None:
            tested = robust_row(solution, tester, subjects, self.to_squares)
        else:
            tested = robustly(solution, tester, design, self.to_squares)
            subjects = kept_whole(plan.layout, design)
        if failed := [doubt for doubt in tested.doubts if doubt.kind is NOT_ROBUST]:
            return failed[0].finding
        doubts = (*(_frozen(plan, source, stratum) if subjects is None else ()), *tested.doubts)
        how = tested.how if stratum.error is None else _moved(replace(placement, ratio=None), plan)
        return replace(tested, how=how, against=row.against, doubts=doubts)


def _frozen(plan: Plan | None, source: Source, stratum: Stratum) -> list[Doubt]:
    return (
        [Doubt(frozen_kind(plan), 0)]
        if warn_if_frozen(plan, source.label, stratum.blocks[source])
        else []
    )


def _correction(ratio: Ratio) -> float:
    """F over the plain ratio to its first error, which is the one whose units are permuted."""
    if ratio.single is not None or not (ratio.numerator.value and ratio.errors[0].value):
        return 1.0
    return ratio.f * ratio.errors[0].value / ratio.numerator.value


def _moved(placement: Placement, plan: Plan) -> str:
    error, ratio = placement.stratum.error, placement.ratio
    assert error is not None
    words = f"the {len(error.units.levels)} whole units of {error.label} were permuted"
    if np.ptp(error.units.sizes):
        words += ", each with the same weight"
    if plan.source.count < plan.asked:
        words += f"; all {plan.source.count + 1:,} orders were used"
    return words if ratio is None or ratio.single else f"F is {ratio.formula}, and {words}"
