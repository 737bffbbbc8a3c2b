"""Kernels that test each term in its own partial model, all in one pass.

Let Q be the basis of the whole model, C = Q'E and R = E - Q C. A term whose part of the basis is
T = Q S has the residuals R + T S'C on all the other terms, so for any columns A

    A'(R + T S'C) = A'R + (A'T) S'C,

whose squares need, beside A'R R'A, only A'T and A'V with V = R C'S. Each S is turned so that
S'C C'S is diagonal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from canonpy.arrays import Indices, Matrix, Stack, Vector
from canonpy.engine.kernel import Kernel, against, residual_space
from canonpy.engine.moments import Moments
from canonpy.engine.shared_model import MovedPredictors
from canonpy.engine.space import Space


@dataclass(frozen=True, eq=False)
class Parts:
    """The terms' parts of a basis of m columns, side by side in d columns."""

    spans: Matrix  # (m, d): S
    inertia: Vector  # (d,): the diagonal of S'C C'S
    groups: Matrix  # (d, terms): 1 where a column is a term's

    @property
    def totals(self) -> Vector:
        """The inertia of each term."""
        return np.asarray(self.inertia @ self.groups)


@dataclass(frozen=True, eq=False)
class OwnResiduals(Kernel):
    """Freedman & Lane (1983) for each term: A is the permuted Q."""

    parts: Parts
    companions: Matrix  # (n, 2 d): T, and 2 V + T S'C C'S
    owned: Matrix  # (m, d) if `diagonal`, else (d, d): 1 where row and column are one term's

    @property
    def total(self) -> Vector:
        return self.space.total + self.parts.totals

    @property
    def _cells(self) -> int:
        return super()._cells + self.parts.spans.size

    def _beside(self, block: Stack, rows: slice) -> list[Stack]:
        """A' `companions`, (B, m, 2 d), stored column by column: short rows are slow to add."""
        product = self.companions[rows].T @ block.reshape(len(block), -1)
        return [product.reshape(-1, *block.shape[1:]).transpose(1, 2, 0)]

    def _inertia(self, orders: Indices, products: Stack, *beside: Stack) -> tuple[Stack, Stack]:
        spans, groups = self.parts.spans, self.parts.groups
        first, second = np.split(beside[0], 2, axis=2)
        added = (first * second).transpose(2, 0, 1)  # (d, B, m): to the squares along Q
        fitted = (added @ np.ones(len(spans))).T @ groups
        if self.diagonal:
            own = products @ spans**2 + (added @ self.owned.T[:, :, None])[:, :, 0].T
            fitted += products @ np.ones((len(spans), 1))
        else:
            own = np.einsum("bmd,md->bd", products @ spans, spans)
            own += np.einsum("bcd,cd->bd", (spans.T @ first) * (spans.T @ second), self.owned)
            fitted += np.einsum("bmm->b", products)[:, None]
        return own @ groups, self.total - fitted


@dataclass(frozen=True, eq=False)
class OwnAxes(OwnResiduals):
    """Each axis, with the earlier ones as conditions. Q ends with the axes and then the rest of X.

    The residuals that axis j permutes are R, and all of the parts from j on.
    """

    count: int
    forward: bool

    @property
    def total(self) -> Vector:
        return np.asarray(self.space.total + self.parts.inertia[::-1].cumsum()[::-1][: self.count])

    @property
    def cost(self) -> int:
        return super().cost + 200 * self.count * self._cells

    def _beside(self, block: Stack, rows: slice) -> list[Stack]:
        return [against(block, self.companions[rows])]

    def _inertia(self, orders: Indices, products: Stack, *beside: Stack) -> tuple[Stack, Stack]:
        first, second = np.split(beside[0], 2, axis=2)
        (_, m, d), explained = first.shape, np.empty((len(orders), self.count))
        w = m - d
        # (B, m, d): along each column of Q, of what each axis permutes
        along = np.einsum("bmm->bm", products)[:, :, None] + (first * second) @ np.tri(d)
        halves = np.ascontiguousarray(second.transpose(0, 2, 1)) / 2
        for j in range(self.count):
            cross = first[:, w + j :, j:] @ halves[:, j:, w + j :]
            tested = products[:, w + j :, w + j :] + cross + cross.transpose(0, 2, 1)
            explained[:, j] = np.linalg.eigvalsh(tested)[:, -1]
        if not self.forward:
            return explained, self.total - along.sum(axis=1)[:, : self.count]
        earlier = np.arange(along.shape[1])[:, None] < w + np.arange(along.shape[2])
        return explained, self.total - np.sum(along * earlier, axis=1)[:, : self.count] - explained


@dataclass(frozen=True, eq=False)
class OwnPredictors(MovedPredictors):
    """ter Braak & te Beest (2022) for each term: A is its permuted T, and `fixed` [1, Q, V]."""

    parts: Parts

    @property
    def total(self) -> Vector:
        return self.space.total + self.parts.totals

    @property
    def _cells(self) -> int:
        return super()._cells + self.parts.spans.size

    def _inertia(self, orders: Indices, products: Stack, *beside: Stack) -> tuple[Stack, Stack]:
        (gram, shared), parts, totals = beside, self.parts, self.total
        model = 1 + len(parts.spans)
        explained = np.empty((len(orders), len(totals)))
        edges = np.cumsum([0, *parts.groups.sum(axis=0)], dtype=int)
        for k, own in enumerate(slice(*ends) for ends in pairwise(edges)):
            on_model, on_v = shared[:, own, :model], shared[:, own, model:][:, :, own]
            on_term = on_model[:, :, 1:] @ parts.spans[:, own]
            cross = _outer(on_v + on_term * parts.inertia[own] / 2, on_term)
            moments = Moments(
                products[:, own, own] + cross + cross.transpose(0, 2, 1),
                np.full(len(orders), totals[k]),
                gram[:, own, own] - _outer(on_model, on_model) + _outer(on_term, on_term),
                np.einsum("bmm->b", gram[:, own, own]) / (own.stop - own.start),
            )
            explained[:, k] = moments.increments().sum(axis=1)
        return explained, totals - explained


def _outer(left: Stack, right: Stack) -> Stack:
    return np.asarray(np.einsum("bik,bjk->bij", left, right))


def terms_kernel(
    space: Space, weights: Vector, basis: Matrix, spans: Sequence[Matrix], *, predictors: bool
) -> Kernel:
    """Tests of the parts `spans` (each (m, df), orthonormal) of the whole model's `basis`."""
    product = space.compact.gram_times(basis)
    inner = basis.T @ product
    turned = [np.linalg.eigh(span.T @ inner @ span) for span in spans]
    groups = np.repeat(np.eye(len(spans)), [span.shape[1] for span in spans], axis=0)
    parts = Parts(
        np.hstack([span @ vectors for span, (_, vectors) in zip(spans, turned, strict=True)]),
        np.concatenate([values for values, _ in turned]),
        groups,
    )
    rest, t = residual_space(space, basis), basis @ parts.spans
    v = (product - basis @ inner) @ parts.spans
    if predictors:
        root = np.sqrt(weights)[:, None]
        return OwnPredictors(rest, t / root, False, np.hstack([root, basis, v]), parts)
    reach = parts.spans**2 @ groups  # (m, terms): all 0 or 1 if each term has whole columns of Q
    whole = bool(np.abs(reach - reach.round()).max() < 1e-12)
    owned = (reach.round() if whole else groups) @ groups.T
    companions = np.hstack([t, 2 * v + t * parts.inertia])
    return OwnResiduals(rest, np.ascontiguousarray(basis), whole, parts, companions, owned)


def axes_kernel(
    space: Space, weights: Vector, conditions: Matrix, axes: Matrix, rest: Matrix, forward: bool
) -> Kernel:
    """Tests of all the constrained `axes` (n, k); `rest` is what else the constraints span."""
    basis, w, k = np.hstack([conditions, axes, rest]), conditions.shape[1], axes.shape[1]
    spans = np.split(np.eye(basis.shape[1])[:, w:], range(1, k + bool(rest.size)), axis=1)
    own = terms_kernel(space, weights, basis, spans, predictors=False)
    assert isinstance(own, OwnResiduals)
    return OwnAxes(own.space, own.moving, False, own.parts, own.companions, own.owned, k, forward)
