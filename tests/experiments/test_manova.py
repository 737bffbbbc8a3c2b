import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import canonpy as cp


def crossed(**levels):
    data = pd.DataFrame(
        itertools.product(*map(range, levels.values())), columns=list(levels)
    ).astype(str)
    return data, np.random.default_rng(0).gamma(2, size=(len(data), 3))


def manova(right, data, y, **options):
    return cp.manova(f"y ~ {right}", data, context={"y": y}, permutations=99, seed=1, **options)


@pytest.mark.parametrize(
    ("right", "random", "denominators"),  # the tables of the restricted model, as in any textbook
    [
        ("a * b", "b", {"a": "a:b"}),
        ("a * b", ["a", "b"], {"a": "a:b", "b": "a:b"}),
        ("a / b / c", ["b", "c"], {"a": "a:b", "a:b": "a:b:c"}),
        ("a * b * c", "c", {"a": "a:c", "b": "b:c", "a:b": "a:b:c"}),
        ("(a / b) * c", "b", {"a": "a:b", "c": "a:b:c", "a:c": "a:b:c"}),
        ("b + a + a:b + c + a:c", "b", {"a": "b:a"}),
    ],
)
def test_each_f_is_the_ratio_of_the_right_mean_squares(right, random, denominators):
    data, y = crossed(a=3, b=4, c=2, r=2)
    table = manova(right, data, y, random=random).table
    assert (
        table["Denominator"][:-1].to_dict()
        == dict.fromkeys(table.index[:-1], "Residual") | denominators
    )
    sequential = cp.rda(f"y ~ {right}", data).anova("terms", permutations=9).table
    assert_allclose(table["SumOfSqs"], sequential["Variance"] * 47)
    squares = table["SumOfSqs"] / table["Df"]
    assert_allclose(table["F"][:-1], squares[:-1] / squares[table["Denominator"][:-1]].to_numpy())


@pytest.mark.parametrize(
    "options", [{}, {"method": "dbrda", "distance": "bray"}, {"method": "cca"}]
)
def test_nesting_is_the_same_however_the_plots_are_labelled(options):
    data, y = crossed(a=2, b=3, r=3)
    data["plot"] = data["a"] + data["b"]
    tables = [
        manova(right, data, y, random=right.split()[-1], **options).table
        for right in ("a / b", "a / plot", "a + plot")
    ]
    for table in tables[1:]:
        assert_allclose(table.iloc[:, :5], tables[0].iloc[:, :5])


def test_whole_plots_are_tested_as_their_means_with_a_covariate_of_their_own():
    data, y = crossed(a=2, b=3, r=3)
    data["plot"], data["x"] = data["a"] + data["b"], np.repeat([3, 1, 4, 1, 5, 9], 3)
    table = manova("x + a + plot", data, y, random="plot").table
    means = pd.DataFrame(y).groupby(data["plot"]).mean()
    expected = manova("x + a", data.groupby("plot").first(), means).table
    assert_allclose(
        table.loc[["x", "a"], ["F", "Pr(>F)", "DenDf"]],
        expected.loc[["x", "a"], ["F", "Pr(>F)", "DenDf"]],
    )


def test_what_cant_be_tested_has_a_reason_and_no_p(mite, mite_env):
    data, y = crossed(a=3, b=3, c=2, r=2)
    cases = [
        (manova("a * b", data[::4], y[::4], random="b"), ["b", "a:b"], "no replication"),
        (manova("a + p", data.assign(p=data["a"]), y, random="p"), ["a", "p"], "its error, p, has"),
        (manova("a * b", data[::4], y[::4]), ["a", "b", "a:b"], "no replication"),
        (manova("Topo * Shrub", mite_env, mite), ["Topo", "Shrub"], "empty cells (Hummock:None)"),
    ]
    for result, terms, reason in cases:
        assert (
            list(result.untestable)
            == terms
            == list(result.table.index[:-1][result.table["Pr(>F)"][:-1].isna()])
        )
        assert reason in result.untestable[terms[0]]
        assert reason in " ".join(repr(result).split())


def test_an_empty_cell_costs_a_degree_of_freedom(mite, mite_env):
    table = manova("Topo * Shrub", mite_env, mite, ss=2).table
    assert table["Df"].tolist() == [1, 2, 1, 70 - 5]
    assert table["Pr(>F)"][:-1].notna().all()


def test_follow_ups_are_the_manova_of_their_own_sites():
    data, y = crossed(a=3, b=3, c=2, r=2)
    whole = manova("(a / b) * c", data, y, random="b")
    pair = manova("(a / b) * c", data, y, random="b", subset=data["a"] != "2").table
    assert_allclose(whole.pairwise("a").table.iloc[0, :5], pair.iloc[0, :5].astype(float))
    level = manova("a / b", data, y, random="b", subset=data["c"] == "1").table
    assert_allclose(
        whole.simple_effects("a", "c").table.iloc[1, :5], level.iloc[0, :5].astype(float)
    )
    assert len(whole.pairwise("a", within="c").table) == 6
    cells = cp.betadisper(cp.vegdist(y, "euclidean"), data["a"] + data["c"]).test(
        permutations=99, seed=1
    )
    assert_allclose(manova("a * c", data, y).dispersion().table, cells.table, rtol=1e-6)
    distances = cp.betadisper(cp.vegdist(y, "euclidean"), data["a"]).distances
    nested = manova("a / b", data, distances, random="b").table
    assert whole.dispersion("a").table["F"].iloc[0] == pytest.approx(nested["F"].iloc[0])
    assert whole.dispersion().table["Denominator"].tolist() == ["a:b", "a:b:c", "a:b:c"]


def test_a_design_for_rows_is_not_applied_to_whole_plots():
    data, y = crossed(a=2, b=3, r=3)
    with pytest.raises(cp.OptionError, match="permuting the units of a:b"):
        manova("a / b", data, y, random="b", strata="r")


def test_a_covariate_within_plots_leaves_the_whole_plot_test_that_of_their_means():
    data, y = crossed(a=2, b=3, r=3)
    data["plot"], data["x"] = data["a"] + data["b"], data["r"].astype(int) + 5
    result = manova("a * x + plot", data, y, random="plot")
    assert result.table.loc["a", "F"] == pytest.approx(
        manova("a + plot", data, y, random="plot").table.loc["a", "F"]
    )
    few = cp.manova("y ~ a + plot", data, random="plot")
    assert "below about 0.1 for a" in repr(few)  # 2 of the 20 ways to choose 3 plots of 6
