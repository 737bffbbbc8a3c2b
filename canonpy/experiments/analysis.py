"""Testing each source of variation of an experiment, against its own error."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from canonpy.arrays import Matrix, Vector
from canonpy.engine.basis import complement, design_basis
from canonpy.engine.solution import Solution
from canonpy.errors import OptionError, listed
from canonpy.experiments import quasi_f
from canonpy.experiments.mean_squares import MeanSquare, Ratio, combination
from canonpy.experiments.strata import Stratum, SumsOfSquares
from canonpy.experiments.structure import Experiment, Source, is_constant
from canonpy.inference import asymptotic
from canonpy.inference.cautions import NOT_ROBUST, Doubt
from canonpy.inference.examine import examined
from canonpy.inference.ftest import Tester, warn_if_frozen
from canonpy.inference.robust import robust_row
from canonpy.inference.row import Row, row_of
from canonpy.inference.subjects import ENOUGH, Subjects, kept_whole, shuffled_within
from canonpy.permutation.plan import Plan

LIKE = 0.1
"""Units are permuted if their unequal variances change F, or its Df, by no more than this share."""


@dataclass(frozen=True, eq=False)
class Setting:
    """Where a source is tested, and against what. All of it holds for equal weights."""

    source: Source
    stratum: Stratum
    before: list[Source]  # what its sum of squares is adjusted for
    numerator: MeanSquare | None  # None if it has no degrees of freedom
    ratio: Ratio | None  # None if no combination of errors has its expectation


@dataclass(frozen=True, eq=False)
class Analysis:
    experiment: Experiment
    sources: list[Source]
    tester: Tester
    ss: SumsOfSquares
    robust: bool
    to_squares: float
    _settings: dict[Source, Setting] = field(default_factory=dict, init=False)

    @cached_property
    def random(self) -> list[Source]:
        return [source for source in self.sources if source.random]

    @cached_property
    def _rows(self) -> Stratum:
        return Stratum({s: s.columns for s in self.sources}, self.experiment.design.w.values)

    @cached_property
    def _whole(self) -> Solution:
        """The whole model, under equal weights."""
        columns = np.hstack([source.columns for source in self.sources])
        return Solution.of(self.tester.response.unweighted, columns, self._rows.given)

    @cached_property
    def errors(self) -> list[MeanSquare]:
        """The mean squares that are free of fixed effects: of the residual and the random terms."""
        rows, whole, found = self._rows, self._whole, []
        if whole.df_residual:
            found.append(MeanSquare.of_residual(whole.inertia[3], whole.df_residual, self.random))
        for source in self.random:
            own = rows.own(source, rows.adjusters(source, 3 if self.ss == 3 else 2))
            found += filter(None, [self._mean_square(source, own)])
        return found

    def _mean_square(self, source: Source, contrasts: Matrix) -> MeanSquare | None:
        space = self._whole.response.space
        return MeanSquare.of(source, contrasts, space, self.random) if contrasts.size else None

    def setting(self, source: Source) -> Setting:
        """Among the means of its error's units if one random term leads, or else among the rows."""
        if source not in self._settings:
            before = self._rows.adjusters(source, self.ss)
            numerator = self._mean_square(source, self._rows.own(source, before))
            rows = Setting(source, self._rows, before, numerator, None)
            holding = [
                error
                for error in sorted(self._carried(rows), key=lambda error: len(error.units.levels))
                if not error.sloped and is_constant(source.columns, error.units)
            ]
            on_units = filter(None, (self._on_units(source, error) for error in holding))
            found = next(on_units, None) or replace(rows, ratio=self._ratio(numerator, self.errors))
            self._settings[source] = found
        return self._settings[source]

    def _carried(self, setting: Setting) -> list[Source]:
        """The other random terms in the expected mean square."""
        expected = () if setting.numerator is None else setting.numerator.expected
        pairs = zip(self.random, expected, strict=False)
        return [other for other, size in pairs if size and other is not setting.source]

    def _ratio(self, numerator: MeanSquare | None, errors: list[MeanSquare]) -> Ratio | None:
        if numerator is None:
            return None
        errors = [error for error in errors if error.source is not numerator.source]
        among = np.array([*(other is not numerator.source for other in self.random), True])
        weights = combination(numerator.expected, errors, among)
        return None if weights is None else Ratio(numerator, errors, weights, among)

    def _on_units(self, source: Source, error: Source) -> Setting | None:
        """The test among the units of `error`, if that term is most of the denominator."""
        stratum, response = self._rows.of_units(error, source, self.ss), self._whole.response
        before = stratum.adjusters(source, self.ss)
        solution = stratum.partial(stratum.response(response), source, before)
        model = np.hstack([np.sqrt(solution.response.weights)[:, None], solution.basis])
        own, rest = solution.constraints.vectors, complement(model, np.eye(len(model)))
        numerator = self._mean_square(source, stratum.on_rows(own, response.weights))
        below = self._mean_square(error, stratum.on_rows(rest, response.weights))
        if below is None:
            return None
        ratio = self._ratio(numerator, [below, *(e for e in self.errors if e.source is not error)])
        if ratio is None:
            return None
        rivals = [abs(w) for e, w in ratio.used if e.source not in (error, None)]
        leads = ratio.weights[0] > 0.5 > max(rivals, default=0)
        return Setting(source, stratum, before, numerator, ratio) if leads else None

    def test(self, source: Source) -> Row:
        if why_not := self._why_not_estimable(source):  # its sum of squares has no meaning either
            df = design_basis(source.columns, self.tester.response.weights).rank
            return Row(df, np.nan, np.nan, why_not=why_not)
        setting = self.setting(source)
        ratio, (solution, tester) = setting.ratio, self._partial(setting)
        row = row_of(solution, replace(tester, plan=None), self.to_squares)
        total = self.tester.response.space.total
        row = replace(row, share=row.squares / self.to_squares / total if total else np.nan)
        if ratio is None:
            return row.untested(self._why_no_ratio(setting))
        row = replace(row, why_not="", against=ratio.denominator, df_against=ratio.df)
        tested = self._robustly(setting, row) if self.robust else None
        if tested is None:
            tested = self._permuted(setting, solution, tester) or self._drawn(ratio, row)
            if self.robust:
                finding = f"its error, {row.against}, has no one kind of unit to keep whole"
                tested = replace(tested, doubts=(Doubt(NOT_ROBUST, 0, finding),))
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

    def _partial(self, setting: Setting) -> tuple[Solution, Tester]:
        """A CCA keeps its weights, unless its test isn't exact with them: then they are equal."""
        stratum, tester, ratio = setting.stratum, self.tester, setting.ratio

        def solved(tester: Tester) -> tuple[Solution, Tester]:
            response = stratum.response(tester.response)
            solution = stratum.partial(response, setting.source, setting.before)
            return solution, replace(tester, response=response)

        solution, weighted = solved(tester)
        weights, equal = tester.response.weights, self._whole.response
        if ratio is None or tester.response is equal:
            return solution, weighted
        own = stratum.on_rows(solution.constraints.vectors, weights) * np.sqrt(weights)[:, None]
        unexpected = set(self.random) - {setting.source, *self._carried(setting)}
        if stratum.error is not None:  # what is finer than the units moves with them
            unexpected = {other for other in unexpected if not other.keys > stratum.error.keys}
        leaks = any(other.effects and other.effects.on(own).any() for other in unexpected)
        if self._exchangeable(setting) and not leaks:
            return solution, weighted
        return solved(replace(tester, response=equal, permuted="reduced"))

    def _exchangeable(self, setting: Setting) -> bool:
        """Whether permuting the rows of the setting's table gives the null distribution."""
        ratio = setting.ratio
        assert ratio is not None
        if setting.stratum.error is None:
            return ratio.single is not None and ratio.single.source is None
        df = asymptotic.effective_df(ratio.covariance(ratio.numerator))
        return abs(_correction(ratio) - 1) <= LIKE and df >= (1 - LIKE) * ratio.numerator.df

    def _plan(self, setting: Setting) -> Plan | None:
        """For the rows of the setting's table; None if the user's design doesn't fit them."""
        plan, error = self.tester.plan, setting.stratum.error
        if plan is None or error is None:
            return plan
        found = plan.of_units(error.units)
        if found is None and not np.ptp(error.units.sizes):
            raise OptionError(
                f"{setting.source.label} is tested by permuting the units of {error.label}, which "
                "this design or matrix for the rows doesn't keep whole. Give permutations as a "
                "count, and put blocks in the formula."
            )
        return found

    def _permuted(self, setting: Setting, solution: Solution, tester: Tester) -> Row | None:
        """Permute the rows, or the whole units of the error (Anderson & ter Braak 2003)."""
        source, error, plan = setting.source, setting.stratum.error, self._plan(setting)
        if not self._exchangeable(setting) or (plan is None and self.tester.plan is not None):
            return None
        assert setting.ratio is not None
        warn_if_frozen(plan, source.label, setting.stratum.blocks[source])
        factors, subjects = self.experiment.design.term_factors(source.term), self._within(setting)
        if error is not None:
            first = np.unique(error.units.codes, return_index=True)[1]
            factors = [factor.take(first) for factor in factors]
            subjects = subjects and replace(subjects, groups=subjects.groups.take(first))
        row = examined(solution, replace(tester, plan=plan), self.to_squares, factors, subjects)
        if row.why_not or plan is None or (null := row.null) is None:
            return row
        if row.is_coarse(plan.asked):
            f = row.f * min(_correction(setting.ratio), 1)
            row = replace(row, monte_carlo=asymptotic.of_solution(solution, f, plan))
        if error is None:
            return row
        # The correction may raise p but not lower it, which would break the ties of equal orders.
        correction = _correction(setting.ratio)
        f, null = row.f * correction, null * max(correction, 1)
        p = row.p if correction >= 1 else asymptotic.p_value(f, null)
        return replace(row, f=f, p=p, null=null, how=_moved(setting, plan))

    def _drawn(self, ratio: Ratio, row: Row) -> Row:
        plan, space = self.tester.plan, self._whole.response.space
        if plan is None or not ratio.below > 0:
            stuck = "the design allows no permutation of its sites"
            return row.untested(stuck if plan is None else "its denominator has no variance")
        residual = space.compact.without(self._whole.basis)
        null = quasi_f.null_f(ratio, space, residual, plan.generator(), plan.asked)
        how = (
            f"F is {ratio.formula}, and Pr(>F) is a Monte Carlo p from the asymptotic distribution "
            "of those mean squares"
        )
        return replace(row, f=ratio.f, p=asymptotic.p_value(ratio.f, null), null=null, how=how)

    def _subjects(self, setting: Setting) -> list[Source]:
        """The random terms whose units hold all of a fixed term's error, and see it vary."""
        source, carried = setting.source, self._carried(setting)
        found = [
            other
            for other in self.random
            if not (source.random or is_constant(source.columns, other.units))
            and all(error.units.inside(other.units) for error in carried)
        ]
        return sorted(found, key=lambda other: (len(other.units.levels), other.sloped))

    def _within(self, setting: Setting) -> Subjects | None:
        """The smallest groups within which the ordinary test takes its rows to be independent."""
        design, plan = self.experiment.design, self.tester.plan
        if found := self._subjects(setting):
            return Subjects.of(found[-1].label, found[-1].units, design)
        if plan is None or setting.stratum.error is not None or setting.source.random:
            return None
        return shuffled_within(plan.layout, design)

    def _robustly(self, setting: Setting, row: Row) -> Row | None:
        """On whole subjects, or on the units of its one error; None if it has neither."""
        source, stratum, design = setting.source, setting.stratum, self.experiment.design
        carried, tester, subjects = self._carried(setting), self.tester, None
        if found := self._subjects(setting):
            outer = next((s for s in found if len(s.units.levels) >= ENOUGH), found[-1])
            subjects = Subjects.of(outer.label, outer.units, design)
            stratum, row = (
                self._rows.without(carried),
                replace(row, against=f"within {outer.label}"),
            )
            while lost := self._loaded(stratum, source):
                stratum = stratum.without(lost)
        elif stratum.error is not None:
            if not all(other.units.inside(stratum.error.units) for other in carried):
                return None
            tester, row = (
                replace(tester, plan=self._plan(setting)),
                replace(row, against=stratum.error.label),
            )
        elif carried:
            return None
        elif tester.plan is not None:
            subjects = kept_whole(tester.plan.layout, design)
        if (plan := tester.plan) is None:
            return None
        tester = replace(
            tester, response=stratum.response(self._whole.response), permuted="reduced"
        )
        solution = stratum.partial(tester.response, source, stratum.adjusters(source, self.ss))
        if subjects is None:
            warn_if_frozen(tester.plan, source.label, stratum.blocks[source])
        tested = robust_row(solution, tester, subjects, self.to_squares)
        if tested.doubts and found:  # the ordinary test of these rows would lack its error
            return None
        how = tested.how if stratum.error is None else _moved(replace(setting, ratio=None), plan)
        return replace(tested, how=how, against=row.against)

    def _loaded(self, stratum: Stratum, source: Source) -> list[Source]:
        """The random terms of a table of rows that are in the expected mean square of `source`."""
        own = stratum.own(source, stratum.adjusters(source, self.ss))
        return [other for other in stratum.blocks if other.effects and other.effects.on(own).any()]

    def _why_not_estimable(self, source: Source) -> str:
        for other in self.sources if self.ss == 3 else ():
            if other.keys > source.keys and other.empty and not other.random:
                return (
                    f"{other.label} has empty cells ({listed(other.empty, quote=False)}), so sums "
                    "of squares of type 3 have no meaning for it; ss=2 tests it without the "
                    "interaction"
                )
        return ""

    def _why_no_ratio(self, setting: Setting) -> str:
        if setting.numerator is None:
            return "it adds nothing to the other terms"
        known = {error.source for error in self.errors}
        if lacking := [other.label for other in self._carried(setting) if other not in known]:
            return f"its error, {listed(lacking, quote=False)}, has no degrees of freedom"
        if not self._whole.df_residual:
            return "there is no replication, so no residual is left to test it against"
        return "its effects can't be told apart from those of the other random terms"

    def expected(self, source: Source) -> Vector:
        """The coefficients of the variances in its expected mean square."""
        numerator = None if self._why_not_estimable(source) else self.setting(source).numerator
        return np.full(len(self.random) + 1, np.nan) if numerator is None else numerator.expected


def _correction(ratio: Ratio) -> float:
    """F over the plain ratio to its first error, which is the one whose units are permuted."""
    if ratio.single is not None or not (ratio.numerator.value and ratio.errors[0].value):
        return 1.0
    return ratio.f * ratio.errors[0].value / ratio.numerator.value


def _moved(setting: Setting, plan: Plan) -> str:
    error, ratio = setting.stratum.error, setting.ratio
    assert error is not None
    words = f"the {len(error.units.levels)} whole units of {error.label} were permuted"
    if np.ptp(error.units.sizes):
        words += ", each with the same weight"
    if plan.source.count < plan.asked:
        words += f"; all {plan.source.count + 1:,} orders were used"
    return words if ratio is None or ratio.single else f"F is {ratio.formula}, and {words}"
