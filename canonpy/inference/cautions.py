"""Cautions: what in the data makes a p-value doubtful, and which call to make instead.

A check of the data is itself a test, and each kind has a level that its table's rows share. The
levels sum to less than a tenth, so sound data seldom draw a caution.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from canonpy.arrays import Matrix
from canonpy.errors import listed
from canonpy.formula.design import Design
from canonpy.formula.terms import Term
from canonpy.model.fit import Fit
from canonpy.permutation.plan import Plan
from canonpy.tables.variables import Factor, Numbers


@dataclass(frozen=True)
class Kind:
    level: float
    text: str


LIBERAL_SPREADS = Kind(
    0.025, "Unequal spreads make p too small for {terms}: {finding}. Use {robust}."
)
TIMID_SPREADS = Kind(
    0.005, "Unequal spreads make p too large for {terms}: {finding}. Use {robust}."
)
CORRELATION = Kind(
    0.03,
    "Correlation within subjects makes p too small for {terms}: {finding}. Use {robust}.",
)
TOTALS = Kind(
    0.02,
    "The site totals follow {terms} ({finding}), so the CCA's p may be too small. Use {robust}, "
    "which gives the sites equal weights.",
)
NOT_ROBUST = Kind(1, "The test of {terms} is the ordinary one, not the robust one: {finding}.")
THIN = Kind(
    1,
    "The robust test of {terms} rests on very few units ({finding}). If those vary more than the "
    "rest, it rejects up to twice as many true nulls as it should.",
)
FROZEN = Kind(
    1,
    "These permutations never move {terms}, so p means nothing there. Permute the units that it "
    "varies between: how(plots=..., between='free', within='none').",
)
SPATIAL = Kind(
    1,
    "msr() can't test {terms}: that is itself little but a broad spatial pattern, which the flips "
    "leave in place, so p is too large. Test spatial predictors with ordinary permutations.",
)


@dataclass(frozen=True)
class Doubt:
    """The outcome of one check of one test."""

    kind: Kind
    chance: float = np.inf  # of such a finding in sound data; infinite if too slight to matter
    finding: str = ""
    more: str = ""  # arguments that the advised call needs too
    instead: str = ""  # another call, if that one wouldn't help


def worded(doubts: Mapping[str, Iterable[Doubt]], robust: str) -> list[str]:
    """One caution for each kind of doubt that chance doesn't explain; `robust` is the way out."""
    by_kind: dict[Kind, dict[str, Doubt]] = {}
    for label, own in doubts.items():
        for doubt in own:
            by_kind.setdefault(doubt.kind, {})[label] = doubt
    cautions, explained = [], set[str]()
    for kind in (
        FROZEN,
        SPATIAL,
        NOT_ROBUST,
        TOTALS,
        CORRELATION,
        LIBERAL_SPREADS,
        TIMID_SPREADS,
        THIN,
    ):
        checked = by_kind.get(kind, {})
        found = {k: d for k, d in checked.items() if d.chance * len(checked) <= kind.level}
        # Uneven totals and correlation show as unequal spreads too, which then go unsaid.
        if found := {label: doubt for label, doubt in found.items() if label not in explained}:
            worst, terms = min(found.values(), key=lambda d: d.chance), listed(found, quote=False)
            advice = worst.instead or robust + worst.more
            cautions.append(kind.text.format(terms=terms, finding=worst.finding, robust=advice))
            explained |= found.keys()
    return cautions


def of_selection(fit: Fit, terms: Iterable[Term] | None = None) -> list[str]:
    """If some of the tested `terms`, by default the constraints, were selected on these data."""
    own, selection = fit.design.terms.constraints, fit.selection
    if selection is None or selection.candidates <= set(map(frozenset, own)):
        return []
    if not selection.chosen & set(map(frozenset, own if terms is None else terms)):
        return []
    return [
        f"The model's terms were selected on the same data, from {len(selection.candidates)} "
        "candidates, so p is too small. Report .steps.test(), or the test of all the candidates: "
        f"update({selection.formula!r}).anova()."
    ]


def of_extrapolation(design: Design, terms: Mapping[Term, Collection[str]]) -> list[str]:
    """If `terms` are tested, after their interactions, where no site lies.

    Each comes with the covariates that were centred for it.
    """
    far: dict[str, list[str]] = {}
    for term, centred in terms.items():
        larger = (other for other in design.terms.constraints if set(term) < set(other))
        for key in dict.fromkeys(key for other in larger for key in other if key not in term):
            x = design.variables[key]
            if key in centred or not isinstance(x, Numbers):
                continue
            if ((x.matrix > 0).all(axis=0) | (x.matrix < 0).all(axis=0)).any():
                far.setdefault(key, []).append(design.label(term))
    cautions = []
    for key, labels in far.items():
        x, name = design.variables[key], design.label((key,))
        assert isinstance(x, Numbers)
        cautions.append(
            f"The test of {listed(labels, quote=False)} is made where {name} is 0, but {name} runs "
            f"from {x.matrix.min():.6g} to {x.matrix.max():.6g}. Write scale({name}) in the "
            "formula, to test at its mean."
        )
    return cautions


def of_plots(design: Design, plan: Plan) -> list[str]:
    """If plots that are exchanged row by row hold the same values of a variable in other orders."""
    layout = plan.layout
    if layout is None or layout.design.between == "none" or layout.ranks is not None:
        return []
    if layout.design.within == "free" and not layout.design.constant:
        return []
    plots = [move.cells for move in layout.moves if move.things == "plots"]
    for key in design.terms.nodes:
        variable = design.variables[key]
        if not isinstance(variable, Factor | Numbers):
            continue
        values = variable.codes if isinstance(variable, Factor) else variable.vector
        if _out_of_step([values[rows] for rows in plots]):
            name = design.label((key,))
            return [
                f"Whole plots were exchanged row by row, but their rows don't have {name} in the "
                f"same order. Add order={design.column(key)!r} to how()."
            ]
    return []


def _out_of_step(blocks: Sequence[Matrix]) -> bool:
    """Whether the plots (rows) of each block have the same values, but not in one order."""
    alike = all(np.ptp(np.sort(plots, axis=1), axis=0).max() == 0 for plots in blocks)
    return alike and any(np.ptp(plots, axis=0).max() > 0 for plots in blocks)


def frozen_kind(plan: Plan | None) -> Kind:
    return FROZEN if plan is None or plan.spectrum is None else SPATIAL


def of_frozen(names: Iterable[str], plan: Plan | None) -> list[str]:
    return worded({name: [Doubt(frozen_kind(plan), 0)] for name in names}, "")
