"""Extracting detrended axes, one after another."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix, Vector
from canonpy.detrended import detrending, rescaling
from canonpy.detrended.detrending import Filter
from canonpy.engine.basis import design_basis
from canonpy.engine.response import chi_square
from canonpy.errors import DataError
from canonpy.model.abundances import Abundances, profiles
from canonpy.model.signs import signs
from canonpy.options import check_range

AXES = 4
Detrending = Literal["segments", "polynomials"]


class Gradient(NamedTuple):
    eigenvalue: float
    species: Vector
    fitted: Vector  # the sites, as fitted by the constraints if there are any


@dataclass(frozen=True)
class Recipe:
    detrending: Detrending
    segments: int
    degree: int
    rescale: int
    downweight: bool

    def __post_init__(self) -> None:
        check_range("segments", self.segments, 2, 1000)
        check_range("rescale", self.rescale, 0, 100)

    def describe(self) -> str:
        ways = {
            "segments": f"{self.segments} segments",
            "polynomials": f"polynomials of degree {self.degree}",
        }
        scale = (
            f"{self.rescale} cycles of nonlinear rescaling"
            if self.rescale
            else "Hill's linear scaling"
        )
        rare = "; rare species downweighted" if self.downweight else ""
        return f"Detrended by {ways[self.detrending]}, with {scale}{rare}."

    def multipliers(self, y: Matrix) -> Vector:
        """If downweighted, species rarer than a fifth of the commonest count by their frequency."""
        if not self.downweight:
            return np.ones(y.shape[1])
        frequency = y.sum(axis=0) ** 2 / (y**2).sum(axis=0)
        return np.asarray(np.minimum(1, frequency / (frequency.max() / 5)))

    def _steps(
        self, earlier: list[Vector], weights: Vector, x: Matrix | None
    ) -> tuple[Filter, Filter]:
        """The regression on `x`, and the detrending that follows it (ter Braak 1986, after S5)."""
        trend, detrend = None, detrending.by_segments(earlier, weights, self.segments)
        if self.detrending == "polynomials":  # which act as conditions
            trend = design_basis(
                detrending.polynomials(earlier, self.degree, len(weights)), weights
            ).vectors
            detrend = detrending.without(trend)
        if x is None:
            return np.asarray, detrend
        basis = design_basis(x, weights, trend).vectors
        return lambda scores: basis @ (basis.T @ scores), detrend

    def gradients(self, table: Abundances, x: Matrix | None, rows: pd.Index) -> Iterator[Gradient]:
        weights, shares = table.site_weights, profiles(table.values)
        ca = chi_square(table.values, table.values.sum(axis=1)).space.axes(len(rows))
        if not len(ca.values) or ca.values[0] > 1 - 1e-10:
            fault = (
                "fall into groups with no species in common"
                if len(ca.values)
                else "all have the same profile"
            )
            raise DataError(f"the sites {fault}, so there is no gradient to scale.")
        assert ca.loadings is not None
        earlier: list[Vector] = []
        for _ in range(min(AXES, len(ca.values), AXES if x is None else x.shape[1])):
            regress, detrend = self._steps(earlier, weights, x)
            trial = detrend(regress(ca.coordinates))
            value, vector = detrending.leading_axis(ca.coordinates.T @ trial)
            if np.isnan(
                value
            ):  # the iteration would circle; a second regression makes it symmetric
                value, vector = detrending.leading_axis(ca.coordinates.T @ regress(trial))
            if not value > 1e-10:
                return
            species = ca.loadings @ vector / np.sqrt(table.species_weights)
            species = species * signs((shares @ species)[:, None], rows, species[:, None].copy)
            if self.rescale:
                species = rescaling.rescaled(shares, species, self.rescale)
            else:
                species = rescaling.hill_scaled(
                    shares, weights, species, _fit(regress, shares @ species, weights)
                )
            species = species - (shares @ species).min()
            earlier.append(_fit(regress, shares @ species, weights))
            yield Gradient(value, species, earlier[-1])


def _fit(regress: Filter, sites: Vector, weights: Vector) -> Vector:
    mean, root = weights @ sites, np.sqrt(weights)
    return np.asarray(mean + regress(root * (sites - mean)) / root)
