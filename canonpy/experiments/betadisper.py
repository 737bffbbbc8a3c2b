"""`betadisper`: whether groups are equally spread (Anderson 2006)."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix, TableLike
from canonpy.community.embedding import Correction, embed
from canonpy.engine.median import spatial_median
from canonpy.engine.response import Response
from canonpy.engine.space import GRAM_NOISE
from canonpy.errors import DataError, counted, named, warn
from canonpy.experiments.betadisper_result import Dispersion
from canonpy.formula.matched_tables import read_together
from canonpy.formula.rows import NaAction
from canonpy.model.fit import axis_names
from canonpy.model.signs import signs
from canonpy.options import checked
from canonpy.tables import checks
from canonpy.tables.distances import Distances, as_dist
from canonpy.tables.sites import Sites, grouping, title_of
from canonpy.tables.variables import Factor, Square

if TYPE_CHECKING:
    pass

Centre = Literal["median", "centroid"]


def dispersion(
    response: Response,
    group: Factor,
    name: str,
    sites: Sites,
    centre: Centre,
    measure: str,
    bias_adjust: bool = False,
) -> Dispersion:
    """`betadisper` of a prepared response."""
    space, sizes = response.space, group.sizes
    if (sizes == 1).any():
        alone = named("group", np.array(group.levels)[sizes == 1])
        raise DataError(f"a dispersion needs two sites or more, and there is one in {alone}.")
    axes = space.axes(len(group))
    unit = np.sqrt(
        response.divisor if np.ptp(response.weights) == 0 else 1 / response.weights[:, None]
    )
    real = axes.coordinates * unit
    real = real * signs(real, sites.labels)
    locate = spatial_median if centre == "median" else lambda points: points.mean(axis=0)
    centres, squares = [], []
    for points in (real, space.imaginary() * unit):
        centres.append(np.array([locate(points[group.codes == k]) for k in range(len(sizes))]))
        squares.append(((points - centres[-1][group.codes]) ** 2).sum(axis=1))
    noise = GRAM_NOISE * (real**2).sum(axis=1).mean()
    if (negative := squares[0] < squares[1] - noise).any():
        warn(
            f"{counted(int(negative.sum()), 'squared distance')} to a centre came out negative, "
            "and count as zero. sqrt_dist=True or add= in betadisper() would avoid that."
        )
    z = np.sqrt(np.where(squares[0] - squares[1] > noise, squares[0] - squares[1], 0))
    z = z * np.sqrt(sizes / (sizes - 1))[group.codes] if bias_adjust else z
    names, levels = axis_names("PCoA", real.shape[1]), list(group.levels)
    middle = "spatial median" if centre == "median" else centre
    what = f"to the {middle} of each level of {name} ({measure})"
    return Dispersion(
        sites.label(pd.Series(z, name="Distance")),
        pd.DataFrame(
            {"Sites": sizes, "Mean distance": np.bincount(group.codes, z) / sizes}, levels
        ),
        pd.DataFrame(centres[0], levels, names),
        _between(centres, levels),
        pd.DataFrame(real, sites.labels, names),
        axes.values / space.total,
        group,
        name,
        sites,
        f"{what}, adjusted for the groups' sizes" if bias_adjust else what,
        bias_adjust,
    )


def _between(centres: list[Matrix], levels: list[str]) -> Distances:
    """From the centres on the real and on the imaginary axes."""
    real, imaginary = (np.sum((part[:, None] - part) ** 2, axis=2) for part in centres)
    return Distances(np.sqrt(np.maximum(real - imaginary, 0)), pd.Index(levels), "between centres")


@checked
def betadisper(
    d: TableLike,
    group: TableLike,
    *,
    type: Centre = "median",
    bias_adjust: bool = False,
    sqrt_dist: bool = False,
    add: Correction = None,
    subset: TableLike = None,
    na_action: NaAction = "fail",
) -> Dispersion:
    """Measure how far the sites of each group lie from its centre.

    Parameters
    ----------
    d
        A `Distances`, or anything that `as_dist` takes.
    group
        The group of each site.
    type
        The centre: the spatial median, or the centroid.
    bias_adjust
        Whether to multiply by sqrt(n / (n - 1)) in each group, since small groups look tight.
    sqrt_dist, add
        As in `dbrda`.
    subset, na_action
        As in `rda`.

    Examples
    --------
    >>> spread = cp.betadisper(cp.vegdist(dune), dune_env["Management"])
    >>> spread.test().table["Df"].tolist()
    [3, 16]

    References
    ----------
    Anderson (2006), Biometrics 62, 245-253.
    """
    sites, variables = read_together({"d": as_dist(d), "group": group}, subset, na_action)
    square, name = variables["d"], title_of(group, "group")
    assert isinstance(square, Square)
    factor = checks.informative(
        grouping(variables["group"], name, sites.labels), name, sites.labels
    )
    response = embed(square.values, sqrt=sqrt_dist, add=add)[0]
    measure = f"root of {square.method} distance" if sqrt_dist else f"{square.method} distance"
    if add:
        measure += f", {add} correction"
    return dispersion(response, factor, name, sites, type, measure, bias_adjust)
