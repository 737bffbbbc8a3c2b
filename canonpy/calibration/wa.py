"""`wa` and `wapls`: weighted-averaging transfer functions."""

import numpy as np
import pandas as pd

from canonpy.arrays import TableLike
from canonpy.calibration.calibration_result import Calibration
from canonpy.calibration.transfer_functions import Averaging, AveragingPls, Deshrinking, niches
from canonpy.errors import DataError
from canonpy.formula.matched_tables import read_together
from canonpy.formula.rows import NaAction
from canonpy.model.abundances import Abundances
from canonpy.options import check_range, checked
from canonpy.tables import checks
from canonpy.tables.sites import title_of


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
