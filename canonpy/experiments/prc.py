"""`prc`: principal response curves (van den Brink & ter Braak 1999)."""

from typing import TYPE_CHECKING

from canonpy.arrays import TableLike
from canonpy.errors import DataError, named
from canonpy.experiments.prc_result import ResponseCurves, curves_model
from canonpy.formula.rows import NaAction
from canonpy.formula.specification import Settings
from canonpy.formula.syntax import joined
from canonpy.formula.table_arguments import Tables
from canonpy.options import check_known, checked
from canonpy.tables import checks
from canonpy.tables.sites import title_of
from canonpy.tables.variables import level_name

if TYPE_CHECKING:
    pass


@checked
def prc(
    y: TableLike,
    treatment: TableLike,
    time: TableLike,
    *,
    data: TableLike = None,
    control: TableLike = None,
    plots: TableLike = None,
    scale: bool = False,
    subset: TableLike = None,
    na_action: NaAction = "fail",
) -> ResponseCurves:
    """Fit principal response curves: how treated communities depart from the control in time.

    Parameters
    ----------
    y
        Samples by species, usually log-transformed.
    treatment, time
        Columns of `data`, or values. Both are taken as factors.
    data
        A table of the samples.
    control
        The level of `treatment` to compare with; by default the first.
    plots
        The units that were sampled repeatedly, which the tests then permute whole. Their rows may
        come in any order, with subsamples, and with samples lost.
    scale
        Whether to standardize the species.
    subset, na_action
        As in `rda`.

    Examples
    --------
    >>> curves = cp.prc(pyrifos, "dose", "week", data=pyrifos_env, plots="ditch")
    >>> curves.effects().shape
    (4, 11)

    References
    ----------
    van den Brink & ter Braak (1999), Environmental Toxicology and Chemistry 18, 138-148.
    """
    tables = Tables.beside(y, data)
    given = {"treatment": treatment, "time": time, "plots": plots}
    names = [title_of(values, name) for name, values in given.items()]
    settings = Settings(subset, na_action)
    sites = tables.specify(joined("+", []), data, settings).sites
    if na_action != "fail":
        sites = sites.omit(sites.lacking(given.values()))
    factors = {name: sites.factor(v, name) for name, v in given.items() if v is not None}
    dose, when = (checks.informative(factors[k], k, sites.labels) for k in ("treatment", "time"))
    check_known(
        "level", [first := dose.levels[0] if control is None else level_name(control)], dose.levels
    )
    dose = dose.recoded([first, *(level for level in dose.levels if level != first)])
    if lacking := [
        t for k, t in enumerate(when.levels) if not (dose.codes[when.codes == k] == 0).any()
    ]:
        raise DataError(f"the control '{first}' was not sampled at {named('time', lacking)}.")
    units = factors.get("plots")
    if units is not None and not units.inside(dose):
        raise DataError("each of the plots must have one treatment; label plots uniquely.")
    model = curves_model(
        tables, sites, dose, when, names, data=data, settings=settings, scale=scale
    )
    return ResponseCurves(model, dose, when, units, (names[0], names[1], names[2]))
