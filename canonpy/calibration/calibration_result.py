"""A transfer function, with its errors of prediction and its reconstructions."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from canonpy import limits
from canonpy.arrays import Indices, Matrix, TableLike, Vector
from canonpy.calibration.transfer_functions import (
    Averaging,
    AveragingPls,
    Transfer,
)
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account, Result, Summary
from canonpy.errors import DataError, OptionError, counted, warn
from canonpy.model.abundances import Abundances
from canonpy.options import check_range
from canonpy.permutation.plan import Seed, fix_seed
from canonpy.tables.sites import Sites

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BIAS_INTERVALS = 10


def _generator(seed: Seed) -> np.random.Generator:
    if not isinstance(fixed := fix_seed(seed), int):
        raise OptionError("r_seed() is for permutations; give a whole number.")
    return np.random.default_rng(fixed)


class Calibration(Result):
    """A transfer function, as made by `wa` or `wapls`.

    Attributes
    ----------
    optima, tolerances
        The weighted mean and standard deviation of the variable where each species occurs.
        Tolerances are corrected for bias by Hill's N2, and are 0 for a species found once.
    """

    optima: pd.Series
    tolerances: pd.Series
    _train: Averaging | AveragingPls
    _transfer: Transfer
    _table: Abundances
    _x: Vector
    _name: str
    _sites: Sites

    def _document(self) -> Document:
        about = self._account()
        apparent = self._performance(self._transfer(self._table.values))
        return [
            Heading(about.title),
            *lines(*about.methods),
            Grid(apparent, "Apparent performance, which flatters"),
        ]

    def _full_document(self) -> Document:
        species = pd.DataFrame(
            {"Optimum": self.optima, "Tolerance": self.tolerances, "Coefficient": self.coef()}
        )
        validated = Grid(self.cross_validate(), "Performance, leaving one site out")
        return [*self._document(), validated, Grid(species, "Species", "coef()")]

    def _account(self) -> Account:
        train = self._train
        if isinstance(train, Averaging):
            title, source = "Weighted averaging", "birks1990"
            detail = f"{train.deshrink} deshrinking"
            if train.downweight:
                detail += " and tolerance downweighting"
        else:
            title, source = "Weighted-averaging partial least squares", "terbraak1993"
            detail = counted(train.components, "component")
        size = f"{len(self._table.species)} species at {len(self._sites)} sites"
        methods = [
            f"{self._name} was inferred from {size}, with {detail}.",
            *self._table.notes,
            *self._sites.notes(),
        ]
        return Account(
            title,
            methods,
            [source],
            {"Leave-one-out estimates against observed values.": self.plot},
        )

    def _performance(self, estimates: Matrix, error: str = "RMSE") -> pd.DataFrame:
        x, rows = self._x, []
        intervals = np.minimum(
            (x - x.min()) / np.ptp(x) * BIAS_INTERVALS, BIAS_INTERVALS - 1
        ).astype(int)
        for column in estimates.T:
            residuals = pd.Series(column - x)
            rows.append({
                error: np.sqrt((residuals**2).mean()),
                "R2": pd.Series(column).corr(pd.Series(x)) ** 2,
                "Mean bias": residuals.mean(),
                "Max bias": residuals.groupby(intervals).mean().abs().max(),
            })  # fmt: skip
        single = isinstance(self._train, Averaging)
        return pd.DataFrame(rows, ["WA"] if single else [f"Comp{k + 1}" for k in range(len(rows))])

    def summary(self) -> Summary:
        """Give the apparent and the cross-validated performance, and the species."""
        return Summary(self._full_document(), self)

    def coef(self) -> pd.Series:
        """Give the value of each species whose weighted average is the estimate."""
        return pd.Series(
            self._transfer.values[:, -1], self._table.species, name="Coefficient", copy=True
        )

    def predict(self, newdata: TableLike = None) -> pd.Series:
        """Estimate the variable for new samples, whose species are matched by name."""
        if newdata is None:
            return self._sites.label(
                pd.Series(self._transfer(self._table.values)[:, -1], name=self._name)
            )
        y, rows = self._table.match(newdata)
        return pd.Series(self._transfer(y)[:, -1], rows, name=self._name)

    def _refits(self, samples: Iterator[Indices]) -> Iterator[tuple[Transfer, Indices]]:
        """For each sample of the sites, its transfer function and the sites that it left out."""
        for rows in samples:
            yield (
                self._train(self._table.values[rows], self._x[rows]),
                np.setdiff1d(np.arange(len(self._x)), rows),
            )

    def _left_out(self, folds: Indices) -> Matrix:
        estimates = np.empty((len(folds), self._transfer.values.shape[1]))
        for transfer, out in self._refits(np.flatnonzero(folds != k) for k in np.unique(folds)):
            estimates[out] = transfer(self._table.values[out])
        if lost := int(np.isnan(estimates[:, -1]).sum()):
            warn(f"{counted(lost, 'site')} can't be estimated from the others, and don't count.")
        return estimates

    def cross_validate(self, folds: TableLike = None, *, seed: Seed = None) -> pd.DataFrame:
        """Give the error of prediction, for each number of components.

        Parameters
        ----------
        folds
            By default each site is left out alone. A number makes that many random groups; or
            give the group of each site, such as its lake.
        seed
            For random groups.
        """
        n = len(self._x)
        if isinstance(folds, int | np.integer):
            check_range("folds", int(folds), 2, n)
            groups = _generator(seed).permutation(n) % folds
        else:
            groups = np.arange(n) if folds is None else self._sites.factor(folds, "folds").codes
        if n - np.bincount(groups).max() < 2:
            raise DataError("leaving a fold out must leave at least two sites.")
        return self._performance(self._left_out(groups), "RMSEP")

    def reconstruct(
        self, newdata: TableLike, *, bootstrap: int = 1000, seed: Seed = None
    ) -> pd.DataFrame:
        """Estimate the variable for new samples, with a bootstrap error for each.

        `s1` is the spread of a sample's estimates over the bootstrap training sets, `s2` is the
        error for training sites that were left out, and `RMSEP` is sqrt(s1² + s2²).

        Parameters
        ----------
        newdata
            Samples by species.
        bootstrap
            The number of training sets to draw.
        seed
            For drawing them.

        References
        ----------
        Birks, Line, Juggins, Stevenson & ter Braak (1990), Phil. Trans. R. Soc. B 327, 263-278.
        """
        check_range("bootstrap", bootstrap, 2, limits.PERMUTATIONS)
        (y, rows), n, rng = self._table.match(newdata), len(self._x), _generator(seed)
        limits.reserve(bootstrap, n + len(y), "This bootstrap")
        new, old = np.empty((bootstrap, len(y))), np.full((bootstrap, n), np.nan)
        for k, (transfer, out) in enumerate(
            self._refits(rng.integers(n, size=n) for _ in range(bootstrap))
        ):
            new[k], old[k, out] = transfer(y)[:, -1], transfer(self._table.values[out])[:, -1]
        s1 = pd.DataFrame(new).std().to_numpy()
        s2 = np.sqrt(((pd.DataFrame(old).mean() - self._x) ** 2).mean())
        table = {
            "Estimate": self._transfer(y)[:, -1],
            "Bootstrap": pd.DataFrame(new).mean().to_numpy(),
        }
        return pd.DataFrame(table | {"s1": s1, "s2": s2, "RMSEP": np.hypot(s1, s2)}, rows)

    def plot(self, *, leave_one_out: bool = True, ax: "Axes | None" = None) -> "Axes":
        """Draw the estimates for the training sites against their observed values."""
        from canonpy.plot.charts import one_to_one

        estimates = (
            self._left_out(np.arange(len(self._x)))
            if leave_one_out
            else self._transfer(self._table.values)
        )
        title = f"Estimated {self._name}" + (", leaving one out" if leave_one_out else "")
        return one_to_one(
            pd.DataFrame({f"Observed {self._name}": self._x, title: estimates[:, -1]}), ax
        )
