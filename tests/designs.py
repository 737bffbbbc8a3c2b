"""A seeded generator of experiments, and the covariances that their descriptions imply.

Nothing here comes from canonpy: the covariances are built on the complete grid of the design, as
dense matrices, and the lost rows are then struck out.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

import canonpy as cp


@dataclass
class Generated:
    grid: pd.DataFrame  # the complete design
    rows: np.ndarray  # those that were not lost, shuffled
    terms: list[frozenset]  # a nested factor comes with its parents
    random: list[str]
    covariates: list[str]
    ss: int

    @property
    def data(self):
        return self.grid.iloc[self.rows].reset_index(drop=True)

    @property
    def formula(self):
        return "y ~ " + " + ".join(":".join(sorted(term)) for term in self.terms)

    def __str__(self):
        sizes = f"{len(self.rows)} of {len(self.grid)} rows"
        return f"{self.formula[4:]}; random {', '.join(self.random)}; ss={self.ss}; {sizes}"

    def is_random(self, term):
        return bool(term & set(self.random))

    def cells(self, term):
        """(grid rows, cells): indicators, times any covariate measured from its mean."""
        factors = sorted(term - set(self.covariates))
        z = np.ones((len(self.grid), 1))
        if factors:
            z = pd.get_dummies(self.grid.groupby(factors).ngroup()).to_numpy(float)
        for name in term & set(self.covariates):
            z = z * (self.grid[name] - self.data[name].mean()).to_numpy()[:, None]
        return z

    def root(self, term, restricted):
        """A matrix R such that a random term with a variance of 1 adds the covariance R R'."""
        z, same = self.cells(term), term & {*self.random, *self.covariates}
        margins = [self.cells(other) for other in self.terms if same <= other < term]
        if restricted and margins:
            z = z - np.hstack(margins) @ np.linalg.lstsq(np.hstack(margins), z, rcond=1e-10)[0]
        return z[self.rows]

    def manova(self, y, **options):
        fit = cp.manova(
            self.formula, self.data, random=self.random, ss=self.ss, context={"y": y}, **options
        )
        return fit, {frozenset(label.split(":")): label for label in fit.table.index[:-1]}


def _factors(rng):
    """Each factor's number of levels and its ancestors, and which factors are random."""
    levels, ancestors, random = {}, {}, []
    for name in "abcd"[: rng.choice([2, 3, 4], p=[0.35, 0.5, 0.15])]:
        parent = rng.choice(list(levels)) if levels and rng.random() < 0.35 else None
        ancestors[name] = frozenset() if parent is None else ancestors[parent] | {str(parent)}
        if parent is not None or (levels and rng.random() < 0.5):
            random.append(name)
        levels[name] = rng.integers(3, 6) if name in random else rng.integers(2, 4)
    return levels, ancestors, random


def _terms(rng, ancestors, random):
    """Every margin, less some random interactions, which are then pooled with a higher one."""
    names, terms = list(ancestors), []
    for size in range(1, len(names) + 1):
        for term in map(frozenset, itertools.combinations(names, size)):
            above = frozenset().union(*(ancestors[name] for name in term))
            pooled = len(term - above) > 1 and term & set(random) and rng.random() < 0.25
            if above <= term and not pooled:
                terms.append(term)
    return terms


def _lost(rng, grid, units):
    """The rows that are left: all, all but a few, uneven subsamples, or all but a whole unit."""
    kind, kept = rng.choice(4), np.ones(len(grid), bool)
    if kind == 1:
        kept[rng.choice(len(grid), rng.integers(1, 4), replace=False)] = False
    if kind >= 2:
        kept = (grid["rep"] == 0).to_numpy() | (rng.random(len(grid)) < 0.6)
    if kind == 3:
        unit = grid.groupby(sorted(units[rng.integers(len(units))])).ngroup().to_numpy()
        kept &= unit != rng.choice(unit)
    return rng.permutation(np.flatnonzero(kept))


def generate(seed):
    rng = np.random.default_rng([2026, seed])
    levels, ancestors, random = _factors(rng)
    while not random or np.prod(list(levels.values())) > 60:
        levels, ancestors, random = _factors(rng)
    terms = _terms(rng, ancestors, random)
    levels["rep"] = rng.integers(2, 5 if np.prod(list(levels.values())) < 30 else 3)
    grid = pd.DataFrame(itertools.product(*map(range, levels.values())), columns=list(levels))
    for name, above in ancestors.items():  # a nested factor's labels are unique, or repeat
        own = sorted(above | {name}) if rng.random() < 0.5 else [name]
        grid[name] = [f"{name}{k}" for k in grid.groupby(own).ngroup()]
    units = [term for term in terms if term & set(random)]
    covariates = []
    if rng.random() < 0.5:  # of the units, mostly of the units, or of the rows
        unit = grid.groupby(sorted(units[rng.integers(len(units))])).ngroup().to_numpy()
        between, within = [(1, 0), (1, 0.2), (0, 1)][rng.integers(3)]
        grid["x"] = between * rng.normal(size=unit.max() + 1)[unit]
        grid["x"] += within * rng.normal(size=len(grid))
        covariates, terms = ["x"], [frozenset("x"), *terms]
        if not between and len(units[0]) == 1 and rng.random() < 0.7:
            terms.append(units[0] | {"x"})  # a random slope
    rows = _lost(rng, grid, units)
    return Generated(grid, rows, terms, random, covariates, int(rng.integers(1, 4)))
