"""`manova`: multivariate analysis of variance by RDA, CCA or db-RDA."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from canonpy.arrays import Mask, TableLike
from canonpy.community.dissimilarity import Dissimilarity
from canonpy.display.document import Grid
from canonpy.display.result import Account
from canonpy.errors import OptionError, listed
from canonpy.formula.names import Context
from canonpy.formula.rows import NaAction
from canonpy.formula.specification import Settings, specify, two_sided
from canonpy.inference import describe
from canonpy.inference.dispersion import Centre, Dispersion, as_response, dispersion
from canonpy.inference.experiment import Experiment
from canonpy.inference.ftest import Tester
from canonpy.inference.pairwise import Adjustment, Row, family, nulls, pairs, reasons, subset_tester
from canonpy.inference.sources import Analysis, SumsOfSquares, Tested
from canonpy.inference.tables import Anova
from canonpy.model.fit import Fit
from canonpy.model.methods import MethodName, method_named
from canonpy.options import checked
from canonpy.permutation.plan import Permutations, Plan, Seed, plan
from canonpy.permutation.workers import Workers


class Manova(Anova, kw_only=True):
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

    def _grid(self) -> Grid:
        table = self.table
        df = (
            f" ({df:.0f})" if name else ""
            for name, df in table[["Denominator", "DenDf"]].to_numpy()
        )
        shown = table.drop(columns=["Denominator", "DenDf"])
        return Grid(shown.assign(**{"Denominator (Df)": table["Denominator"] + list(df)}), most=60)

    def dispersion(self, *factors: str, type: Centre = "median") -> Anova:
        """Test whether the cells are equally spread, which the MANOVA assumes.

        With random factors the sites aren't independent, so the distances to the centres are
        tested term by term, with the denominators and units of the MANOVA itself.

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
        spread = dispersion(response, groups, name, fit.sites, type, measure)
        return (
            self._by_term(spread, experiment.closure(keys))
            if experiment.random
            else spread._test(self._plan)
        )

    def _by_term(self, spread: Dispersion, keys: frozenset[str]) -> Anova:
        """Levene's test: the same analysis of variance, of the distances to the centres."""
        response = as_response(spread.distances.to_numpy())
        tester = Tester(response, "reduced", self._plan)
        analysis = replace(self._analysis, tester=tester, to_squares=response.divisor)
        tested = {s.label: analysis.test(s) for s in analysis.experiment.sources if s.keys <= keys}
        rows = {label: one.row for label, one in tested.items()}
        title = "Permutation tests for homogeneity of multivariate dispersions"
        heading = [title, f"Distances {spread._what}", *self._plan.scheme.lines()]
        about = spread._tested(
            f"They were analysed like the response, with {self._plan.scheme.phrase()}."
        )
        notes = (*reasons(rows), *_unit_notes(tested, self._plan))
        return Anova(_table(tested), nulls(rows), self.seed, heading, about, notes)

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
        title = f"Pairwise tests of {factor}" + f" within {within}" * bool(within)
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
        against = sorted({tested.against for tested in rows.values() if tested.against})
        heading = [
            title,
            f"Model: {self._fit.call}",
            f"Tested against: {listed(against, quote=False)}" * bool(against),
        ]
        about = replace(
            self._about,
            title=title,
            methods=[*self._about.methods, f"{title} repeated it on subsets of the sites."],
        )
        return family(
            {label: t.row for label, t in rows.items()}, adjust, self._plan, heading, about
        )

    def _in_subset(self, key: str, among: Mask) -> Tested:
        analysis = self._analysis
        experiment = analysis.experiment.keep(among) if among.any() else analysis.experiment
        source = next((source for source in experiment.sources if source.term == (key,)), None)
        if source is None or not among.any():
            why_not = "the factor has no effect of its own at these sites"
            return Tested(Row(0, 0.0, 0.0, why_not=why_not))
        tester = subset_tester(
            replace(analysis.tester, response=self._fit.response_at(among)), among
        )
        return replace(analysis, experiment=experiment, tester=tester).test(source)


@checked
def manova(
    formula: str,
    data: TableLike = None,
    *,
    random: str | Iterable[str] = (),
    ss: SumsOfSquares = 3,
    method: MethodName = "rda",
    distance: Dissimilarity | None = None,
    binary: bool | None = None,
    scale: bool = False,
    subset: TableLike = None,
    na_action: NaAction = "fail",
    context: Context = None,
    permutations: Permutations = 999,
    seed: Seed = None,
    strata: TableLike = None,
    workers: Workers = None,
    progress: bool = True,
) -> Manova:
    """Test each term of an experiment in a partial model, with Helmert-coded factors.

    Parameters
    ----------
    formula
        Crossed (`a * b`) and nested (`a / b`) factors, covariates and `Condition()`. A factor
        whose levels each occur under one level of another is taken as nested in it.
    random
        The random factors. Each F then gets its denominator from the expected mean squares of
        the restricted model, and the units of that denominator are permuted.
    ss
        The type of the sums of squares, which matters in unbalanced designs: each term after all
        others (3), after those that don't contain it (2), or after those before it (1).
    method
        `"rda"`, `"cca"` or `"dbrda"`.
    distance, binary
        For `"dbrda"` of a table, as in `vegdist`.
    data, scale, subset, na_action, context
        As in `rda`.
    permutations, seed, strata, workers, progress
        As in `Ordination.anova`.

    Examples
    --------
    >>> m = cp.manova("pyrifos ~ dose * week + ditch", pyrifos_env, random="ditch", permutations=99)
    >>> m.table["Denominator"].tolist()[:4]
    ['ditch', 'Residual', 'Residual', 'Residual']

    References
    ----------
    Legendre & Anderson (1999), Ecological Monographs 69, 1-24.
    Anderson & ter Braak (2003), Journal of Statistical Computation and Simulation 73, 85-113.
    """
    spec = specify(two_sided(formula), data, Settings(subset, na_action, "helmert", context))
    if not spec.design.terms.constraints:
        raise OptionError("the formula has no term to test.")
    resolved = plan(spec.sites, permutations, seed, strata, workers, progress)
    kind = "dbrda" if method == "rda" and hasattr(spec.response, "method") else method
    fit = Fit.of(method_named(kind, scale=scale, distance=distance, binary=binary), spec)
    names = [random] if isinstance(random, str) else list(random)
    experiment = Experiment(spec.design, frozenset(spec.design.factor(name)[0] for name in names))
    covariates = [key for key in spec.design.terms.nodes if key not in experiment.factors]
    analysis = Analysis(
        experiment, Tester(fit.response, fit.method.permuted, resolved), ss, fit.to_squares
    )
    tested = {source.label: analysis.test(source) for source in experiment.sources}
    rows = {label: one.row for label, one in tested.items()}
    heading = [
        f"MANOVA by {fit.method.name}, with sums of squares of type {ss}",
        f"Model: {spec.formula}",
        f"Random: {', '.join(names)}" * bool(names),
        f"Covariates: {', '.join(covariates)}" * bool(covariates),
        *(f"Nested: {line}" for line in _nesting(experiment)),
        f"Inertia is {fit.prepared.inertia}." * (fit.method.name != "rda" or scale),
        f"Permuted: residuals of {'each term' if fit.method.unimodal else 'the response'} on the "
        "other terms",
        "Whole units are permuted where the denominator is a term"
        * any(t.units for t in tested.values()),
        *resolved.scheme.lines(),
    ]
    return Manova(
        _table(tested | {"Residual": _residual(fit)}),
        nulls(rows),
        resolved.seed,
        heading,
        _account(fit, analysis, resolved, tested),
        (
            *reasons(rows),
            *_unit_notes(tested, resolved),
            *_cautions(experiment),
            *fit.sites.notes(),
        ),
        untestable={label: row.why_not for label, row in rows.items() if row.why_not},
        _fit=fit,
        _analysis=analysis,
        _plan=resolved,
    )


def _residual(fit: Fit) -> Tested:
    total, *_, rest = fit.solution.inertia
    return Tested(Row(fit.solution.df_residual, rest * fit.to_squares, rest / (total or np.nan)))


def _table(tested: dict[str, Tested]) -> pd.DataFrame:
    table = pd.DataFrame([one.row.numbers for one in tested.values()], list(tested))
    return table.assign(
        Denominator=[one.against for one in tested.values()],
        DenDf=np.array([one.df_against for one in tested.values()], dtype=float),
    )


def _nesting(experiment: Experiment) -> list[str]:
    label = experiment.design.label
    nested = ((key, parents) for key, parents in experiment.parents.items() if parents)
    return [f"{label((key,))} in {label(tuple(sorted(parents)))}" for key, parents in nested]


def _unit_notes(tested: dict[str, Tested], resolved: Plan) -> list[str]:
    notes = []
    for label, one in tested.items():
        if one.units and one.row.null is not None:
            few = len(one.row.null) < resolved.source.count
            exact = f"; all {len(one.row.null) + 1:,} orders were used" * few
            notes.append(
                f"For {label}, the {one.units} whole units of {one.against} were permuted{exact}."
            )
    return notes


def _cautions(experiment: Experiment) -> list[str]:
    tested = {key for source in experiment.sources for key in source.term}
    return [
        f"{key} is nested but fixed. If its levels are replicates, add it to random=."
        for key, parents in experiment.parents.items()
        if parents & tested and key in tested & experiment.factors.keys() - experiment.random
    ]


def _account(fit: Fit, analysis: Analysis, resolved: Plan, tested: dict[str, Tested]) -> Account:
    sentences, sources = describe.response(fit)
    first = (
        f"The model {fit.spec.formula} was analysed by {fit.method.titles[0]}, with Helmert "
        f"coding and sums of squares of type {analysis.ss}."
    )
    about = Account("", [first, *sentences], ["legendre1999", *sources])
    what = "Each term was tested, with all the others as conditions,"
    about = describe.tested(about, "MANOVA", what, resolved.scheme, fit.method.permuted, True)
    untested = reasons({label: one.row for label, one in tested.items()})
    about = replace(about, methods=[*about.methods, *untested])
    if not (random := analysis.experiment.random):
        return about
    sentence = (
        f"With {listed(sorted(random), quote=False)} random, denominators followed the expected "
        "mean squares of the restricted model."
    )
    methods = [*about.methods, sentence, *_unit_notes(tested, resolved)]
    return replace(about, methods=methods, sources=[*about.sources, "anderson2003"])
