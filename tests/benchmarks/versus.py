"""canonpy beside vegan and scikit-bio, on the same data."""

import importlib.util
import subprocess
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import canonpy as cp
from tests.benchmarks.timing import Table, duration, median_time, share

R_CLOCK = """
suppressMessages(library(vegan)); set.seed(1)
X <- read.csv("x.csv", stringsAsFactors = TRUE)
Y <- matrix(readBin("y.bin", "double", %d), nrow(X))
typical <- function(work, least = 7, budget = 1.5) {
  times <- c(); started <- Sys.time()
  while (length(times) < least || difftime(Sys.time(), started, units = "secs") < budget) {
    before <- Sys.time(); work(); times <- c(times, difftime(Sys.time(), before, units = "secs"))
  }
  median(times)
}
"""


def community(n, p, m):
    """Counts that follow the first five of m gradients."""
    rng = np.random.default_rng(n + p)
    x = rng.normal(size=(n, m))
    y = rng.poisson(np.exp(0.5 + 0.3 * x[:, :5] @ rng.normal(size=(5, p)))).astype(float)
    return pd.DataFrame(y), pd.DataFrame(x, columns=[f"x{k + 1}" for k in range(m)])


def in_r(y, x, code):
    with tempfile.TemporaryDirectory() as folder:
        x.to_csv(Path(folder, "x.csv"), index=False)
        y.to_numpy(float).ravel("F").tofile(Path(folder, "y.bin"))
        Path(folder, "run.R").write_text(R_CLOCK % y.size + code)
        done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return done.stdout


@dataclass
class Workload:
    method: str
    n: int
    p: int
    m: int
    targets: dict
    fewer: int = 999  # permutations that vegan is timed on

    def __str__(self):
        name = {"rda": "RDA", "cca": "CCA", "dbrda": "db-RDA"}[self.method]
        return f"{name} {self.n:,} x {self.p:,} on {self.m}"

    def fit(self, y, x):
        options = {"distance": "bray"} if self.method == "dbrda" else {}
        return getattr(cp, self.method)("Y ~ .", x, context={"Y": y}, **options)

    @property
    def r_fit(self):
        distance = ", distance = 'bray'" * (self.method == "dbrda")
        return f"{self.method}(Y ~ ., X{distance})"

    def operations(self, by):
        """Of the kernel's matrix product. One with a symmetric matrix counts half."""
        inner = self.n / 2 if self.method == "dbrda" or self.p > self.n else self.p
        cross_product = self.n**2 * self.p * (self.p > self.n)
        return cross_product + 2 * 999 * self.n * inner * self.m * (self.m if by == "axis" else 1)


WORKLOADS = [
    Workload("rda", 70, 35, 10, {"terms": 30, "axis": 40}),
    Workload("cca", 300, 500, 10, {None: 30}),
    Workload("rda", 3000, 100, 10, {None: 20}),
    Workload("rda", 150, 10_000, 5, {None: 1000}, fewer=99),
    Workload("dbrda", 600, 50, 6, {None: 80}),
]


def r_test(work, y, x, by):
    """vegan's time for 999 permutations. If it is scaled, only the part that grows with them is."""
    runs = 7 if work.n * work.p < 2e5 else 2  # the slowest have ratios far beyond their targets
    test = f"anova(m, by = {repr(by) if by else 'NULL'}, permutations = %d)"
    call = f"typical(function() {test}, {runs})"
    if work.fewer == 999:
        return float(in_r(y, x, f"m <- {work.r_fit}; cat({call % 999})"))
    few, more = map(
        float, in_r(y, x, f"m <- {work.r_fit}; cat({call % 9}, {call % work.fewer})").split()
    )
    return few + (more - few) * (999 - 9) / (work.fewer - 9)


def first_test(work, y, x, by):
    """The time of `anova` on models that have not been tested before, so that nothing is cached."""
    models = [work.fit(y, x) for _ in range(8)]
    options = {"cutoff": None} if by == "axis" else {}
    return median_time(lambda: models.pop().anova(by, **options))


def tests():
    table = Table("work", "vegan", "canonpy", "ratio", "target", "share of multiply rate")
    for work in WORKLOADS:
        y, x = community(work.n, work.p, work.m)
        for by, target in work.targets.items():
            theirs, ours = r_test(work, y, x, by), first_test(work, y, x, by)
            scaled = f" (scaled from {work.fewer})" * (work.fewer < 999)
            table.row(
                f"{work}, anova{f' by {by}' * bool(by)}", duration(theirs) + scaled, duration(ours),
                f"{theirs / ours:,.0f}", f"{target:,}", share(work.operations(by), ours),
                met=theirs / ours >= target,
            )  # fmt: skip
    y = cp.decostand(cp.datasets.load("mite"), "hellinger")
    x = cp.datasets.load("mite_env").join(cp.pcnm(cp.datasets.load("mite_xy")).vectors.iloc[:, :22])
    for name, data in {
        "70 x 35, 10 candidates": community(70, 35, 10),
        "mite, 27 candidates": (y, x),
    }.items():
        selection(table, name, *data)


def selection(table, name, y, x):
    """Both paths are random, so their lengths are shown."""
    step = "ordistep(rda(Y ~ 1, X), formula(rda(Y ~ ., X)), direction = 'forward', trace = FALSE)"
    code = f"cat(typical(function() {{ set.seed(1); s <<- {step} }}, 2), nrow(s$anova))"
    theirs, steps = map(float, in_r(y, x, code).split())

    def select():
        return cp.rda("Y ~ .", x, context={"Y": y}).ordistep(direction="forward", seed=1)

    ours, own = median_time(select), len(select().terms)
    operations = 2 * 199 * y.size * (own + 1) * x.shape[1]
    table.row(
        f"forward ordistep, {name}", f"{duration(theirs)} ({steps:.0f} steps)",
        f"{duration(ours)} ({own} steps)", f"{theirs / ours:,.0f}", "20", share(operations, ours),
        met=theirs / ours >= 20,
    )  # fmt: skip


def fits():
    table = Table(
        "fit and two axes of scores", "vegan", "scikit-bio", "canonpy", "to the faster", "target"
    )
    for work in WORKLOADS:
        y, x = community(work.n, work.p, work.m)
        displays = ["sites", "species"][: 1 if work.method == "dbrda" else 2]
        scores = f"scores({work.r_fit}, display = c({', '.join(map(repr, displays))}))"
        theirs = float(in_r(y, x, f"cat(typical(function() {scores}))"))
        ours = median_time(lambda w=work, y=y, x=x, ds=displays: list(map(w.fit(y, x).scores, ds)))
        other = scikit_bio(work, y, x)
        faster = min(theirs, other or np.inf)
        allowed = 2 * theirs if work.n < 100 else faster  # a small fit is mostly its formula
        table.row(
            str(work), duration(theirs), duration(other) if other else "", duration(ours),
            f"{ours / faster:.2f}", "twice vegan" if allowed > faster else "1", met=ours <= allowed,
        )  # fmt: skip


def scikit_bio(work, y, x):
    if work.method == "dbrda" or not importlib.util.find_spec("skbio"):
        return None
    from skbio.stats import ordination

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return median_time(lambda: getattr(ordination, work.method)(y, x))


def gradient(n, p):
    """Counts of species with bell-shaped responses to two gradients."""
    rng = np.random.default_rng(n)
    distances = np.sum((rng.random((n, 1, 2)) - rng.random((p, 2))) ** 2, axis=2)
    return pd.DataFrame(rng.poisson(rng.lognormal(1, 1, p) * np.exp(-8 * distances)) * 1.0)


def nmds():
    y, table = gradient(500, 60), Table("work", "vegan", "canonpy", "ratio", "target", "stresses")
    call = "metaMDS(Y, autotransform = FALSE, try = 20, trymax = 20, trace = 0)"
    code = f"cat(system.time(m <- {call})[3], m$stress)"
    theirs, stress = map(float, in_r(y, y.iloc[:, :1], code).split())
    started, found = time.perf_counter(), cp.metamds(y, tries=20, seed=1, progress=False)
    ours = time.perf_counter() - started
    times, met = map(duration, (theirs, ours)), theirs >= 2 * ours and found.stress <= stress + 1e-3
    stresses = f"{stress:.5f}, {found.stress:.5f}"
    table.row(
        "NMDS of 500 sites, 21 starts", *times, f"{theirs / ours:.1f}", "2", stresses, met=met
    )


def main():
    y, x = community(10, 5, 5)
    print(in_r(y, x, 'cat("vegan", format(packageVersion("vegan")), "on", sessionInfo()$BLAS)'))
    tests()
    fits()
    nmds()
