"""Tests of many species at once. Each trial returns numbers by name, as in `space.py`."""

from functools import partial

import numpy as np

import canonpy as cp
from tests.validity.scenarios import options


def indicators(rng, blocked=False, planted=0, **more):
    """Sixty correlated species, most of them rare, in groups of 4, 8 and 20."""
    group, block = np.repeat([0, 1, 2], [4, 8, 20]), rng.random(32) < 0.3
    logs = rng.normal(-0.5, 1.5, 60) + rng.normal(size=(32, 2)) @ rng.normal(size=(2, 60)) / 2
    if blocked:  # which differ strongly, and go with the groups
        block ^= group == 2
        logs += 2 * block[:, None] * rng.normal(size=60)
    logs[:, :planted] = 3 * (group == 1)[:, None] - 1
    y = rng.poisson(np.exp(logs) * rng.gamma(2, 0.5, logs.shape))
    found = cp.indval(y, group, strata=block if blocked else None, **options(rng), **more).table
    significant = (found["Pr(adj)"] <= 0.05).to_numpy()
    if planted and more.get("adjust") == "max":
        return {"indicators found": significant[:planted].mean()}
    return {"any false indicator": significant[planted:].any()}


def scan(rng, drift=0, conditioned=True, planted=20):
    """100 samples from four populations, whose climates differ, at 1,000 loci."""
    population = np.repeat(range(4), [10, 20, 30, 40])
    x = rng.normal(size=(100, 2)) + rng.normal(size=(4, 2))[population]
    logits = rng.normal(0, 1, 1000) + drift * rng.normal(size=(4, 1000))[population]
    logits[:, :planted] += (x - x.mean(axis=0))[:, np.arange(planted) % 2]
    w = population.astype(str) if drift and conditioned else None
    result = cp.rda(rng.binomial(2, 1 / (1 + np.exp(-logits))), x, w).outliers()
    found = (result.table["q"] <= 0.05).to_numpy()
    false = {"false discovery rate": found[planted:].sum() / max(found.sum(), 1)}
    return false, {"planted loci found": found[:planted].mean() if planted else np.nan}, result


def discoveries(rng, **design):
    return scan(rng, **design)[0]


def findings(rng, **design):
    return scan(rng, **design)[1]


def ignoring_structure(rng):
    false, _, result = scan(rng, drift=0.5, conditioned=False)
    return false | {"cautioned": bool(result.cautions)}


NULL = (0, 0.065)
TRIALS = {
    "indval, unequal groups": (indicators, NULL),
    "indval, with combinations": (partial(indicators, combinations=True), NULL),
    "indval, within strong blocks": (partial(indicators, blocked=True), NULL),
    "indval, beside ten true indicators": (partial(indicators, planted=10), NULL),
    "power of indval": (partial(indicators, planted=10, adjust="max"), None),
    "scan, nothing planted": (partial(discoveries, planted=0), NULL),
    "scan": (discoveries, NULL),
    "scan, structure as a condition": (partial(discoveries, drift=0.5), NULL),
    "scan, structure ignored": (ignoring_structure, None),
    "power of the scan": (findings, None),
    "the same, structure as a condition": (partial(findings, drift=0.5), None),
}
