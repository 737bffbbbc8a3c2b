"""The pseudo-F test that every table of a model is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from canonpy.arrays import Matrix, Stack, Vector
from canonpy.engine.basis import design_basis
from canonpy.engine.kernel import NOISE, Kernel, Permuted
from canonpy.engine.response import Response, uniform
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


def what_is_permuted(permuted: Permuted, conditioned: bool) -> str:
    """In words."""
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
        n, count = len(tested), 0 if self.plan is None else self.plan.source.count
        left = n - 1 - conditions.shape[1] - tested.shape[1] if df_residual is None else df_residual
        ratio = np.where(np.multiply(df, left) > 0, np.divide(left, np.maximum(df, 1)), np.nan)
        nothing = np.full(len(df), np.nan)
        if not (len(df) and tested.size and self.response.space.scale):
            return Outcome(
                np.zeros(len(df)), nothing, nothing, nothing, np.tile(nothing, (count, 1))
            )

        def kernel(permuted: Permuted) -> Kernel:
            space, weights = self.response.space, self.response.weights
            return Kernel.of(space, weights, conditions, tested, statistic, permuted)

        fitted = kernel("predictors" if self.permuted == "predictors" else "reduced")
        explained, residual = observed = fitted(np.arange(n)[None])[0]
        f = _f(observed, ratio)
        if self.plan is None or np.isnan(f).all():
            return Outcome(explained, residual, f, nothing, np.tile(nothing, (count, 1)))
        null = _f(
            self.plan.run(kernel(self.permuted) if self.permuted in ("direct", "full") else fitted),
            ratio,
        )
        # The residual is a difference, so near a perfect fit F has fewer digits to tie with.
        lost = NOISE * abs(fitted.space.total) / np.where(residual == 0, np.inf, np.abs(residual))
        return Outcome(explained, residual, f, p_values(f, null, TIE + lost), null)

    def whole(self, conditions: Matrix, tested: Matrix) -> Outcome:
        """One test, of all that is `tested`."""
        return self.test(conditions, tested, Sequential([tested.shape[1]]), [tested.shape[1]])


def warn_if_frozen(plan: Plan | None, name: str, columns: Matrix) -> None:
    """Warn if the permutations never move the raw `columns` of a tested term."""
    if plan is None or plan.free:
        return
    if plan.freezes(design_basis(columns, uniform(len(columns))).vectors):
        warn(
            f"'{name}' can't vary under these permutations: it is constant within the blocks or "
            "plots that are shuffled, so its p-value means nothing. Permute the units that it "
            "varies between, as in how(plots=..., between='free', within='none')."
        )


def _f(pairs: Stack, ratio: Vector) -> Stack:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(pairs[..., 0, :] / pairs[..., 1, :] * ratio)
