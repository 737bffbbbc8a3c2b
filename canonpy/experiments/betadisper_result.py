"""The spread of groups, with its tests."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Unpack

import numpy as np
import pandas as pd

from canonpy.arrays import Mask, TableLike, Vector
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account, Result
from canonpy.engine.response import Response, centred
from canonpy.engine.solution import Solution
from canonpy.errors import DataError
from canonpy.inference.adjusted_p import Adjustment, family, pairs
from canonpy.inference.anova_result import Anova
from canonpy.inference.cautions import of_frozen
from canonpy.inference.pseudo_f import Tester, warn_if_frozen
from canonpy.inference.row import row_of, subset_tester
from canonpy.model.scores import Choices
from canonpy.overlays.scene import Marks, Scene
from canonpy.parallel import Workers
from canonpy.permutation.plan import Permutations, Plan, Seed, plan
from canonpy.tables.distances import Distances
from canonpy.tables.sites import Sites
from canonpy.tables.variables import Factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes


BIASED = 0.15
"""A noncentrality of this much, for one degree of freedom, turns 5% into 6.5%."""


def as_response(distances: Vector) -> Response:
    response = centred(distances[:, None])
    response.space.scale = float(np.mean(distances**2))  # equal distances differ by rounding alone
    return response


class Dispersion(Result):
    """The spread of groups in the space of principal coordinates, as made by `betadisper`.

    Attributes
    ----------
    distances
        From each site to the centre of its group.
    table
        The size and the mean distance of each group.
    centres
        Of the groups, on the real principal coordinates.
    centre_distances
        Between the centres, on all the coordinates; zero where the square would be negative.
    """

    distances: pd.Series
    table: pd.DataFrame
    centres: pd.DataFrame
    centre_distances: Distances
    _scores: pd.DataFrame
    _shares: Vector
    _group: Factor
    _name: str
    _sites: Sites
    _what: str
    _adjusted: bool  # for the bias of small groups

    def _document(self) -> Document:
        title = Heading("Homogeneity of multivariate dispersions")
        return [title, *lines(f"Distances {self._what}", *self._sites.notes()), Grid(self.table)]

    def _account(self) -> Account:
        sentence = f"Dispersions were measured as distances {self._what}."
        figures = {"Sites around the centres of their groups.": self.plot}
        return Account(
            "Multivariate dispersions",
            [sentence, *self._sites.methods()],
            ["anderson2006"],
            figures,
        )

    def _solution(self, among: Mask) -> Solution:
        x = self._group.take(np.flatnonzero(among)).used().indicators[:, 1:]
        return Solution.of(as_response(self.distances.dropna().to_numpy()[among]), x, x[:, :0])

    def test(
        self,
        *,
        permutations: Permutations = 999,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Anova:
        """Test whether the mean distances differ, by permuting the residuals of their ANOVA.

        The parameters are those of `Ordination.anova`.
        """
        return self._test(
            plan(self._sites, permutations, seed, strata, workers, progress, as_in_r=True)
        )

    def _test(self, resolved: Plan) -> Anova:
        if self._group.sizes.max() < 3:
            raise DataError(
                "dispersions can't be tested: with no more than two sites in a group, both are "
                "equally far from its centre."
            )
        solution = self._solution(np.ones(len(self._group), bool))
        tester = Tester(solution.response, "full", resolved)
        frozen = (
            [self._name] if warn_if_frozen(resolved, self._name, self._group.indicators) else []
        )
        row = row_of(solution, tester, solution.response.divisor)
        residual = {
            "Df": solution.df_residual,
            "SumOfSqs": solution.inertia[3] * solution.response.divisor,
        }
        table = pd.DataFrame([row.numbers, residual], ["Groups", "Residual"]).drop(columns="R2")
        heading = [
            "Permutation test for homogeneity of multivariate dispersions",
            f"Distances {self._what}",
            "Permuted: residuals of the distances on the groups",
            *resolved.scheme.lines(),
        ]
        about = self._tested(f"Their equality was tested with {resolved.scheme.phrase()}.")
        null, found = (
            pd.DataFrame({"Groups": row.null}),
            (*of_frozen(frozen, resolved), *self._bias()),
        )
        return Anova(table, null, resolved.scheme.seed, heading, about, cautions=found)

    def _bias(self) -> list[str]:
        """A caution, if the groups' sizes alone would raise the rate of false positives."""
        sizes, distances = self._group.sizes, self.distances.dropna().to_numpy()
        means = self._group.means(distances[:, None])[:, 0]
        within = np.sum((distances - means[self._group.codes]) ** 2) / max(sum(sizes - 1), 1)
        shrunk = distances.mean() * np.sqrt(1 - 1 / sizes)
        between = sizes @ (shrunk - np.average(shrunk, weights=sizes)) ** 2
        if (
            self._adjusted
            or not np.ptp(sizes)
            or between <= BIASED * within * np.sqrt(len(sizes) - 1)
        ):
            return []
        return [
            f"The groups have from {sizes.min()} to {sizes.max()} sites, and a small group lies "
            "closer to its own centre, so p is too small. Use betadisper(bias_adjust=True)."
        ]

    def _tested(self, sentence: str) -> Account:
        about = self._account()
        return replace(about, methods=[*about.methods, sentence], figures={})

    def pairwise(
        self,
        adjust: Adjustment = "holm",
        *,
        permutations: Permutations = 999,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Anova:
        """Test the dispersions of each pair of groups, as in `Ordination.pairwise`."""
        resolved = plan(self._sites, permutations, seed, strata, workers, progress)
        rows = {}
        for label, among in pairs(self._group):
            solution = self._solution(among)
            tester = subset_tester(Tester(solution.response, "full", resolved), among)
            rows[label] = row_of(solution, tester, solution.response.divisor)
            if self._group.take(np.flatnonzero(among)).sizes.max() < 3:
                why_not = "each group has no more than two sites"
                rows[label] = replace(rows[label], f=np.nan, p=np.nan, null=None, why_not=why_not)
        heading = ["Pairwise tests of multivariate dispersions", f"Distances {self._what}"]
        about = self._tested(f"Pairs of groups were compared with {resolved.scheme.phrase()}.")
        return family(rows, adjust, resolved, heading, about, self._bias())

    def plot(
        self,
        kind: Literal["ordination", "box"] | Iterable[str] = "ordination",
        *,
        choices: Choices = (1, 2),
        ax: "Axes | None" = None,
        **marks: Unpack[Marks],
    ) -> "Axes":
        """Draw the sites around their centres, or box plots of the distances.

        A list as `kind` names layers: `"sites"` and `"cn"`. The rest is as in `Ordination.plot`.
        """
        from canonpy.overlays.layers import boxes, draw

        groups = self._group.to_pandas().rename(self._name)
        if kind == "box":
            return boxes(
                self.distances.dropna().rename("Distance to the centre"), groups, marks, ax
            )
        scene = Scene.of(self._sites, self._scores, choices, self._shares)
        centres = self.centres[scene.sites.columns]
        scene = scene.having(centroids={"": centres}, groups=groups, centres=centres.to_numpy())
        if kind == "ordination" and marks.get("outline") is None:
            marks["outline"] = ("hull", "spider")
        return draw(scene, None if kind == "ordination" else kind, marks, ax)
