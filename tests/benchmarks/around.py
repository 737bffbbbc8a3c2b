"""The steps around a test, each beside its fastest peer."""

import time

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

import canonpy as cp
from tests.benchmarks.timing import Table, duration, median_time
from tests.benchmarks.versus import in_r


def thin_counts(n, p):
    """5% full, along a gradient."""
    rng = np.random.default_rng(n)
    chance = np.exp(-(((rng.random((n, 1)) - rng.random(p)) / 0.2) ** 2))
    return (rng.random((n, p)) < 0.05 * chance / chance.mean()) * (1.0 + rng.poisson(4, (n, p)))


def refits(fit, y, x, sample=8):
    """The time of a refit for each site, from that of a few."""
    model, started = fit(y, x), time.perf_counter()
    for k in range(sample):
        model._train.fit(model._training, x, np.delete(np.arange(len(x)), k))
    return (time.perf_counter() - started) * len(x) / sample


def main():
    y, table = (
        thin_counts(1500, 5000),
        Table("work", "peer", "its time", "canonpy", "ratio", "target"),
    )

    def row(work, peer, theirs, call, target):
        ours = median_time(call)
        times = map(duration, (theirs, ours))
        table.row(
            work, peer, *times, f"{theirs / ours:.1f}", str(target), met=theirs >= target * ours
        )

    shares, present = y / y.sum(axis=1, keepdims=True), y > 0
    for name, values, ours, theirs, target in [
        ("Bray-Curtis, 1,500 x 5,000, 5% full, as shares", shares, "bray", "braycurtis", 6),
        ("Jaccard, on its presences", present, "jaccard", "jaccard", 10),
        ("Euclidean", shares, "euclidean", "euclidean", 10),
    ]:
        peer = median_time(lambda v=values, m=theirs: pdist(v, m), 3)
        row(name, "SciPy's pdist", peer, lambda v=values, m=ours: cp.vegdist(v, m), target)
    frame = pd.DataFrame(y)
    peer = float(in_r(frame, frame.iloc[:, :1], "cat(typical(function() decorana(Y), 3))"))
    row("decorana, on that table", "vegan", peer, lambda: cp.decorana(y), 1)
    y, x = thin_counts(800, 1200), np.random.default_rng(800).random(800)
    for fit, target in [(cp.wa, 30), (cp.wapls, 5)]:
        name = f"leave-one-out of {fit.__name__}, 800 x 1,200"
        row(name, "a refit for each site", refits(fit, y, x), fit(y, x).cross_validate, target)
    d = cp.vegdist(thin_counts(2000, 1000))
    peer = median_time(lambda: np.linalg.eigh(d), 3)
    row("two axes of pco, 2,000 sites", "a full eigh", peer, lambda: cp.pco(d).scores(), 5)
