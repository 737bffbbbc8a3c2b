"""The error rates of MANOVA on generated designs."""

import numpy as np
import pandas as pd

from tests.designs import generate


def rates(seed, runs, attempt=0):
    """The share of runs in which each true null of one design is rejected, and its description."""
    design, rng = generate(seed), np.random.default_rng([7, seed])
    fixed = [term for term in design.terms if not design.is_random(term)]
    method = rng.choice(["rda", "cca", "dbrda"], p=[0.8, 0.1, 0.1])
    sizes = {t: rng.choice([0, 0.5, 1, 3]) for t in design.terms if design.is_random(t)}
    columns, skewed = rng.choice([1, 4, 15]) if method == "rda" else 8, rng.random() < 0.5
    restricted = method == "rda" and rng.random() < 0.5
    strong = fixed[0] if method == "rda" and design.ss > 1 and rng.random() < 0.5 else None
    nulls = [term for term in fixed if term != strong]
    nulls += [term for term, size in sizes.items() if restricted and not size]
    roots = [size * design.root(term, restricted) for term, size in sizes.items()]
    roots += [] if strong is None else [3 * design.root(strong, False)]
    # Each term varies along axes of its own, some more than others
    axes = rng.normal(size=(len(roots), columns, columns)) / np.arange(1, columns + 1)[:, None]
    options = {"method": str(method), "distance": "bray" if method == "dbrda" else None}
    rng, found, n = np.random.default_rng([seed, attempt]), [], len(design.rows)
    for _ in range(runs if nulls else 0):
        y = rng.exponential(size=(n, columns)) if skewed else rng.normal(size=(n, columns))
        for root, turn in zip(roots, axes, strict=True):
            y += root @ rng.normal(size=(root.shape[1], columns)) @ turn
        if method != "rda":
            y = (
                rng.poisson(rng.lognormal(2, 0.7, (n, 1)) * np.exp(0.6 * (y - y.mean()) / y.std()))
                + 1
            )
        fit, labels = design.manova(y, permutations=99, seed=rng, workers=1, **options)
        found.append(fit.table.loc[[labels[term] for term in nulls], "Pr(>F)"])
    p = pd.DataFrame(found)
    assert p.notna().all().all(), design
    return (p <= 0.05).mean(), f"{design}; {method}, {columns} responses"
