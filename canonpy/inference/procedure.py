"""Testing several parts of one model, under the scheme that was asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from canonpy.arrays import Matrix
from canonpy.engine.basis import Basis, complement
from canonpy.engine.shared_model import Permuted
from canonpy.engine.solution import Solution
from canonpy.engine.statistics import Statistic
from canonpy.errors import OptionError, listed
from canonpy.formula.terms import Term
from canonpy.inference import cautions, robust
from canonpy.inference.assumptions import Examined, Residuals
from canonpy.inference.checked_test import robustly
from canonpy.inference.pseudo_f import Outcome, Tester, what_is_permuted
from canonpy.inference.row import Row, cautions_of
from canonpy.inference.subjects import shuffled_within
from canonpy.model.fit import Fit
from canonpy.permutation.plan import Plan

SAMPLE = 199
"""Permutations with which vegan's scheme is set beside each term's own."""
DISTORTED = 1.25
"""The two schemes disagree if one's null distribution is this much wider than the other's."""


class Part(NamedTuple):
    """A row of a table, to be tested."""

    label: str
    span: Matrix  # (m, df), orthonormal: its coordinates in the basis of the constraints
    term: Term = ()


@dataclass(frozen=True, eq=False)
class Procedure:
    """How the rows of a table are tested."""

    fit: Fit
    plan: Plan
    permuted: Permuted
    partial: bool  # each row in its own partial model, or one permutation for all, as in vegan
    robust: bool

    @classmethod
    def of(
        cls, fit: Fit, plan: Plan, model: Permuted | None, partial: bool | None, robust: bool
    ) -> "Procedure":
        if robust and (partial is False or model not in (None, "reduced")):
            raise OptionError(
                "robust=True resamples each term's own residuals, so it takes neither "
                "partial=False nor another model=. Leave those out."
            )
        if partial and model in ("direct", "full"):
            raise OptionError(
                f"partial=True permutes residuals on the other terms, which model='{model}' "
                "doesn't. Leave one of them out."
            )
        if partial is None:
            partial = robust or not (plan.replays or model is not None)
        return cls(
            fit, plan, "reduced" if robust else model or fit.method.permuted, partial, robust
        )

    @property
    def tester(self) -> Tester:
        permuted = self.fit.method.permuted if self.robust else self.permuted
        return Tester(self.fit.response, permuted, self.plan)

    def lines(self, several: bool, conditioned: bool) -> list[str]:
        """Of a heading; `several` is whether the model has more than one part."""
        own = several and self.partial
        scheme = "Each term in its own partial model" if own else "One model for all, as in vegan"
        return [
            f"{scheme} (partial={self.partial})" if several else "",
            f"Permuted: {what_is_permuted(self.permuted, conditioned, own)}",
            robust.robust_words(self.plan) if self.robust else "",
            "The sites have equal weights in F" if self.robust and self.fit.method.unimodal else "",
        ]

    def rows(
        self, tested: Matrix, parts: Sequence[Part], shared: Statistic
    ) -> tuple[list[Row], list[str]]:
        """Test `parts` of the basis `tested`; `shared` is their statistic in vegan's scheme."""
        conditions, spans = self.fit.solution.conditions.vectors, [part.span for part in parts]
        df = [span.shape[1] for span in spans]
        if self.robust:
            return [self._robust(tested, part) for part in parts], []
        whole = all(k in (0, tested.shape[1]) for k in df)
        if self.partial and not whole:
            outcome = self.tester.each(conditions, tested, spans)
        else:
            outcome = self.tester.test(conditions, tested, shared, df)
        rows = self.checked(tested, parts, outcome)
        if whole or self.partial:
            return rows, []
        return rows, self._distortion(tested, parts, outcome)

    def checked(self, tested: Matrix, parts: Sequence[Part], outcome: Outcome) -> list[Row]:
        """The outcome's rows, each with the checks of its assumptions."""
        fit = self.fit
        tests = [
            Examined(tested @ part.span, outcome.null[:, k], fit.design.term_factors(part.term))
            for k, part in enumerate(parts)
        ]
        doubts = Residuals(fit.response, fit.solution.basis).doubts(
            tests, shuffled_within(self.plan.layout, fit.design)
        )
        if self.plan.spectrum is not None:  # the checks take the sites to be independent
            doubts = [[] for _ in tests]
        return [
            Row(
                part.span.shape[1],
                outcome.explained[k],
                np.nan,
                outcome.f[k],
                outcome.p[k],
                outcome.null[:, k],
                doubts=tuple(doubts[k]),
            )
            for k, part in enumerate(parts)
        ]

    def cautions(self, rows: dict[str, Row], frozen: list[str], call: str) -> list[str]:
        """Those of any table of this model; `call` makes the table robust."""
        return [
            *cautions.of_frozen(frozen, self.plan),
            *cautions.of_selection(self.fit),
            *cautions.of_plots(self.fit.design, self.plan),
            *cautions_of(rows, call),
        ]

    def _robust(self, tested: Matrix, part: Part) -> Row:
        fit, own = self.fit, tested @ part.span
        others = np.hstack([fit.solution.conditions.vectors, complement(own, tested)])
        solution = Solution(fit.response, Basis.of(others), Basis.of(own))
        return robustly(solution, self.tester, fit.design)

    def _distortion(self, tested: Matrix, parts: Sequence[Part], outcome: Outcome) -> list[str]:
        """If a strong term has changed the others' null distributions under vegan's scheme."""
        fit, count = self.fit, len(outcome.null)
        if self.permuted == "full" or count < 19:
            return []
        strong = outcome.p <= max(0.01, 1 / (count + 1))
        shown = sum(part.span.shape[1] for part in parts) == tested.shape[1]
        if shown and not strong.any():
            return []
        tester = replace(self.tester, plan=self.plan.first(SAMPLE))
        own = tester.each(fit.solution.conditions.vectors, tested, [part.span for part in parts])
        with np.errstate(all="ignore"):
            ratio = _width(outcome.null[: len(own.null)]) / _width(own.null)
            off = np.abs(np.log(ratio)) > np.log(DISTORTED)
        off &= (strong.sum() - strong > 0) | (not shown)
        if not off.any():
            return []
        names = (part.label for part, found in zip(parts, off, strict=True) if found)
        worst = ratio[off][np.abs(np.log(ratio[off])).argmax()]
        return [
            "Under vegan's scheme the other terms' effects are permuted too. Here they make the "
            f"null distribution of {listed(names, quote=False)} {worst:.2g} times as wide as it "
            f"should be, so p is too {'large' if worst > 1 else 'small'}. Use partial=True."
        ]


def _width(null: Matrix) -> Matrix:
    """The root mean square of the excess of F over 1, for each column."""
    return np.asarray(np.sqrt(np.mean(np.maximum(null - 1, 0) ** 2, axis=0)))
