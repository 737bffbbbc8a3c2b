"""The part of `Ordination` that builds other models from it."""

from dataclasses import replace
from typing import Self

import pandas as pd

from canonpy.arrays import TableLike
from canonpy.display.document import Document
from canonpy.display.result import Account
from canonpy.formula.names import Context
from canonpy.formula.parser import parse
from canonpy.inference import anova
from canonpy.inference.cautions import of_frozen, of_selection
from canonpy.inference.ftest import Tester
from canonpy.model.fit import Fit
from canonpy.model.regression import warn_of_aliases
from canonpy.options import check_range
from canonpy.ordination.drawn import Drawn
from canonpy.permutation.plan import Permutations, Seed, plan
from canonpy.permutation.workers import Workers
from canonpy.selection import changes, stepwise, varpart
from canonpy.selection.partition import Partition
from canonpy.selection.scope import Scope
from canonpy.selection.steps import Steps
from canonpy.selection.stepwise import Direction


class Built(Drawn):
    steps: Steps | None = None

    def _full_document(self) -> Document:
        return super()._full_document() + (self.steps._document() if self.steps else [])

    def _account(self) -> Account:
        own = super()._account()
        if self.steps is None:
            return own
        more = self.steps._account()
        return Account(
            own.title,
            own.methods + more.methods,
            own.sources + more.sources,
            own.figures | more.figures,
        )

    def _becomes(self, fit: Fit, steps: Steps | None = None) -> Self:
        warn_of_aliases(fit)
        return replace(self, _fit=fit, steps=steps)

    def update(self, formula: str, *, context: Context = None) -> Self:
        """Fit a changed formula to the model's own data, with the same options.

        Parameters
        ----------
        formula
            A dot stands for what is on that side now.
        context
            More variables and functions, by name.

        Examples
        --------
        >>> m = cp.rda("dune ~ A1 + Use", dune_env)
        >>> m.update(". ~ . - Use + Condition(Management)").formula
        'dune ~ A1 + Condition(Management)'
        """
        return self._becomes(self._fit.refit(self._fit.spec.updated(parse(formula), context)))

    def varpart(self, *sets: TableLike, context: Context = None) -> Partition:
        """Partition the variation of the response.

        Parameters
        ----------
        sets
            As in `cp.varpart`; the model's conditions are taken out first. Without sets, the
            constraints and the conditions are the two; without conditions, each term is one.
        context
            More variables and functions, by name.

        Examples
        --------
        >>> cp.rda("reef ~ depth + Condition(substrate)", reef_env).varpart().unions.index.tolist()
        ['depth', 'substrate', 'depth + substrate']
        """
        return varpart.of_model(self._fit, sets, context)

    def add1(
        self,
        scope: TableLike,
        test: bool = False,
        *,
        context: Context = None,
        permutations: Permutations = 199,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Give the Df and AIC, and if `test` the F and p, of each term that could be added.

        The other parameters are those of `ordistep`.
        """
        candidates = Scope.of(self._fit, scope, context)
        fit, terms = candidates.start, candidates.addable(candidates.start)
        resolved = plan(fit.sites, permutations, seed, strata, workers, progress)
        found = of_frozen(anova.warn_of_frozen_terms(fit, resolved, terms if test else []))
        tester = Tester(fit.response, fit.method.permuted, resolved if test else None)
        return changes.table(fit, changes.additions(fit, terms, tester), tester.plan, found)

    def drop1(
        self,
        scope: anova.Scope = None,
        test: bool = False,
        *,
        permutations: Permutations = 199,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Give the Df and AIC, and if `test` the F and p, of each term that could be dropped.

        The other parameters are those of `anova`, but each term has its own partial model.
        """
        fit, terms = self._fit, list(anova.scoped(self._fit, scope))
        resolved = plan(fit.sites, permutations, seed, strata, workers, progress)
        found = of_frozen(anova.warn_of_frozen_terms(fit, resolved, terms if test else []))
        tester = Tester(fit.response, fit.method.permuted, resolved if test else None)
        found += of_selection(fit, terms)
        return changes.table(fit, changes.deletions(fit, terms, tester), tester.plan, found)

    def ordistep(
        self,
        scope: TableLike = None,
        *,
        direction: Direction = "both",
        pin: float = 0.05,
        pout: float = 0.1,
        steps: int = 50,
        trace: bool = False,
        context: Context = None,
        permutations: Permutations = 199,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Self:
        """Select terms by permutation tests, and return the model with its `steps`.

        Parameters
        ----------
        scope
            The candidates: a formula, a model, a table, or a (lower, upper) pair of them. In a
            formula, a dot is the model's terms; a dot alone is every column of the data. Without
            a scope the model's own terms are the candidates, and forward selection starts from
            none of them.
        direction
            `"both"` tries a drop and an addition in turn.
        pin, pout
            A term enters if p <= `pin`, and leaves if p > `pout`. Ties go to the lower AIC.
        steps
            The most steps to take.
        trace
            Whether to print each step as it is taken.
        context
            More variables and functions, by name.
        permutations, seed, strata, workers, progress
            As in `anova`.

        Examples
        --------
        >>> full = cp.rda("dune ~ A1 + Management + Use", dune_env)
        >>> full.ordistep(direction="forward", seed=1).steps.table.index[0]
        '+ Management'
        """
        check_range("pin", pin, 0, 1)
        check_range("pout", pout, 0, 1)
        check_range("steps", steps, 0)
        found = Scope.of(self._fit, scope, context)
        found = found.emptied() if scope is None and direction == "forward" else found
        resolved = plan(found.start.sites, permutations, seed, strata, workers, progress)
        return self._becomes(
            *stepwise.ordistep(found, direction, pin, pout, steps, resolved, trace)
        )

    def ordir2step(
        self,
        scope: TableLike = None,
        *,
        pin: float = 0.05,
        r2scope: bool = True,
        trace: bool = False,
        context: Context = None,
        permutations: Permutations = 499,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Self:
        """Add the terms that raise the adjusted R² most, and return the model with its `steps`.

        Parameters
        ----------
        r2scope
            Whether to stop before the adjusted R² would exceed that of all candidates together.
        scope, pin, trace, context, permutations, seed, strata, workers, progress
            As in `ordistep`.

        Examples
        --------
        >>> cp.rda("hellinger(mite) ~ .", mite_env).ordir2step(seed=1).terms[0]
        'WatrCont'

        References
        ----------
        Blanchet, Legendre & Borcard (2008), Ecology 89, 2623-2632.
        """
        check_range("pin", pin, 0, 1)
        found = Scope.of(self._fit, scope, context)
        found = found.emptied() if scope is None else found
        resolved = plan(found.start.sites, permutations, seed, strata, workers, progress)
        return self._becomes(*stepwise.ordir2step(found, pin, r2scope, resolved, trace))
