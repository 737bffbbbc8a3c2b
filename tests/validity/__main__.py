"""Prints the rejection rates as Markdown, and fails if one is out of bounds."""

import sys
import warnings
import zlib

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tests.benchmarks.timing import Table
from tests.validity import axes
from tests.validity.scenarios import SCENARIOS

RUNS, LEVEL, LOW, HIGH = 2000, 0.05, 0.035, 0.065


def generator(name):
    return np.random.default_rng(zlib.crc32(str(name).encode()))


def true_nulls():
    table = Table("design", "term", "rejected", "should be")
    for name, (draw, kind) in SCENARIOS.items():
        rng = generator(name)
        p = pd.DataFrame([draw(rng) for _ in range(RUNS)])
        for term, rate in (p <= LEVEL).mean().items():
            low, words = {"exact": (LOW, "3.5% to 6.5%"), "at most": (0, "6.5% or less")}.get(
                kind, (None, "")
            )
            met = None if low is None else bool(low <= rate <= HIGH and p[term].notna().all())
            table.row(name, term, f"{rate:.2%}", words, met=met)


def published_rows():
    table = Table("n, blocks, y per block", "test", "rejected, by axis", "in the paper")
    for row, published in axes.ROWS.items():
        rng = generator(row)
        rates = np.mean([axes.rejections(rng, *row) for _ in range(RUNS)], axis=0)
        for way, ours, theirs in zip(
            ("marginal (B2)", "forward (B3)"), rates, published, strict=True
        ):
            cells = (" ".join(f"{rate:.3f}" for rate in values) for values in (ours, theirs))
            table.row(", ".join(map(str, row)), way, *cells, met=axes.agree(ours, theirs, RUNS))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*empty species")
    with threadpool_limits(1):
        true_nulls()
        published_rows()
    sys.exit(Table.missed > 0)
