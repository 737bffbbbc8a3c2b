"""The batched kernel of every permutation test of a model.

Nothing is refitted and the response is never moved. Permuting its rows is the same as
permuting the rows of the bases the other way, so a batch of B permutations is one gather of an
(n, B m) block and one matrix product.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from canonpy.arrays import Indices, Matrix, Stack, Vector
from canonpy.engine.moments import Moments
from canonpy.engine.space import Space
from canonpy.engine.statistics import Statistic

Permuted = Literal["reduced", "direct", "full", "predictors"]

CACHE_CELLS = 2**16
"""Cells of a block that stay in a core's cache along with its product."""
WIDE_BLOCK = 256
"""Columns from which a matrix product runs at full rate."""
MOST_CELLS = 2**22
NOISE = 1e-13
"""Share of the permuted inertia below which a difference of inertias is zero."""


def batch_size(n: int, columns: int) -> int:
    """How many permutations to take at once, if each adds `columns` to a block of `n` rows."""
    width = max(CACHE_CELLS // n, min(WIDE_BLOCK, MOST_CELLS // n))
    return max(1, width // max(1, columns))


def gather(basis: Matrix, orders: Indices) -> Stack:
    """The rows of `basis` (n, m) in each of the `orders` (B, n), as (n, B, m)."""
    return basis.take(orders.T, axis=0, mode="clip")  # "clip" spares a check of each index


@dataclass(frozen=True, eq=False)
class Kernel:
    """From row orders (B, n) of the predictors to explained and residual inertia, (B, 2, tests)."""

    space: Space  # what is permuted, or what permuted predictors are fitted to
    moving: Matrix  # (n, w + m): the bases, or unweighted predictors
    conditions: int  # w
    statistic: Statistic
    fixed: Matrix | None = None  # (n, 1 + w): intercept and conditions, if predictors are permuted

    @classmethod
    def of(
        cls,
        space: Space,
        weights: Vector,
        conditions: Matrix,
        tested: Matrix,
        statistic: Statistic,
        permuted: Permuted,
    ) -> "Kernel":
        """A test of the basis `tested` (n, m), given the basis `conditions` (n, w)."""
        if permuted == "predictors":  # ter Braak & te Beest (2022)
            root = np.sqrt(weights)[:, None]
            fixed = np.hstack([root, conditions])
            return cls(_without(space, conditions), tested / root, 0, statistic, fixed)
        both = np.hstack([conditions, tested]) if conditions.size else np.ascontiguousarray(tested)
        removed = {"direct": both[:, :0], "reduced": conditions, "full": both}[permuted]
        return cls(_without(space, removed), both, conditions.shape[1], statistic)

    @property
    def batch(self) -> int:
        return batch_size(max(self.space.shape), self.moving.shape[1])

    @property
    def cost(self) -> int:
        """Roughly, the multiplications that one permutation takes."""
        return self.moving.size * (self.space.shape[1] + 50)

    def __call__(self, orders: Indices) -> Stack:
        explained, residual = self.statistic(self._moments(gather(self.moving, orders)))
        pairs = np.stack(np.broadcast_arrays(explained, residual), axis=1)
        pairs[np.abs(pairs) <= NOISE * abs(self.space.total) + self.space.noise] = 0
        return pairs

    def _moments(self, block: Stack) -> Moments:
        n, count, m = block.shape
        flat = block.reshape(n, count * m)
        remaining = np.full(count, self.space.total)
        if self.fixed is not None:
            flat *= self.fixed[:, :1]
        left, right = (half.reshape(-1, count, m) for half in self.space.halves(flat))
        if self.fixed is None:
            w = self.conditions
            remaining -= np.einsum("kbw,kbw->b", left[:, :, :w], right[:, :, :w])
            return Moments(left[:, :, w:], right[:, :, w:], remaining)
        # The space is orthogonal to `fixed`, so residualizing the predictors changes only A' A.
        gram = block.transpose(1, 2, 0) @ block.transpose(1, 0, 2)
        length = np.trace(gram, axis1=1, axis2=2) / m
        shared = (self.fixed.T @ flat).reshape(-1, count, m)
        gram -= shared.transpose(1, 2, 0) @ shared.transpose(1, 0, 2)
        return Moments(left, right, remaining, gram, length)


def _without(space: Space, basis: Matrix) -> Space:
    rest = space.compact.without(basis)
    if space.compact is not space and abs(rest.total) < 1e-6 * space.scale:
        return space.without(basis).compact  # the cross-product has too few digits left
    return rest
