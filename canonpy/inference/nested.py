"""Tests between nested models."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix
from canonpy.display.result import Account
from canonpy.engine.basis import span
from canonpy.engine.kernel import Permuted
from canonpy.engine.statistics import Sequential
from canonpy.errors import DataError
from canonpy.inference import describe
from canonpy.inference.anova import warn_of_frozen_terms
from canonpy.inference.ftest import Tester, what_is_permuted
from canonpy.inference.tables import Anova
from canonpy.model.fit import Fit
from canonpy.permutation.plan import Plan


def compare(fits: Sequence[Fit], plan: Plan, permuted: Permuted | None) -> Anova:
    """Each model against the one before it, with the residual of the largest, as in vegan."""
    numbered = sorted(enumerate(fits, 1), key=lambda pair: pair[1].solution.constraints.rank)
    for smaller, larger in pairwise(numbered):
        _check_nested(*smaller, *larger)
    names, fits = [f"Model {k}" for k, _ in numbered], [fit for _, fit in numbered]
    full = fits[-1]
    tester = Tester(full.response, permuted or full.method.permuted, plan)
    added = [t for t in full.design.terms.constraints if t not in fits[0].design.terms.constraints]
    warn_of_frozen_terms(full, plan, added)
    df = np.diff([0, *(fit.solution.constraints.rank for fit in fits)]).tolist()
    basis = span(np.hstack([fit.solution.constraints.vectors for fit in fits]))
    outcome = tester.test(full.solution.conditions.vectors, basis, Sequential(df), df)
    inertia, conditioned = full.prepared.heading, bool(full.solution.conditions.rank)
    table = pd.DataFrame(
        {"Df": df, inertia: outcome.explained, "F": outcome.f, "Pr(>F)": outcome.p}, names
    )
    table = table.iloc[1:].reindex(names)
    table.insert(0, "ResDf", [fit.solution.df_residual for fit in fits])
    table.insert(1, f"Res{inertia}", [fit.solution.inertia[3] for fit in fits])
    models = [f"{name}: {fit.spec.formula}" for name, fit in zip(names, fits, strict=True)]
    heading = [
        f"Permutation tests for {full.method.name} under {tester.permuted} model",
        f"Permuted: {what_is_permuted(tester.permuted, conditioned)}",
        *plan.scheme.lines(),
        *models,
    ]
    about: Account = describe.model(full)
    what = f"Nested models ({'; '.join(models)}) were compared"
    about = describe.tested(about, "Nested models", what, plan.scheme, tester.permuted, conditioned)
    null = pd.DataFrame(outcome.null[:, 1:], columns=names[1:])
    return Anova(table, null, plan.scheme.seed, heading, about)


def _contains(outer: Matrix, inner: Matrix) -> bool:
    return bool(np.abs(inner - outer @ (outer.T @ inner)).max(initial=0) < 1e-6)


def _check_nested(i: int, smaller: Fit, j: int, larger: Fit) -> None:
    def same_response() -> bool:
        probe = np.random.default_rng(0).normal(size=(larger.n, 4))
        one, other = (fit.response.space.explained(probe) for fit in (smaller, larger))
        return bool(np.allclose(one, other, rtol=1e-8, atol=0))

    w, other_w = smaller.solution.conditions.vectors, larger.solution.conditions.vectors
    if smaller.method.name != larger.method.name:
        reason = f"one is {smaller.method.name} and the other {larger.method.name}"
    elif not smaller.sites.labels.equals(larger.sites.labels):
        reason = (
            f"their rows ({smaller.n} and {larger.n}) differ, or are in another order. Fit both "
            "with one subset=, or use drop1()"
        )
    elif not same_response():
        reason = "their responses differ"
    elif not (_contains(w, other_w) and _contains(other_w, w)):
        reason = "their conditions differ"
    elif not _contains(larger.solution.constraints.vectors, smaller.solution.constraints.vectors):
        reason = "they are not nested: neither has all the constraints of the other"
    else:
        return
    raise DataError(f"models {min(i, j)} and {max(i, j)} can't be compared, because {reason}.")
