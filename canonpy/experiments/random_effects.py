"""The covariance that a random term gives the rows, in the restricted model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from canonpy.arrays import Matrix, Vector
from canonpy.tables.variables import Factor


@dataclass(frozen=True, eq=False)
class Effects:
    """Φ such that the term adds the covariance σ² Φ Φ'."""

    features: Any  # Φ', sparse (q, n)

    def on(self, contrasts: Matrix) -> Matrix:
        """Φ' A, (q, d), of `contrasts` A (n, d); exactly zero if they are free of the term."""
        loads = np.asarray(self.features @ contrasts)
        typical = np.sum(self.features.data**2) / len(contrasts) * np.sum(contrasts**2)
        return loads if np.sum(loads**2) > 1e-14 * typical else np.zeros_like(loads)

    def times(self, covariate: Vector) -> "Effects":
        """The same effects as slopes."""
        scaled = self.features.copy()
        scaled.data *= covariate[scaled.indices]
        return Effects(scaled)


def restricted(
    units: Factor, cells: Factor, margins: Sequence[Factor], parents: Factor, slopes: Matrix
) -> Effects:
    """Independent effects in each of the `cells` of each random unit, less their `margins`.

    The margins are terms of the model, so the effects sum to zero over a fixed factor only if the
    model has the term without it. They do so over all the cells that the unit's `parents` have,
    since a unit's effects don't change when one of its samples is lost.
    """
    n = len(units)
    rows, columns, values = [], [], []
    for parent in range(len(parents.levels)):
        own = np.flatnonzero(parents.codes == parent)
        _, first, cell = np.unique(cells.codes[own], return_index=True, return_inverse=True)
        if margins:
            removed = np.hstack([margin.take(own[first]).indicators for margin in margins])
            projector = np.eye(len(first)) - removed @ np.linalg.pinv(removed, rcond=1e-10)
            row, slot = np.nonzero(np.abs(projector)[cell] > 1e-12)
            values.append(projector[cell[row], slot])
        else:
            row, slot = np.arange(len(own)), cell
            values.append(np.ones(len(own)))
        rows.append(own[row])
        columns.append(units.codes[own[row]] * len(cells.levels) + slot)
    used, where = np.unique(np.concatenate(columns), return_inverse=True)
    features = sparse.csr_array(
        (np.concatenate(values), (where, np.concatenate(rows))), shape=(len(used), n)
    )
    each = [Effects(features).times(slope).features for slope in slopes.T]
    return Effects(sparse.vstack(each, format="csr"))
