"""`prc`: principal response curves (van den Brink & ter Braak 1999)."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from canonpy.arrays import TableLike
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account, Result, Summary
from canonpy.engine.solution import Solution
from canonpy.errors import DataError, named
from canonpy.formula.matrices import Tables
from canonpy.formula.specification import Settings
from canonpy.formula.syntax import condition, joined
from canonpy.inference import describe
from canonpy.inference.anova import By
from canonpy.inference.ftest import Tester
from canonpy.inference.pairwise import Adjustment, family, row_of, subset_tester
from canonpy.inference.tables import Anova
from canonpy.model.methods import Rda
from canonpy.model.scaling import Const, Scaling, ScalingName
from canonpy.model.scores import chosen_axes
from canonpy.options import axis_positions, check_known, check_range, checked
from canonpy.ordination.fitting import fitted
from canonpy.ordination.ordination import Ordination
from canonpy.permutation.design import PermutationDesign, how
from canonpy.permutation.plan import Permutations, Seed, plan
from canonpy.permutation.workers import Workers
from canonpy.tables import checks
from canonpy.tables.coerce import Input
from canonpy.tables.sites import title_of
from canonpy.tables.variables import Factor, Numbers, crossed, level_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ResponseCurves(Result):
    """The deviations of treatments from the control through time, as made by `prc`.

    Attributes
    ----------
    model
        The partial RDA behind the curves.
    """

    model: Ordination
    _treatment: Factor  # the control first
    _time: Factor
    _plots: pd.Series | None
    _names: tuple[str, str]

    def _document(self) -> Document:
        fit = self.model._fit
        first = 100 * fit.solution.constrained.values[:1].sum() / (fit.solution.inertia[2] or 1)
        parts = self.model.inertia.rename(
            {"Conditioned": "Time", "Constrained": "Treatment at each time"}
        )
        return [
            Heading(
                f"Principal response curves of {self._names[0]}, against "
                f"'{self._treatment.levels[0]}'"
            ),
            Grid(parts.astype({"Rank": "Int64"}), "Partitioning of variance", ".model.inertia"),
            *lines(f"The first axis shows {first:.1f}% of the treatments' effect."),
            Grid(self.effects(), "Effects on the first axis, in symmetric scaling", "effects()"),
        ]

    def _account(self) -> Account:
        sentence = (
            f"Principal response curves of {self._names[0]} against the control "
            f"'{self._treatment.levels[0]}' came from an RDA of its interaction with "
            f"{self._names[1]}, given {self._names[1]}."
        )
        methods = [sentence, *describe.response(self.model._fit)[0]]
        return Account(
            "Principal response curves",
            methods,
            ["vandenbrink1999"],
            {"The first curves.": self.plot},
        )

    def summary(self) -> Summary:
        """Tabulate the effects and the species with the largest weights."""
        weights = self.species().sort_values(key=abs, ascending=False)
        return Summary(
            [*self._document(), Grid.of_series(weights, "Species weights", "species()")], self
        )

    def eigenvals(self) -> pd.Series:
        """Give the eigenvalues of the curves' axes."""
        return self.model.eigenvals("constrained")

    def effects(
        self, axis: int = 1, *, scaling: ScalingName = "symmetric", const: Const = None
    ) -> pd.DataFrame:
        """Give each treatment's deviation from the control at each time; NaN if not observed.

        Parameters
        ----------
        axis
            Its number, from 1.
        scaling, const
            As in `Ordination.scores`.
        """
        axis_positions(axis, self.model._fit.rank)
        axes = chosen_axes(self.model._fit, axis)
        scores = pd.Series(axes.vectors[:, 0] * Scaling(scaling, const=const).sites(axes))
        means = (
            scores.groupby([self._treatment.codes, self._time.codes]).mean().unstack().to_numpy()
        )
        return pd.DataFrame(
            means[1:] - means[0], list(self._treatment.levels[1:]), list(self._time.levels)
        )

    def species(
        self, axis: int = 1, *, scaling: ScalingName = "symmetric", const: Const = None
    ) -> pd.Series:
        """Give the weight of each species in the curves; the parameters are those of `effects`."""
        axis_positions(axis, self.model._fit.rank)
        return self.model.scores("species", choices=axis, scaling=scaling, const=const).iloc[:, 0]

    def test(
        self,
        by: By = None,
        *,
        cutoff: float | None = 0.05,
        permutations: Permutations = 999,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Anova:
        """Test the whole effect of the treatments, or with `by="axis"` each set of curves.

        Given a count, whole `plots` are permuted if `prc` was told of them, and otherwise sites
        within times. The parameters are those of `Ordination.anova`.
        """
        note = ""
        if isinstance(permutations, int | np.integer) and self._plots is not None:
            permutations = how(permutations, plots=self._plots, between="free", within="none")
        elif isinstance(permutations, int | np.integer) and strata is None:
            strata = self._time.to_pandas(self.model._fit.sites.labels).rename(self._names[1])
            note = (
                "If the same plots were sampled each time, this p is too small: give prc() plots=."
            )
        result = self.model.anova(
            by, cutoff=cutoff if by == "axis" else 1, permutations=permutations, seed=seed,
            strata=strata, workers=workers, progress=progress,
        )  # fmt: skip
        return replace(result, _notes=(*result._notes, note * bool(self.model.df_residual)))

    def test_times(
        self,
        adjust: Adjustment = "holm",
        *,
        permutations: int | PermutationDesign = 999,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Anova:
        """Test the treatments at each time alone, as in `Ordination.pairwise`."""
        fit = self.model._fit
        resolved = plan(fit.sites, permutations, seed, strata, workers, progress)
        rows = {}
        for k, time in enumerate(self._time.levels):
            response = fit.response_at(among := self._time.codes == k)
            x = self._treatment.indicators[among]
            tester = subset_tester(Tester(response, "reduced", resolved), among)
            rows[time] = row_of(Solution.of(response, x, x[:, :0]), tester, fit.to_squares)
        title = f"Tests of {self._names[0]} at each {self._names[1]}"
        about = describe.tested(
            self._account(), title, "Each time was tested", resolved.scheme, "reduced", False
        )
        return family(rows, adjust, resolved, [title, "Permuted: the response"], about)

    def plot(
        self,
        axis: int = 1,
        *,
        scaling: ScalingName = "symmetric",
        species: int = 20,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the curves, with the weights of the `species` that follow or oppose them most."""
        from canonpy.plot.charts import curves

        check_range("species", species, 0)
        weights = self.species(axis, scaling=scaling).sort_values(key=abs, ascending=False)
        titles = (self._names[1], f"Effect on axis {axis}", self._names[0])
        effects = self.effects(axis, scaling=scaling)
        return curves(effects, self._treatment.levels[0], weights.iloc[:species], titles, ax)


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
        The units that were sampled repeatedly, which the tests then permute whole.
    scale
        Whether to standardize the species.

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
    sites = tables.specify(joined("+", []), data, Settings()).sites
    given = {"treatment": treatment, "time": time}
    names = [title_of(values, name) for name, values in given.items()]
    dose, when = (checks.informative(sites.factor(v, k), k, sites.labels) for k, v in given.items())
    check_known(
        "level", [first := dose.levels[0] if control is None else level_name(control)], dose.levels
    )
    dose = dose.recoded([first, *(level for level in dose.levels if level != first)])
    if lacking := [
        t for k, t in enumerate(when.levels) if not (dose.codes[when.codes == k] == 0).any()
    ]:
        raise DataError(f"the control '{first}' was not sampled at {named('time', lacking)}.")
    cells = crossed([when, dose])
    treated = np.unique(cells.codes[dose.codes > 0])
    x = Numbers(
        cells.indicators[:, treated], pd.Index(cells.levels)[treated], coded=frozenset(names)
    )
    right = [
        tables.name(f"{names[0]}.by.{names[1]}", Input(x, sites.labels, "X")),
        condition(tables.name(names[1], Input(when, sites.labels, "W"))),
    ]
    model = fitted(Rda(scale), tables.specify(joined("+", right), data, Settings()))
    units = None
    if plots is not None:
        units = _units(sites.factor(plots, "plots"), dose, when).to_pandas(sites.labels)
        units.name = title_of(plots, "")
    return ResponseCurves(model, dose, when, units, (names[0], names[1]))


def _units(plots: Factor, dose: Factor, when: Factor) -> Factor:
    """Whole plots can be exchanged only if each has one treatment and the same series of times."""
    if len(crossed([plots, dose]).levels) > len(plots.levels):
        raise DataError("each of the plots must have one treatment; label plots uniquely.")
    series = {tuple(when.codes[plots.codes == k]) for k in range(len(plots.levels))}
    if len(series) > 1:
        raise DataError(
            "every plot must be sampled at the same times, with its rows in the same order."
        )
    return plots
