"""What every kind of stepwise selection does: its start, a move, and its account."""

from dataclasses import replace

from canonpy.display.result import Account
from canonpy.errors import warn
from canonpy.inference import methods_text
from canonpy.inference.anova import warn_of_frozen_terms
from canonpy.inference.cautions import of_frozen, of_plots
from canonpy.inference.checked_test import of_design
from canonpy.inference.pseudo_f import Tester
from canonpy.inference.row import cautions_of
from canonpy.model.fit import Fit, Selection
from canonpy.options import check_range
from canonpy.permutation.plan import Plan
from canonpy.selection.add1_drop1 import Change
from canonpy.selection.scope import Scope, with_terms

COLUMNS = ["Df", "AIC", "F", "Pr(>F)"]


SATURATED = "another term would leave no residual degrees of freedom"


def begin(scope: Scope, plan: Plan, pin: float) -> tuple[Tester, Fit, tuple[str, ...]]:
    """The tester, the full model and cautions: it should be significant before any selection."""
    check_range("pin", pin, 0, 1)
    fit, full = scope.start, with_terms(scope.start, scope.upper)
    tester = Tester(fit.response, fit.method.permuted, plan)
    found = of_frozen(warn_of_frozen_terms(fit, plan, scope.upper)) + of_plots(full.design, plan)
    row = of_design(full.solution, tester, full.design, robust=False)
    doubt = ""
    if not full.solution.df_residual:
        doubt = "is saturated and can't be tested"
    elif 1 / (plan.source.count + 1) > pin:
        warn(f"with {plan.source.count} permutations no p-value can reach pin={pin:g}.")
    elif row.p > pin:
        doubt = f"is not significant (p = {row.p:.3g})"
    if doubt:
        doubt = f"model with all candidates {doubt}, so what is selected may be chance."
        warn(f"the {doubt}")
        found.append(f"The {doubt} Select from fewer candidates, chosen beforehand.")
    found += cautions_of({"the candidates": row}, "anova(robust=True) on the model of them all")
    return tester, full, tuple(found)


def selected(fit: Fit, full: Fit) -> Fit:
    chosen, candidates = (
        frozenset(map(frozenset, model.design.terms.constraints)) for model in (fit, full)
    )
    formula = f"~ {full.design.terms.right_side()}"
    return replace(fit, selection=Selection(chosen, candidates, formula))


def changed(fit: Fit, change: Change, sign: str) -> Fit:
    terms = [term for term in fit.design.terms.constraints if term != change.term]
    return with_terms(fit, terms + ([change.term] if sign == "+" else []))


def account(scope: Scope, title: str, rule: str, plan: Plan) -> Account:
    fit = scope.start
    sentence = (
        f"Terms were chosen from {len(scope.upper)} candidates by {title[0].lower()}{title[1:]} "
        f"({rule})."
    )
    what = "Each was tested, given the terms in the model,"
    return methods_text.tested(
        Account(title, [sentence]), title, what, plan.scheme, fit.method.permuted, True
    )
