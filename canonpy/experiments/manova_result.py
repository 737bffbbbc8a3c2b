"""The result of `manova`, and the tests that follow it up."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from canonpy.arrays import Mask, Vector
from canonpy.display.document import Document, Grid
from canonpy.errors import OptionError, listed
from canonpy.experiments import manova_table, mean_squares
from canonpy.experiments.betadisper import Centre, dispersion
from canonpy.experiments.betadisper_result import Dispersion, as_response
from canonpy.experiments.planned_contrasts import Weights, named_contrasts, with_contrast
from canonpy.experiments.structure import Source
from canonpy.experiments.term_tests import Analysis
from canonpy.inference.adjusted_p import Adjustment, family, pairs
from canonpy.inference.anova_result import Anova
from canonpy.inference.pseudo_f import Tester
from canonpy.inference.robust import robust_words
from canonpy.inference.row import Row, nulls, procedures, subset_tester
from canonpy.model.fit import Fit
from canonpy.permutation.plan import Plan
from canonpy.tables.variables import Factor


class MixedAnova(Anova):
    """A table of tests that each have their own denominator."""

    def _grid(self) -> Grid:
        return manova_table.grid(self.table)


class Manova(MixedAnova, kw_only=True):
    """The table of `manova`, and the tests that follow it up with the same permutation settings.

    Attributes
    ----------
    untestable
        For each term without a p-value, the reason.
    """

    untestable: dict[str, str]
    _fit: Fit
    _analysis: Analysis
    _plan: Plan

    def _full_document(self) -> Document:
        if not self._analysis.denominators.random:
            return self._document()
        return [
            *self._document(),
            Grid(self.expected, "Coefficients of the expected mean squares", ".expected"),
            Grid(self.components, "Variance components", ".components"),
        ]

    @property
    def _variances(self) -> list[str]:
        return [
            *(source.label for source in self._analysis.denominators.random),
            mean_squares.RESIDUAL,
        ]

    @property
    def expected(self) -> pd.DataFrame:
        """The coefficient of each variance (columns) in each row's expected mean square."""
        analysis = self._analysis
        rows = [
            *map(analysis.denominators.expected, analysis.sources),
            np.eye(len(self._variances))[-1],
        ]
        return pd.DataFrame(rows, self.table.index, self._variances)

    @property
    def components(self) -> pd.DataFrame:
        """The `Variance` of each random term, negative or not, and its `Share` of their sum."""
        analysis = self._analysis
        found = analysis.to_squares * mean_squares.components(
            analysis.denominators.errors, len(self._variances)
        )
        shares = found / (np.nansum(found) or np.nan)
        return pd.DataFrame({"Variance": found, "Share": shares}, self._variances)

    def contrast(self, factor: str, weights: Weights | Mapping[str, Weights]) -> Anova:
        """Test a planned contrast of a factor's levels, and its interactions, on all the sites.

        If the factor is random, the contrast is still fixed, and its error is the variation that it
        leaves: one impacted site is then set against the variation between the controls.

        Parameters
        ----------
        factor
            A factor that is a term of the model, and is nested in no other.
        weights
            They sum to 0: a dict by level, in which a missing level has 0, or a list in the order
            of the levels. Or a dict of several such, by name. P-values are not adjusted.

        Examples
        --------
        >>> m = cp.manova("dune ~ Management", dune_env, seed=1)
        >>> m.contrast("Management", {"NM": 3, "BF": -1, "HF": -1, "SF": -1}).table.index[0]
        'NM vs BF+HF+SF'
        """
        (key, levels), rows = self._fit.design.factor(factor), dict[str, Row]()
        found, planned = list[str](), named_contrasts(weights, levels)
        for name, values in planned.items():
            sources, tested = with_contrast(self._analysis.experiment, key, values, name)
            analysis = replace(self._analysis, sources=sources)
            rows |= {source.label: analysis.test(source) for source in tested}
            found += manova_table.extrapolations(analysis, tested)
        title = f"Planned contrasts of {factor}"
        sentence = f"{title} ({'; '.join(planned)}) were tested in the same model."
        methods = [*self._about.methods, " ".join([sentence, *procedures(rows)])]
        return MixedAnova(
            manova_table.table(rows),
            nulls(rows),
            self.seed,
            [title, *self._heading[1:]],
            replace(self._about, title=title, methods=methods),
            tuple(manova_table.notes(rows)),
            cautions=(*manova_table.cautions(rows), *dict.fromkeys(found)),
        )

    def dispersion(self, *factors: str, type: Centre = "median") -> Anova:
        """Test whether the cells are equally spread, which the MANOVA assumes.

        A small group lies closer to its own centre, so unequal groups are adjusted as by
        `bias_adjust` in `betadisper`. With random factors the sites aren't independent, so the
        distances are tested term by term, with the denominators and units of the MANOVA itself.

        Parameters
        ----------
        factors
            Those whose combinations are the groups; by default all the fixed ones.
        type
            The centre of a group, as in `betadisper`.
        """
        fit, experiment = self._fit, self._analysis.experiment
        tested = {key for source in experiment.sources for key in source.term}
        fixed = [key for key in experiment.factors if key in tested - experiment.random]
        keys = [fit.design.factor(name)[0] for name in factors] or fixed
        if not (keys := keys or [key for key in experiment.factors if key in tested]):
            raise OptionError("dispersions are those of groups, and this model has no factor.")
        response = replace(fit.response, space=fit.solution.partial)
        measure = "Euclidean distance" if fit.method.name == "rda" else fit.prepared.inertia
        groups, name = experiment.cells(keys), fit.design.label(tuple(keys))
        adjust = bool(np.ptp(groups.sizes)) and not experiment.random
        spread = dispersion(response, groups, name, fit.sites, type, measure, adjust)
        if not experiment.random:
            return spread._test(self._plan)
        z = spread.distances.dropna().to_numpy() / np.sqrt(self._kept_by(groups))[groups.codes]
        return self._by_term(spread, z, experiment.closure(keys))

    def _kept_by(self, groups: Factor) -> Vector:
        """The share of the variance that is left about each group's own centre.

        A group of few plots lies closer to its centre, however many samples they have.
        """
        random = [source for source in self._analysis.denominators.random if source.effects]
        variances = np.maximum(np.nan_to_num(self.components["Variance"].to_numpy()), 0)
        variances[:-1] *= [not source.sloped for source in random]
        variances[-1] = variances[-1] or 1e-9 * variances.sum() or 1
        shares = (groups.means(source.units.indicators) for source in random)
        taken = [*(np.sum(share**2, axis=1) for share in shares), 1 / groups.sizes]
        return np.asarray(1 - np.average(taken, axis=0, weights=variances))

    def _by_term(self, spread: Dispersion, z: Vector, keys: frozenset[str]) -> Anova:
        """Levene's test: the same analysis of variance, of the distances to the centres."""
        response = as_response(z)
        tester = Tester(response, "reduced", self._plan)
        analysis = replace(self._analysis, tester=tester, to_squares=response.divisor)
        rows = {s.label: analysis.test(s) for s in analysis.sources if s.keys <= keys}
        title = "Permutation tests for homogeneity of multivariate dispersions"
        heading = [
            title,
            f"Distances {spread._what}, adjusted for the groups' sizes",
            *self._plan.scheme.lines(),
        ]
        about = spread._tested(
            f"They were analysed like the response, with {self._plan.scheme.phrase()}."
        )
        notes = tuple(manova_table.notes(rows))
        return MixedAnova(manova_table.table(rows), nulls(rows), self.seed, heading, about, notes)

    def pairwise(
        self, factor: str, adjust: Adjustment = "holm", *, within: str | None = None
    ) -> Anova:
        """Test each pair of a factor's levels, by the same MANOVA on the sites of those levels.

        Parameters
        ----------
        factor
            A factor that is a term of the model.
        adjust
            As in `Ordination.pairwise`.
        within
            Another factor, to compare the pairs at each of its levels.
        """
        subsets = {
            f"{level}: {pair}" if level else pair: among & rows
            for level, rows in self._levels(within, factor).items()
            for pair, among in pairs(self._fit.design.factor(factor)[1])
        }
        title = f"Pairwise tests of {factor}" + (f" within {within}" if within else "")
        return self._follow_up(factor, subsets, adjust, title)

    def simple_effects(self, factor: str, within: str, adjust: Adjustment = "holm") -> Anova:
        """Test a factor at each level of another, as an interaction calls for.

        Parameters
        ----------
        factor
            The factor to test.
        within
            The factor at whose levels it is tested, each on its own sites.
        adjust
            As in `Ordination.pairwise`.
        """
        return self._follow_up(
            factor, self._levels(within, factor), adjust, f"Tests of {factor} within {within}"
        )

    def _levels(self, within: str | None, tested: str) -> dict[str, Mask]:
        if within is None:
            return {"": np.ones(self._fit.n, bool)}
        key, factor = self._fit.design.factor(within)
        if key == self._fit.design.factor(tested)[0]:
            raise OptionError(f"{tested} can't be tested within its own levels.")
        return {level: factor.codes == k for k, level in enumerate(factor.levels)}

    def _follow_up(
        self, name: str, subsets: dict[str, Mask], adjust: Adjustment, title: str
    ) -> Anova:
        key = self._fit.design.factor(name)[0]
        rows = {label: self._in_subset(key, among) for label, among in subsets.items()}
        errors = (row.against for row in rows.values() if row.against)
        against = sorted({"a combination" if " + " in e or " - " in e else e for e in errors})
        heading = [
            title,
            f"Model: {self._fit.call}",
            f"Tested against: {listed(against, quote=False)}" if against else "",
            robust_words(self._plan) if self._analysis.robust else "",
        ]
        about = replace(
            self._about,
            title=title,
            methods=[*self._about.methods, f"{title} repeated it on subsets of the sites."],
        )
        found = manova_table.cautions(rows)
        found += manova_table.extrapolations(
            self._analysis, self._main(self._analysis.sources, key)
        )
        return family(rows, adjust, self._plan, heading, about, found, monte_carlo=True)

    @staticmethod
    def _main(sources: list[Source], key: str) -> list[Source]:
        return [source for source in sources if source.term == (key,)]

    def _in_subset(self, key: str, among: Mask) -> Row:
        analysis = self._analysis
        experiment = analysis.experiment.keep(among) if among.any() else analysis.experiment
        main = self._main(experiment.sources, key)
        if not (main and among.any()):
            return Row(0, 0.0, 0.0, why_not="the factor has no effect of its own at these sites")
        tester = subset_tester(
            replace(analysis.tester, response=self._fit.response_at(among)), among
        )
        subset = replace(analysis, experiment=experiment, sources=experiment.sources, tester=tester)
        return subset.test(main[0])
