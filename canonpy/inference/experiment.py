"""The structure of an experiment: nesting, Helmert coding and expected mean squares."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from canonpy.arrays import Mask, Matrix
from canonpy.errors import LimitError
from canonpy.formula.contrasts import contrast
from canonpy.formula.design import Design, code, interact
from canonpy.formula.terms import Term
from canonpy.tables.variables import Factor, Numbers, crossed

Keys = frozenset[str]

HIGHEST_ORDER = 12


@dataclass(frozen=True, eq=False)
class Source:
    """A source of variation: a term, with the factors that its own are nested in."""

    term: Term
    label: str
    keys: Keys
    columns: Matrix  # each sums to zero over the levels of any factor that isn't a parent
    empty: list[str]  # combinations of crossed levels that no site has


@dataclass(frozen=True, eq=False)
class Experiment:
    design: Design
    random: Keys

    def keep(self, among: Mask) -> "Experiment":
        """The experiment at some sites. A factor left with one level leaves its terms."""
        design = self.design.keep(among)
        constant = {
            key
            for key, f in design.variables.items()
            if isinstance(f, Factor) and len(f.levels) == 1
        }
        terms = (tuple(k for k in term if k not in constant) for term in design.terms.constraints)
        return Experiment(design.with_terms(dict.fromkeys(filter(None, terms))), self.random)

    @cached_property
    def factors(self) -> dict[str, Factor]:
        variables = ((key, self.design.variables[key]) for key in self.design.terms.nodes)
        return {key: variable for key, variable in variables if isinstance(variable, Factor)}

    @cached_property
    def parents(self) -> dict[str, Keys]:
        """The factors that each variable is nested in, by the formula or by its values."""
        terms = [*self.design.terms.constraints, *self.design.terms.conditions]
        always = {
            key: set.intersection(*(set(t) for t in terms if key in t)) for t in terms for key in t
        }
        parents = {
            key: {
                other
                for other in always.keys() & self.factors.keys()
                if key not in always[other] and (other in always[key] or self._inside(key, other))
            }
            for key in always
        }
        for _ in parents:
            parents = {
                key: own.union(*(parents[p] for p in own)) - {key} for key, own in parents.items()
            }
        return {key: frozenset(own) for key, own in parents.items()}

    def _inside(self, key: str, other: str) -> bool:
        """Whether each level of one factor occurs under just one level of a coarser factor."""
        inner, outer = self.factors.get(key), self.factors[other]
        if inner is None or len(inner.levels) <= len(outer.levels):
            return False
        return len(crossed([inner, outer]).levels) == len(inner.levels)

    def closure(self, keys: Iterable[str]) -> Keys:
        keys = frozenset(keys)
        return keys.union(*(self.parents[key] for key in keys))

    def live(self, keys: Keys) -> Keys:
        """Those of `keys` that no other of them is nested in."""
        return keys.difference(*(self.parents[key] for key in keys))

    def cells(self, keys: Iterable[str]) -> Factor:
        wanted = set(keys)
        factors = [factor for key, factor in self.factors.items() if key in wanted]
        return crossed(factors) if factors else Factor(np.zeros(self.design.n, int), ("",))

    @cached_property
    def sources(self) -> list[Source]:
        """One for each term. As in R, a term takes up those of its margins that the model lacks."""
        terms = self.design.terms
        owned = {frozenset(term) for term in terms.conditions}
        made = {}
        for term in sorted(terms.constraints, key=lambda term: len(self.closure(term))):
            keys = self.closure(term)
            margins = [margin for margin in self._margins(keys) if margin not in owned]
            owned.update(margins)
            columns = [block for margin in margins for block in self._coded(margin)]
            values = np.hstack([np.empty((self.design.n, 0)), *columns])
            empty = [cell for margin in margins for cell in self._empty_cells(margin)]
            made[term] = Source(term, self.design.label(term), keys, values, empty)
        return [made[term] for term in terms.constraints]

    def _margins(self, keys: Keys) -> Iterator[Keys]:
        factors = sorted(keys & self.factors.keys())
        if len(factors) > HIGHEST_ORDER:
            raise LimitError(f"a term of a MANOVA may involve at most {HIGHEST_ORDER} factors.")
        for count in range(len(factors) + 1):
            for chosen in combinations(factors, count):
                margin = keys.difference(factors).union(chosen)
                if margin and self.closure(margin) == margin:
                    yield margin

    def _within_parents(self, keys: Keys) -> Iterator[tuple[str, Mask, dict[str, Factor]]]:
        """For each cell of the parents: its name, its rows, and the live factors there."""
        live = self.live(keys)
        parents = self.cells(keys - live)
        for k, name in enumerate(parents.levels):
            rows = parents.codes == k
            yield (
                name,
                rows,
                {
                    key: f.take(np.flatnonzero(rows)).used()
                    for key, f in self.factors.items()
                    if key in live
                },
            )

    def _coded(self, keys: Keys) -> Iterator[Matrix]:
        """Helmert contrasts of the levels present under each parent, however they are labelled."""
        covariates = [
            code(self.design.variables[key], key) for key in sorted(keys - self.factors.keys())
        ]
        for _, rows, factors in self._within_parents(keys):
            blocks = [(values[rows], names) for values, names in covariates]
            for factor in factors.values():
                matrix, names = contrast("helmert", factor.levels)
                blocks.append((matrix[factor.codes], names))
            inside = interact(blocks)[0]
            columns = np.zeros((len(rows), inside.shape[1]))
            columns[rows] = inside
            yield columns

    def _empty_cells(self, keys: Keys) -> Iterator[str]:
        for parent, _, factors in self._within_parents(keys):
            if len(factors) > 1:
                present = set(zip(*(factor.codes for factor in factors.values()), strict=True))
                for cell in product(*(range(len(factor.levels)) for factor in factors.values())):
                    if cell not in present:
                        names = (f.levels[k] for f, k in zip(factors.values(), cell, strict=True))
                        yield ":".join(filter(None, [parent, *names]))

    def components(self, source: Source) -> frozenset[Source]:
        """The other terms in the expected mean square of `source`, in the restricted model.

        Cornfield & Tukey's rule: those that contain it, and whose further live factors are random.
        """
        return frozenset(
            other
            for other in self.sources
            if (further := self.live(other.keys) - source.keys)
            and further <= self.random
            and all(self._spans(other, key) for key in source.keys)
        )

    def _spans(self, source: Source, key: str) -> bool:
        """Whether `key` is in a term, or is a covariate that is measured on the term's units."""
        if key in source.keys or key in self.factors:
            return key in source.keys
        values, cells = code(self.design.variables[key], key)[0], self.cells(source.keys)
        first = np.unique(cells.codes, return_index=True)[1]
        return bool(np.array_equal(values, values[first][cells.codes]))

    def denominator(self, source: Source) -> Source | None:
        """The term whose expected mean square is that of `source` less its own effect, if any."""
        wanted = self.components(source)
        return next((other for other in wanted if self.components(other) == wanted - {other}), None)

    def centred_within(self, source: Source) -> "Experiment":
        """With the covariates that vary within the units of `source` measured from their means."""
        variables = dict(self.design.variables)
        for key in self.parents.keys() - self.factors.keys():
            if isinstance(old := variables[key], Numbers) and not self._spans(source, key):
                variables[key] = replace(old, values=old.matrix - old.matrix.mean(axis=0))
        return replace(self, design=replace(self.design, variables=variables))
