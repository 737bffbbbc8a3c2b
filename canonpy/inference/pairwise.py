"""Tests of each pair of a factor's levels in a fitted model."""

from dataclasses import replace

from canonpy.engine.solution import Solution
from canonpy.errors import OptionError
from canonpy.inference import cautions, methods_text
from canonpy.inference.adjusted_p import Adjustment, family, pairs
from canonpy.inference.anova import warn_of_frozen_terms
from canonpy.inference.anova_result import Anova
from canonpy.inference.checked_test import of_design
from canonpy.inference.pseudo_f import Tester, what_is_permuted
from canonpy.inference.robust import robust_words
from canonpy.inference.row import cautions_of, subset_tester
from canonpy.model.fit import Fit
from canonpy.permutation.plan import Plan


def pairwise(fit: Fit, name: str, adjust: Adjustment, plan: Plan, robust: bool) -> Anova:
    key, factor = fit.design.factor(name)
    permuted = "reduced" if robust else fit.method.permuted
    terms, whole = fit.design.terms, Tester(fit.response, fit.method.permuted, plan)
    if not any(key in term for term in terms.constraints):
        raise OptionError(f"{name} is a condition; only a constraint can be tested.")
    frozen = warn_of_frozen_terms(fit, plan, [(key,)], robust)
    others = [term for term in terms.constraints if key not in term]
    design = fit.design.with_terms([(key,)], [*terms.conditions, *others])
    rows = {}
    for label, among in pairs(factor):
        part, response = design.keep(among), fit.response_at(among)
        solution = Solution.of(response, part.x.values, part.w.values)
        tester = subset_tester(replace(whole, response=response), among)
        factors = part.term_factors([key])
        rows[label] = of_design(solution, tester, part, robust, fit.to_squares, factors)
    conditioned = bool(design.terms.conditions)
    title = f"Pairwise tests of {name}"
    heading = [
        title,
        f"Model: {fit.call}",
        f"Permuted: {what_is_permuted(permuted, conditioned)}",
        robust_words(plan) if robust else "",
    ]
    what = f"Each pair of levels of {name} was tested on its own sites"
    about = methods_text.tested(
        methods_text.model(fit), title, what, plan.scheme, permuted, conditioned, robust
    )
    found = [
        *cautions.of_frozen(frozen, plan),
        *cautions.of_selection(fit, [(key,)]),
        *cautions.of_plots(design, plan),
        *cautions_of(rows, "pairwise(robust=True)"),
    ]
    return family(rows, adjust, plan, heading, about, found)
