"""`read_table` beside `pandas.read_csv`, on tables of decimals."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import canonpy as cp
from tests.benchmarks.timing import Table, best_time, duration

PEAK = """
import sys, pandas as pd, canonpy as cp
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
path, before = sys.argv[1], peak()
{}
print(peak() - before)
"""


def cost(call, path):
    """Seconds, and the rise in peak resident memory of a process of its own."""
    seconds = best_time(lambda: eval(call, {"cp": cp, "pd": pd, "path": path}))  # noqa: S307
    return seconds, int(subprocess.check_output([sys.executable, "-c", PEAK.format(call), path]))


def main():
    table = Table("file", "read_table", "read_csv", "time (at most 2)", "memory (at most 3)")
    for n, p in (200, 20_000), (200_000, 20):
        values = np.random.default_rng(0).random((n, p)).round(4)
        frame = pd.DataFrame(values, map("s{}".format, range(n)), map("v{}".format, range(p)))
        with tempfile.TemporaryDirectory() as folder:
            frame.to_csv(path := Path(folder, "table.csv"), index_label="site")
            ours = cost("cp.read_table(path)", path)
            theirs = cost("pd.read_csv(path, index_col=0)", path)
        time, memory = np.divide(ours, theirs)
        times = map(duration, (ours[0], theirs[0]))
        met = time <= 2 and memory <= 3
        table.row(f"{n:,} x {p:,}", *times, f"{time:.2f}", f"{memory:.2f}", met=met)
