"""Clocks, and the table that the benchmarks print."""

import time
import timeit
from functools import cache

import numpy as np


def best_time(work, budget=1.5, least=3):
    """The shortest of several runs, in seconds."""
    times, started = [], time.perf_counter()
    while len(times) < least or time.perf_counter() - started < budget:
        before = time.perf_counter()
        work()
        times.append(time.perf_counter() - before)
    return min(times)


def median_time(work, runs=7):
    work()  # so that imports and caches are warm, as they are for the peer
    return float(np.median(timeit.repeat(work, number=1, repeat=runs)))


@cache
def multiply_rate():
    """Floating-point operations per second of a large matrix product, on all cores."""
    a = np.random.default_rng(0).random((3000, 3000))
    return 2 * 3000**3 / best_time(lambda: a @ a)


def share(operations, seconds):
    return f"{operations / seconds / multiply_rate():.0%}" if operations else ""


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


class Table:
    """Prints Markdown as the rows come, and remembers whether a target was missed."""

    missed = 0

    def __init__(self, *headings):
        print("\n| " + " | ".join([*headings, "met"]) + " |\n|" + "---|" * (len(headings) + 1))

    def row(self, *cells, met):
        Table.missed += met is not None and not met
        print(
            "| " + " | ".join([*cells, "" if met is None else "yes" if met else "NO"]) + " |",
            flush=True,
        )
