from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import canonpy as cp
from canonpy.engine.basis import design_basis
from canonpy.engine.response import centred
from canonpy.engine.sandwich import Sandwich
from tests.experiments.test_manova import crossed, manova


def groups(sizes, columns=3):
    rng, g = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes)
    return pd.DataFrame({"g": g.astype(str)}), rng.normal(size=(len(g), columns)) * (3 - g)[:, None]


def test_one_way_it_is_f2_of_anderson_et_al_2017():
    data, y = groups([4, 9, 13])
    by_group = pd.DataFrame(y).groupby(data["g"])
    sizes = by_group.size()
    between = sizes @ ((by_group.mean() - y.mean(axis=0)) ** 2).sum(axis=1)
    expected = between / ((1 - sizes / 26) @ by_group.var().sum(axis=1))
    for test in (
        manova("g", data, y, robust=True),
        cp.rda(y, data).anova(robust=True),
        cp.rda(sparse.csr_array(y), data).anova("terms", robust=True),
        cp.adonis2("y ~ g", data, method="euclidean", robust=True),
    ):
        assert test.table["F"].iloc[0] == pytest.approx(expected)
        assert "robust" in repr(test)


def test_pairs_and_contrasts_of_one_variable_are_welchs_t():
    data, y = groups([4, 9, 13], 1)
    welch = stats.ttest_ind(y[:4, 0], y[4:13, 0], equal_var=False).statistic ** 2
    fit = manova("g", data, y, robust=True)
    for test in (
        fit.pairwise("g"),
        fit.contrast("g", [1, -1, 0]),
        cp.rda(y, data).pairwise("g", robust=True),
    ):
        assert test.table["F"].iloc[0] == pytest.approx(welch)


@pytest.mark.parametrize(
    ("right", "random"),
    [("a * b * c", ()), ("(a / b) * c", "b"), ("a * c * b", "b"), ("a / b / c", ["b", "c"])],
)
def test_in_a_balanced_design_it_is_f_itself(right, random):
    data, y = crossed(a=2, b=6, c=3, r=2)
    usual, robust = (manova(right, data, y, random=random, robust=r).table for r in (False, True))
    assert_allclose(robust[["F", "DenDf"]], usual[["F", "DenDf"]])


def test_a_trend_within_subjects_is_tested_as_their_slopes():
    data, y = crossed(a=2, subject=4, t=5)
    data["t"], y = data["t"].astype(float) - 2, y[:, 0]
    slopes = np.polyfit(range(5), y.reshape(8, 5).T, 1)[0]
    table = manova("a * t + a:subject", data, y, random="subject", robust=True).table
    assert table.loc["a:t", "F"] == pytest.approx(
        stats.ttest_ind(*slopes.reshape(2, 4)).statistic ** 2
    )
    assert table.loc["t", "F"] == pytest.approx(
        8 * slopes.mean() ** 2 / slopes.reshape(2, 4).var(1, ddof=1).mean()
    )


def test_strata_are_the_subjects_of_a_robust_anova():
    data, y = crossed(subject=7, t=2)
    paired = stats.permutation_test(
        y[:, 0].reshape(7, 2).T,
        lambda a, b: abs(np.mean(a - b)),
        permutation_type="samples",
        alternative="greater",
    )
    m = cp.rda(y[:, 0], data[["t"]], data[["subject"]])
    test = m.anova(robust=True, strata=data["subject"], seed=1)
    assert test.table["F"].iloc[0] == pytest.approx(
        stats.ttest_rel(*y[:, 0].reshape(7, 2).T).statistic ** 2
    )
    assert test.table["Pr(>F)"].iloc[0] == pytest.approx(paired.pvalue, abs=0.04)
    assert "7 levels of subject were kept whole" in repr(test)


@pytest.mark.parametrize("columns", [3, 30])
def test_the_kernel_gives_the_statistic_of_data_that_were_really_moved(columns):
    rng = np.random.default_rng(0)
    response, x = centred(rng.normal(size=(14, columns))), rng.normal(size=(14, 4))
    others, own = np.split(design_basis(x, response.weights).vectors, 2, axis=1)
    grid = np.append(rng.permutation(14), -1).reshape(5, 3)
    orders = np.array([rng.permutation(5) + 5 * rng.integers(2, size=5) for _ in range(4)])
    found = Sandwich.of(response.space, others, own, grid).kernel()(orders)[:, :, 0]
    model, present = np.c_[np.full(14, 14**-0.5), others, own], grid >= 0
    profiles = response.space.without(others).matrix[grid] * present[:, :, None]
    for order, (above, below) in zip(orders, found, strict=True):
        moved, y = np.empty_like(profiles), np.empty((14, columns))
        moved[order % 5] = profiles * np.where(order < 5, 1, -1)[:, None, None]
        y[grid[present]] = moved[present]
        e, expected = y - model @ model.T @ y, 0
        for rows in (unit[unit >= 0] for unit in grid):
            values, axes = np.linalg.eigh(np.eye(len(rows)) - model[rows] @ model[rows].T)
            expected += np.sum((own[rows].T @ (axes / np.sqrt(values)) @ axes.T @ e[rows]) ** 2)
        assert_allclose([above, below], [np.sum((own.T @ y) ** 2) / 2, expected / 2])


def test_a_robust_cca_is_the_robust_rda_of_its_profiles(dune, dune_env):
    profiles = cp.decostand(dune, "chi.square")
    one, other = (
        m.anova(robust=True, seed=1)
        for m in (cp.cca(dune, dune_env[["Use"]]), cp.rda(profiles, dune_env[["Use"]]))
    )
    assert_allclose(one.table[["F", "Pr(>F)"]], other.table[["F", "Pr(>F)"]])


def test_where_it_cant_be_robust_it_says_so():
    alone = manova("g", *groups([1, 9]), robust=True)
    assert "a group with one site" in alone.cautions[0]
    assert_allclose(alone.table["F"], manova("g", *groups([1, 9])).table["F"])
    crossing = manova("a * b * c", *crossed(a=2, b=3, c=3, r=2), random=["b", "c"], robust=True)
    assert "The test of a is the ordinary one" in crossing.cautions[0]


def test_other_processes_give_the_same_result():
    data, y = groups([4, 9])
    with ProcessPoolExecutor(1) as pool:
        far = manova("g", data, y, robust=True, workers=pool)
    assert_allclose(far.null, manova("g", data, y, robust=True).null)
