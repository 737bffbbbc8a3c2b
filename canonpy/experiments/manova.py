"""`manova`: multivariate analysis of variance by RDA, CCA or db-RDA."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from canonpy.arrays import TableLike
from canonpy.community.dissimilarity import Dissimilarity
from canonpy.display.result import Account
from canonpy.errors import OptionError, listed
from canonpy.experiments import manova_table
from canonpy.experiments.manova_result import Manova
from canonpy.experiments.mean_squares import RESIDUAL
from canonpy.experiments.structure import Experiment
from canonpy.experiments.term_tests import Analysis
from canonpy.experiments.unit_means import SumsOfSquares
from canonpy.formula.lookup import Context
from canonpy.formula.rows import NaAction
from canonpy.formula.specification import Settings, specify, two_sided
from canonpy.inference import methods_text
from canonpy.inference.cautions import of_plots
from canonpy.inference.pseudo_f import Tester
from canonpy.inference.robust import robust_words
from canonpy.inference.row import Row, nulls, procedures, reasons
from canonpy.model.fit import Fit
from canonpy.model.methods import MethodName, method_named
from canonpy.options import checked
from canonpy.parallel import Workers
from canonpy.permutation.plan import Permutations, Plan, Seed, groups_in, plan
from canonpy.tables.variables import Square


@checked
def manova(
    formula: str,
    data: TableLike = None,
    *,
    random: str | Iterable[str] = (),
    ss: SumsOfSquares = 3,
    robust: bool = False,
    method: MethodName = "rda",
    distance: Dissimilarity | None = None,
    binary: bool | None = None,
    pseudocount: float = 0,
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
        the restricted model, which are computed from the design, balanced or not.
    ss
        The type of the sums of squares, which matters in unbalanced designs: each term after all
        others (3), after those that don't contain it (2), or after those before it (1).
    robust
        Whether to assume neither equal spreads nor independence within a random unit. Use it for
        repeated measures. The tests that follow up the table are then robust too.
    method
        `"rda"`, `"cca"` or `"dbrda"`.
    distance, binary, pseudocount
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
    Anderson, Walsh, Clarke, Gorley & Guerra-Castro (2017), Australian & New Zealand Journal of
    Statistics 59, 57-79.
    """
    spec = specify(two_sided(formula), data, Settings(subset, na_action, "helmert", context))
    if not spec.design.terms.constraints:
        raise OptionError("the formula has no term to test.")
    spec = spec.with_groups(groups_in(permutations, strata))
    resolved = plan(spec.sites, permutations, seed, strata, workers, progress)
    kind = "dbrda" if method == "rda" and isinstance(spec.response, Square) else method
    names = [random] if isinstance(random, str) else list(random)
    experiment = Experiment.of(spec.design, frozenset(spec.design.factor(n)[0] for n in names))
    spec = replace(spec, design=experiment.design)
    fit = Fit.of(
        method_named(kind, scale=scale, distance=distance, binary=binary, pseudocount=pseudocount),
        spec,
    )
    tester = Tester(fit.response, fit.method.permuted, resolved)
    analysis = Analysis(experiment, experiment.sources, tester, ss, robust, fit.to_squares)
    rows = {source.label: analysis.test(source) for source in analysis.sources}
    total, *_, rest = fit.solution.inertia
    residual = Row(fit.solution.df_residual, rest * fit.to_squares, rest / (total or np.nan))
    cautions = [
        *manova_table.cautions(rows),
        *manova_table.extrapolations(analysis, analysis.sources),
        *of_plots(spec.design, resolved),
        *_pseudoreplication(experiment, rows),
    ]
    return Manova(
        manova_table.table(rows | {RESIDUAL: residual}),
        nulls(rows),
        resolved.seed,
        _heading(fit, analysis, resolved, names, scale),
        _account(fit, analysis, resolved, rows),
        (*manova_table.notes(rows), *fit.sites.notes()),
        cautions=tuple(cautions),
        untestable={label: row.why_not for label, row in rows.items() if row.why_not},
        _fit=fit,
        _analysis=analysis,
        _plan=resolved,
    )


def _heading(
    fit: Fit, analysis: Analysis, resolved: Plan, random: list[str], scale: bool
) -> list[str]:
    experiment, label = analysis.experiment, fit.design.label
    covariates = [key for key in fit.design.terms.nodes if key not in experiment.factors]
    nested = ((key, parents) for key, parents in experiment.parents.items() if parents)
    moved = "each term" if fit.method.unimodal and not analysis.robust else "the response"
    return [
        f"MANOVA by {fit.method.name}, with sums of squares of type {analysis.ss}",
        f"Model: {fit.spec.formula}",
        f"Random: {', '.join(random)}" if random else "",
        f"Covariates: {', '.join(covariates)}" if covariates else "",
        *(f"Nested: {label((key,))} in {label(tuple(sorted(own)))}" for key, own in nested),
        f"Inertia is {fit.prepared.inertia}." if fit.method.name != "rda" or scale else "",
        f"Permuted: residuals of {moved} on the other terms",
        robust_words(resolved) if analysis.robust else "",
        "The sites have equal weights in F" if analysis.robust and fit.method.unimodal else "",
        *resolved.scheme.lines(),
    ]


def _pseudoreplication(experiment: Experiment, rows: dict[str, Row]) -> list[str]:
    """If the levels of a nested, fixed factor differ, the rows aren't replicates of its parents."""
    tested = {key for source in experiment.sources for key in source.term}
    found = []
    for key, parents in experiment.parents.items():
        keys = experiment.closure([key])
        own = next((s for s in experiment.sources if s.keys == keys and not s.sloped), None)
        if own and parents & tested and not own.random and rows[own.label].p <= 0.05:
            name = experiment.design.label((key,))
            found.append(
                f"{name} is nested but fixed, and its levels differ (p = {rows[own.label].p:.3g}). "
                f"If they are replicates, p is too small for what they are nested in: add {name} "
                "to random=."
            )
    return found


def _account(fit: Fit, analysis: Analysis, resolved: Plan, rows: dict[str, Row]) -> Account:
    sentences, sources = methods_text.response(fit)
    first = (
        f"The model {fit.spec.formula} was analysed by {fit.method.titles[0]}, with Helmert "
        f"coding and sums of squares of type {analysis.ss}."
    )
    about = Account("", [first, *sentences], ["legendre1999", *sources])
    what = "Each term was tested, with all the others as conditions,"
    permuted = "reduced" if analysis.robust else fit.method.permuted
    about = methods_text.tested(
        about, "MANOVA", what, resolved.scheme, permuted, True, analysis.robust
    )
    methods, sources = [*about.methods, *reasons(rows)], list(about.sources)
    if random := analysis.experiment.random:
        methods.append(
            f"With {listed(sorted(random), quote=False)} random, denominators followed the "
            "expected mean squares of the restricted model."
        )
        sources.append("anderson2003")
    if any(np.isfinite(row.monte_carlo) for row in rows.values()):
        methods.append(
            "Where few permutations were distinct, a Monte Carlo p was also drawn from the "
            "asymptotic distribution of F."
        )
        sources.append("anderson2003mc")
    return replace(about, methods=[*methods, *procedures(rows)], sources=sources)
