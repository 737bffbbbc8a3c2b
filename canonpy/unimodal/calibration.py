"""`wa` and `wapls`: inferring an environmental variable from the species."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from canonpy import limits
from canonpy.arrays import Indices, Matrix, TableLike, Vector
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account, Result, Summary
from canonpy.errors import DataError, OptionError, counted, warn
from canonpy.formula.rows import NaAction
from canonpy.formula.together import read_together
from canonpy.model.abundances import Abundances
from canonpy.options import check_range, checked
from canonpy.permutation.plan import Seed, fix_seed
from canonpy.tables import checks
from canonpy.tables.sites import Sites, title_of
from canonpy.unimodal.transfer import Averaging, AveragingPls, Deshrinking, Transfer, niches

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
            detail = (
                f"{train.deshrink} deshrinking{' and tolerance downweighting' * train.downweight}"
            )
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
        title = f"Estimated {self._name}{', leaving one out' * leave_one_out}"
        return one_to_one(
            pd.DataFrame({f"Observed {self._name}": self._x, title: estimates[:, -1]}), ax
        )


def _calibrated(
    train: Averaging | AveragingPls,
    y: TableLike,
    x: TableLike,
    subset: TableLike,
    na_action: NaAction,
) -> Calibration:
    sites, variables = read_together({"Y": y, "x": x}, subset, na_action)
    gradient = checks.numeric(variables["x"], "x")
    if gradient.width != 1:
        raise DataError(f"x must be one variable, but it has {gradient.width} columns.")
    name = str(gradient.names(title_of(x, "x"))[0])
    checks.varying(np.ptp(gradient.matrix, axis=0) == 0, pd.Index([name]), "a calibration")
    table = Abundances.of(variables["Y"], "Y", sites.labels, "weighted averaging")
    optima, tolerances, _ = niches(table.values, gradient.vector)
    if np.ptp(optima) <= 1e-10 * np.ptp(gradient.vector):
        raise DataError(f"all species have the same optimum, so they say nothing of {name}.")
    if isinstance(train, AveragingPls):
        check_range("components", train.components, 1, min(table.values.shape) - 1)
    return Calibration(
        pd.Series(optima, table.species, name="Optimum"),
        pd.Series(tolerances, table.species, name="Tolerance"),
        train,
        train(table.values, gradient.vector),
        table,
        gradient.vector,
        name,
        sites,
    )


@checked
def wa(
    y: TableLike,
    x: TableLike,
    *,
    deshrink: Deshrinking = "inverse",
    downweight: bool = False,
    subset: TableLike = None,
    na_action: NaAction = "fail",
) -> Calibration:
    """Fit a weighted-averaging transfer function.

    Parameters
    ----------
    y
        Sites by species.
    x
        The variable to infer.
    deshrink
        Averaging twice shrinks the range. `"inverse"` regresses x on the first estimates, for the
        least error; `"classical"` regresses them on x, for less bias at the ends.
    downweight
        Whether species count by the inverse of their squared tolerance. One found at a single
        value of x gets the mean tolerance.
    subset, na_action
        As in `rda`.

    Examples
    --------
    >>> cp.wa(mite, mite_env["WatrCont"]).cross_validate().columns.tolist()
    ['RMSEP', 'R2', 'Mean bias', 'Max bias']

    References
    ----------
    Birks, Line, Juggins, Stevenson & ter Braak (1990), Phil. Trans. R. Soc. B 327, 263-278.
    """
    return _calibrated(Averaging(deshrink, downweight), y, x, subset, na_action)


@checked
def wapls(
    y: TableLike,
    x: TableLike,
    *,
    components: int = 2,
    subset: TableLike = None,
    na_action: NaAction = "fail",
) -> Calibration:
    """Fit a transfer function by weighted-averaging partial least squares.

    Parameters
    ----------
    components
        How many to use. `cross_validate` gives the error of each number up to this.
    y, x, subset, na_action
        As in `wa`.

    Examples
    --------
    >>> cp.wapls(mite, mite_env["WatrCont"], components=2).cross_validate().index.tolist()
    ['Comp1', 'Comp2']

    References
    ----------
    ter Braak & Juggins (1993), Hydrobiologia 269/270, 485-502.
    """
    return _calibrated(AveragingPls(components), y, x, subset, na_action)
