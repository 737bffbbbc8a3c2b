"""Prints the rejection rates as Markdown, and fails if one is out of bounds.

`python -m tests.validity hard power` runs only those parts.
"""

import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tests.benchmarks.timing import Table
from tests.validity import axes, generated, hard, many_species, space
from tests.validity.scenarios import SCENARIOS, options

RUNS, LEVEL, LOW, HIGH, CAUTIONED = 2000, 0.05, 0.035, 0.065, 0.10
DESIGNS, SCREEN = 110, 400


def generator(name):
    return np.random.default_rng(zlib.crc32(str(name).encode()))


def p_values(name):
    rng = generator(name)
    return pd.DataFrame([SCENARIOS[name][0](rng) for _ in range(RUNS)])


def true_nulls(pool):
    table = Table("design", "term", "rejected", "should be")
    for (name, (_, kind)), p in zip(SCENARIOS.items(), pool.map(p_values, SCENARIOS), strict=True):
        for term, rate in (p <= LEVEL).mean().items():
            low, words = {"exact": (LOW, "3.5% to 6.5%"), "at most": (0, "6.5% or less")}.get(
                kind, (None, "")
            )
            met = None if low is None else bool(low <= rate <= HIGH and p[term].notna().all())
            table.row(name, term, f"{rate:.2%}", words, met=met)


def judged(name, draw, more=(), column="Pr(>F)"):
    """For each term, the shares of runs that reject, that do with no caution, and with one."""
    rng, found = generator(name), []
    for _ in range(RUNS):
        call, terms = draw(rng)
        result = call(**dict(more), **options(rng))
        table = result if isinstance(result, pd.DataFrame) else result.table
        p, warned = table.loc[terms, column].to_numpy(), bool(result.cautions)
        assert np.isfinite(p).all(), name
        found.append([p <= LEVEL, (p <= LEVEL) & (not warned), np.full(len(p), warned)])
    return dict(zip(terms, np.mean(found, axis=0).T, strict=True))


def hard_designs(pool):
    table = Table(
        "design", "term", "rejected", "with no caution", "under robust=True", "with no caution"
    )
    jobs = {
        name: [pool.submit(judged, name, draw, {"robust": True} if r else {}) for r in (0, 1)]
        for name, draw in hard.HARD.items()
    }
    for name, (plain, robust) in jobs.items():
        for term, (rate, unwarned, _) in plain.result().items():
            safe, unwarned_too, _ = robust.result()[term]
            shares = (f"{share:.2%}" for share in (rate, unwarned, safe, unwarned_too))
            judged_by = unwarned_too if name in hard.BEYOND_ROBUST else safe
            table.row(name, term, *shares, met=bool(max(unwarned, judged_by) <= HIGH))


def sound_designs(pool):
    table = Table("sound design", "runs with a caution")
    for name, found in zip(
        hard.SOUND, pool.map(judged, hard.SOUND, hard.SOUND.values()), strict=True
    ):
        rate = next(iter(found.values()))[2]
        table.row(name, f"{rate:.2%}", met=bool(rate <= CAUTIONED))
    table, few = Table("design", "rejected by Pr(MC)"), hard.MONTE_CARLO
    for name, found in zip(
        few, pool.map(partial(judged, column="Pr(MC)"), few, few.values()), strict=True
    ):
        rate = next(iter(found.values()))[0]
        table.row(name, f"{rate:.2%}", met=bool(rate <= HIGH))


def power(pool):
    """Designs that are compared see the same data."""
    table = Table("true effect", "found")
    jobs = {
        name: pool.submit(judged, "power", draw, more, "Pr(MC)" if "MC" in name else "Pr(>F)")
        for name, (draw, more) in hard.POWER.items()
    }
    rates = [next(iter(job.result().values()))[0] for job in jobs.values()]
    for k, (name, rate) in enumerate(zip(jobs, rates, strict=True)):
        table.row(name, f"{rate:.1%}", met=None if k else bool(rate >= rates[1] - 0.005))


def generated_designs(pool):
    """Each design is screened; one with a rate above the bound is judged on new runs alone."""
    screened = dict(enumerate(pool.map(generated.rates, range(DESIGNS), [SCREEN] * DESIGNS)))
    screened = {seed: found for seed, found in screened.items() if len(found[0])}
    every = np.concatenate([rates for rates, _ in screened.values()])
    points = (f"{rate:.2%}" for rate in np.quantile(every, [0, 0.05, 0.5, 0.95, 1]))
    table = Table("designs", "true nulls", "mean", "least", "5%", "median", "95%", "most")
    table.row(
        str(len(screened)),
        str(len(every)),
        f"{every.mean():.2%}",
        *points,
        met=len(screened) >= 100,
    )
    error = np.sqrt(LEVEL * (1 - LEVEL) / SCREEN)
    again = [seed for seed, (rates, _) in screened.items() if rates.max() > LEVEL + 2 * error]
    bound = HIGH + 2 * np.sqrt(HIGH * (1 - HIGH) / RUNS)
    table = Table("seed", "design", "worst term", f"rejected of {RUNS:,} new runs")
    repeats = pool.map(partial(generated.rates, runs=RUNS, attempt=1), again)
    for seed, (rates, words) in zip(again, repeats, strict=True):
        table.row(
            str(seed), words, rates.idxmax(), f"{rates.max():.2%}", met=bool(rates.max() <= bound)
        )


def mean_of(name, trial):
    rng = generator(name)
    return pd.DataFrame([trial(rng) for _ in range(RUNS)]).mean()


def bounded(trials, pool):
    """Each trial gives numbers by name, whose means must lie between its bounds."""
    table = Table("design", "of", "mean", "should be")
    found = pool.map(mean_of, trials, (trial for trial, _ in trials.values()))
    for (name, (_, bounds)), means in zip(trials.items(), found, strict=True):
        for what, mean in means.items():
            words = "" if bounds is None else "{:.1%} to {:.1%}".format(*bounds)
            table.row(
                name, what, f"{mean:.2%}", words, met=bounds and bounds[0] <= mean <= bounds[1]
            )


def axis_rates(row):
    rng = generator(row)
    return np.mean([axes.rejections(rng, *row) for _ in range(RUNS)], axis=0)


def published_rows(pool):
    table = Table("n, blocks, y per block", "test", "rejected, by axis", "in the paper")
    for (row, published), rates in zip(
        axes.ROWS.items(), pool.map(axis_rates, axes.ROWS), strict=True
    ):
        for way, ours, theirs in zip(
            ("marginal (B2)", "forward (B3)"), rates, published, strict=True
        ):
            cells = (" ".join(f"{rate:.3f}" for rate in values) for values in (ours, theirs))
            table.row(", ".join(map(str, row)), way, *cells, met=axes.agree(ours, theirs, RUNS))


def quietly():
    warnings.filterwarnings("ignore", ".*empty species")
    threadpool_limits(1)


PARTS = {
    "nulls": true_nulls,
    "hard": hard_designs,
    "sound": sound_designs,
    "power": power,
    "generated": generated_designs,
    "space": partial(bounded, space.TRIALS),
    "species": partial(bounded, many_species.TRIALS),
    "axes": published_rows,
}

if __name__ == "__main__":
    with ProcessPoolExecutor(initializer=quietly) as pool:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](pool)
    sys.exit(Table.missed > 0)
