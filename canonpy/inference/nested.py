"""Tests between nested models."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix
from canonpy.engine.basis import span
from canonpy.engine.statistics import Sequential
from canonpy.errors import DataError
from canonpy.inference import methods_text
from canonpy.inference.anova import warn_of_frozen_terms
from canonpy.inference.anova_result import Anova
from canonpy.inference.procedure import Part, Procedure
from canonpy.inference.row import nulls, procedures
from canonpy.model.fit import Fit


def compare(fits: Sequence[Fit], procedure: Procedure) -> Anova:
    """Each model against the one before it, with the residual of the largest, as in vegan."""
    numbered = sorted(enumerate(fits, 1), key=lambda pair: pair[1].solution.constraints.rank)
    for smaller, larger in pairwise(numbered):
        _check_nested(*smaller, *larger)
    names, fits = [f"Model {k}" for k, _ in numbered], [fit for _, fit in numbered]
    full, plan, robust = fits[-1], procedure.plan, procedure.robust
    procedure = replace(procedure, fit=full)
    added = [t for t in full.design.terms.constraints if t not in fits[0].design.terms.constraints]
    frozen = warn_of_frozen_terms(full, plan, added, robust)
    edges = [0, *(fit.solution.constraints.rank for fit in fits)]
    basis, identity = (
        span(np.hstack([f.solution.constraints.vectors for f in fits])),
        np.eye(edges[-1]),
    )
    parts = [Part(n, identity[:, a:b]) for n, (a, b) in zip(names, pairwise(edges), strict=True)]
    every, found = procedure.rows(basis, parts, Sequential(np.diff(edges).tolist()))
    rows = dict(zip(names[1:], every[1:], strict=True))
    inertia, conditioned = full.prepared.heading, bool(full.solution.conditions.rank)
    table = pd.DataFrame(
        [(row.df, row.squares, row.f, row.p) for row in rows.values()],
        list(rows),
        ["Df", inertia, "F", "Pr(>F)"],
    ).reindex(names)
    table.insert(0, "ResDf", [fit.solution.df_residual for fit in fits])
    table.insert(1, f"Res{inertia}", [fit.solution.inertia[3] for fit in fits])
    models = [f"{name}: {fit.spec.formula}" for name, fit in zip(names, fits, strict=True)]
    several = any(0 < row.df < edges[-1] for row in every)
    heading = [
        f"Permutation tests for {full.method.name} under {procedure.permuted} model",
        *procedure.lines(several, conditioned),
        *plan.scheme.lines(),
        *models,
    ]
    about = methods_text.tested(
        methods_text.model(full),
        "Nested models",
        f"Nested models ({'; '.join(models)}) were compared",
        plan.scheme,
        procedure.permuted,
        conditioned,
        robust,
        several and procedure.partial,
    )
    return Anova(
        table,
        nulls(rows),
        plan.seed if robust else plan.scheme.seed,
        heading,
        about,
        tuple(procedures(rows)),
        cautions=(*procedure.cautions(rows, frozen, "anova(robust=True)"), *found),
    )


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
