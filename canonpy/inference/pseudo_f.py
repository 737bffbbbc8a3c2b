"""The pseudo-F test that every table of a model is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from canonpy.arrays import Matrix, Stack, Vector
from canonpy.engine.basis import design_basis
from canonpy.engine.kernel import NOISE, Kernel
from canonpy.engine.own_models import axes_kernel, terms_kernel
from canonpy.engine.response import Response, uniform
from canonpy.engine.shared_model import Permuted, model_kernel
from canonpy.engine.statistics import Sequential, Statistic
from canonpy.errors import warn
from canonpy.permutation.plan import TIE, Plan, p_values

PERMUTED = {
    "reduced": "residuals of the response on the conditions (Freedman-Lane)",
    "direct": "the response",
    "full": "residuals of the response on conditions and constraints",
    "predictors": "residuals of the constraints on the conditions",
}
SOURCES = {
    "reduced": "freedman1983",
    "direct": "legendre2012",
    "full": "legendre2011",
    "predictors": "terbraak2022",
}


def what_is_permuted(permuted: Permuted, conditioned: bool, own: bool = False) -> str:
    """In words; `own` is whether each term has its own partial model."""
    if own:
        others = "the conditions and the other terms" if conditioned else "the other terms"
        return PERMUTED[permuted].replace("the conditions", others).replace("constraints", "term")
    if conditioned or permuted == "full":
        return PERMUTED[permuted].replace(
            "conditions and ", "conditions and " if conditioned else "the "
        )
    return "the constraints" if permuted == "predictors" else "the response"


class Outcome(NamedTuple):
    """Of t tests under B permutations."""

    explained: Vector  # (t,)
    residual: Vector  # (t,)
    f: Vector  # (t,); NaN where there is nothing to test, or nothing to test it against
    p: Vector  # (t,)
    null: Matrix  # (B, t)


@dataclass(frozen=True, eq=False)
class Tester:
    """A response with the way that it is to be permuted. Without a plan, only F is found."""

    response: Response
    permuted: Permuted
    plan: Plan | None

    def test(
        self,
        conditions: Matrix,
        tested: Matrix,
        statistic: Statistic,
        df: Sequence[int],
        df_residual: Sequence[int] | None = None,
    ) -> Outcome:
        """Test the basis `tested` (n, m) given the basis `conditions` (n, w)."""
        n = len(tested)
        left = n - 1 - conditions.shape[1] - tested.shape[1] if df_residual is None else df_residual
        if not (len(df) and tested.size and self.response.space.scale):
            return self._nothing(len(df))

        def kernel(permuted: Permuted) -> Kernel:
            space, weights = self.response.space, self.response.weights
            return model_kernel(space, weights, conditions, tested, statistic, permuted)

        fitted = kernel("predictors" if self.permuted == "predictors" else "reduced")
        moved = kernel(self.permuted) if self.permuted in ("direct", "full") else fitted
        return self._outcome(fitted, moved, df, left)

    def each(self, conditions: Matrix, tested: Matrix, spans: Sequence[Matrix]) -> Outcome:
        """Test each of the parts `spans` (m, df) of `tested`, with all the rest as conditions."""
        outcome, w = self._nothing(len(spans)), conditions.shape[1]
        live = [k for k, span in enumerate(spans) if span.size]
        if not (live and self.response.space.scale):
            return outcome
        kernel = terms_kernel(
            self.response.space,
            self.response.weights,
            np.hstack([conditions, tested]),
            [np.vstack([np.zeros((w, spans[k].shape[1])), spans[k]]) for k in live],
            predictors=self.permuted == "predictors",
        )
        df, left = [spans[k].shape[1] for k in live], len(tested) - 1 - w - tested.shape[1]
        for whole, part in zip(outcome, self._outcome(kernel, kernel, df, left), strict=True):
            whole[..., live] = part
        return outcome

    def axes(self, conditions: Matrix, axes: Matrix, rest: Matrix, forward: bool) -> Outcome:
        """Test every axis in one pass, by permuting residuals of the response."""
        response, k = self.response, axes.shape[1]
        kernel = axes_kernel(response.space, response.weights, conditions, axes, rest, forward)
        return self._outcome(kernel, kernel, [1] * k, len(axes) - 1 - kernel.moving.shape[1])

    def _nothing(self, tests: int) -> Outcome:
        count = 0 if self.plan is None else self.plan.source.count
        residual, f, p = np.full((3, tests), np.nan)
        return Outcome(np.zeros(tests), residual, f, p, np.full((count, tests), np.nan))

    def _outcome(
        self, fitted: Kernel, moved: Kernel, df: Sequence[int], left: int | Sequence[int]
    ) -> Outcome:
        ratio = np.where(np.multiply(df, left) > 0, np.divide(left, np.maximum(df, 1)), np.nan)
        explained, residual = observed = fitted(np.arange(fitted.space.shape[0])[None])[0]
        f = f_ratio(observed, ratio)
        if self.plan is None or np.isnan(f).all():
            return self._nothing(len(df))._replace(explained=explained, residual=residual, f=f)
        null = f_ratio(self.plan.run(moved), ratio)
        return Outcome(explained, residual, f, p_values(f, null, ties(fitted, residual)), null)

    def whole(self, conditions: Matrix, tested: Matrix) -> Outcome:
        """One test, of all that is `tested`."""
        return self.test(conditions, tested, Sequential([tested.shape[1]]), [tested.shape[1]])


def warn_if_frozen(plan: Plan | None, name: str, columns: Matrix) -> bool:
    """Warn, and say so, if the permutations never move the raw `columns` of a tested term."""
    if plan is None or plan.free:
        return False
    frozen = plan.freezes(design_basis(columns, uniform(len(columns))).vectors)
    if frozen and plan.spectrum is None:
        warn(
            f"'{name}' can't vary under these permutations: it is constant within the blocks or "
            "plots that are shuffled, so its p-value means nothing. Permute the units that it "
            "varies between, as in how(plots=..., between='free', within='none')."
        )
    return frozen


def f_ratio(pairs: Stack, ratio: Vector | float) -> Stack:
    """F from a kernel's (explained, residual) pairs, and the ratio of their degrees of freedom."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(pairs[..., 0, :] / pairs[..., 1, :] * ratio)


def ties(kernel: Kernel, residual: Vector) -> Vector:
    """The tolerance of ties. The residual is a difference, so a close fit leaves F fewer digits."""
    lost = NOISE * np.abs(kernel.total) / np.where(residual == 0, np.inf, np.abs(residual))
    return np.asarray(TIE + lost)
