"""The batched kernel of every permutation test of a model.

Nothing is refitted and the response is never moved. Permuting its rows is the same as
permuting the rows of the bases the other way, so a batch of B permutations is one gather of an
(n, B m) block and one matrix product.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from canonpy.arrays import Indices, Matrix, Stack, Vector
from canonpy.engine.moments import Moments
from canonpy.engine.space import Gram, Space, Table
from canonpy.engine.statistics import Statistic

Permuted = Literal["reduced", "direct", "full", "predictors"]

BLOCK_CELLS = 2**16
"""Cells of a block that stay in a core's cache."""
BLOCK_WIDTH = 384
"""Columns from which a matrix product runs at full rate."""
BATCH_CELLS = 2**23
"""The most cells in the orders of a batch, and in its moments."""
NOISE = 1e-13
"""Share of the permuted inertia below which a difference of inertias is zero."""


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
            moving = np.ascontiguousarray(tested / root)
            return cls(_without(space, conditions), moving, 0, statistic, fixed)
        both = np.ascontiguousarray(np.hstack([conditions, tested]) if conditions.size else tested)
        removed = {"direct": both[:, :0], "reduced": conditions, "full": both}[permuted]
        return cls(_without(space, removed), both, conditions.shape[1], statistic)

    @property
    def _diagonal(self) -> bool:
        return self.fixed is None and getattr(self.statistic, "diagonal", False)

    @property
    def batch(self) -> int:
        n, m = self.moving.shape
        return max(1, min(1024, BATCH_CELLS // max(n, m if self._diagonal else 8 * m * m)))

    @property
    def cost(self) -> int:
        """Roughly, the time of one permutation, in multiplications."""
        m = self.moving.shape[1]
        return self.moving.size * (self.space.shape[1] + 50) + (
            0 if self._diagonal else 400 * m * m
        )

    def __call__(self, orders: Indices) -> Stack:
        explained, residual = self.statistic(self._moments(orders))
        pairs = np.stack(np.broadcast_arrays(explained, residual), axis=1)
        pairs[np.abs(pairs) <= NOISE * abs(self.space.total) + self.space.noise] = 0
        return pairs

    def _moments(self, orders: Indices) -> Moments:
        (n, m), w = self.moving.shape, self.conditions
        width = max(BLOCK_CELLS // n, min(BLOCK_WIDTH, BATCH_CELLS // 2 // self.space.shape[1]))
        blocks = np.array_split(
            orders, min(len(orders), math.ceil(len(orders) * m / max(width, 1)))
        )
        products, *own = map(np.concatenate, zip(*map(self._products, blocks), strict=True))
        if not self._diagonal and isinstance(self.space, Gram):
            products = (products + products.transpose(0, 2, 1)) / 2
        remaining = np.full(len(orders), self.space.total)
        if self._diagonal:
            return Moments(products[:, w:], remaining - products[:, :w].sum(axis=1))
        if self.fixed is None:
            return Moments(
                products[:, w:, w:], remaining - np.einsum("bww->b", products[:, :w, :w])
            )
        # The space is orthogonal to `fixed`, so residualizing the predictors changes only A' A.
        gram, shared = own
        length = np.einsum("bmm->b", gram) / m
        return Moments(products, remaining, gram - shared @ shared.transpose(0, 2, 1), length)

    def _products(self, orders: Indices) -> list[Stack]:
        """A' G A for one block; if predictors are permuted, also A' A and A' `fixed`."""
        count, m = len(orders), self.moving.shape[1]
        halves: list[Matrix] = []
        own: list[Any] = [0, 0] * (self.fixed is not None)
        for rows, multiply in self._strips:
            block = self.moving.take(orders[:, rows].T, axis=0, mode="clip")  # spares range checks
            flat = block.reshape(-1, count * m)
            if self.fixed is not None:
                flat *= self.fixed[rows, :1]
                own[0] += block.transpose(1, 2, 0) @ block.transpose(1, 0, 2)
                own[1] += (flat.T @ self.fixed[rows]).reshape(count, m, -1)
            if halves:
                halves[0] += multiply(flat)[0]  # of a table, whose two halves are one array
            else:
                halves = list(multiply(flat))
        if self._diagonal:
            return [np.einsum("kc,kc->c", *halves).reshape(count, m)]
        left, right = (half.reshape(-1, count, m) for half in halves)
        return [left.transpose(1, 2, 0) @ right.transpose(1, 0, 2), *own]

    @cached_property
    def _strips(self) -> list[tuple[slice, Callable[[Matrix], tuple[Matrix, Matrix]]]]:
        """Rows, with what multiplies them. A tall table is cut to fit the cache."""
        space, (n, p) = self.space, self.space.shape
        if isinstance(space, Gram):
            return [(slice(None), partial(_half_product, _lower_triangle(space.matrix)))]
        if not isinstance(space, Table):
            return [(slice(None), space.halves)]
        width = min(BLOCK_WIDTH, self.batch * self.moving.shape[1])
        height = max(4 * p, 2 * BLOCK_CELLS // width)
        strips = (slice(start, start + height) for start in range(0, n, height))
        return [(rows, Table(space.matrix[rows], space.scale).halves) for rows in strips]


def _lower_triangle(gram: Matrix) -> list[Matrix]:
    """Strips of a block triangle T with T + T' = 2 G, so that A' G A takes half the work."""
    height = max(32, len(gram) // 12)
    strips = []
    for start in range(0, len(gram), height):
        strips.append(gram[start : start + height, : start + height].copy())
        strips[-1][:, :start] *= 2
    return strips


def _half_product(strips: list[Matrix], block: Matrix) -> tuple[Matrix, Matrix]:
    product = np.empty_like(block)
    for strip in strips:
        height, stop = strip.shape
        np.matmul(strip, block[:stop], out=product[stop - height : stop])
    return block, product


def _without(space: Space, basis: Matrix) -> Space:
    rest = space.compact.without(basis)
    if space.compact is not space and abs(rest.total) < 1e-6 * space.scale:
        return space.without(basis).compact  # the cross-product has too few digits left
    return rest
