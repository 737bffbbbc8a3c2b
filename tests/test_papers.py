"""Figures printed in the literature."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import canonpy as cp


def assert_axes(got, expected, atol):
    got, expected = np.asarray(got), np.asarray(expected)
    assert_allclose(got * np.sign((got * expected).sum(axis=0)), expected, rtol=0, atol=atol)


def test_the_rda_of_the_reef_is_legendres_table_11_4(reef, reef_env):
    m = cp.rda(reef.iloc[:, :6], reef_env)
    values = [74.52267, 24.94196, 8.87611, 4.18878, 0.31386, 0.03704, 0.00846]
    assert_allclose(m.eigenvals(), values, atol=1e-5)
    assert_allclose(m.rsquare_adj()[:2], [0.9597, 0.9396], atol=1e-4)
    book = {"scaling": 1, "const": "legendre", "choices": (1, 2, 3)}
    scores = pd.concat(
        [m.scores("species", **book), m.scores("lc", **book)[:3], m.scores("cn", **book)]
    )
    expected = [
        [0.30127, -0.64624, 0.39939], [0.20038, -0.47265, -0.74458], [0.74098, 0.16813, 0.25690],
        [0.55013, 0.16841, -0.26114], [-0.11588, -0.50594, 0.29319], [-0.06292, -0.21535, -0.25679],
        [-6.79498, 5.49498, 2.24897], [-6.96197, 5.91719, 0.63774], [-7.12895, 6.33941, -0.97349],
        [12.36599, 1.09129, -0.05088], [-4.05301, -5.25636, -0.44014], [-6.96197, 5.91719, 0.63774],
    ]  # fmt: skip
    assert_axes(scores, expected, 2e-5)
    assert_allclose(m.scores("bp", **book).loc["depth"].abs(), [0.34340, 0.26282, 0.2], atol=1e-5)
    assert_allclose(m.spenvcor(), [0.999, 0.997, 0.980], atol=1e-3)


def test_the_cca_of_the_reef_is_legendres_table_11_7(reef, reef_env):
    m = cp.cca("reef ~ depth + substrate", reef_env)
    values = [0.36614, 0.18689, 0.07885, 0.08229, 0.03513, 0.02333, 0.00990]
    assert_allclose(m.eigenvals()[:7], values, atol=1e-5)
    species = [
        [-0.11035, -0.28240, -0.20303, 0.00192], [-0.14136, -0.30350, 0.39544, 0.14127],
        [1.01552, -0.09583, -0.19826, 0.10480], [1.03621, -0.10962, 0.22098, -0.22364],
        [-1.05372, -0.53718, -0.43808, -0.22348], [-0.99856, -0.57396, 0.67992, 0.38996],
        [-0.25525, 0.17817, -0.20413, -0.43340], [-0.14656, 0.85736, -0.01525, -0.05276],
        [-0.41371, 0.70795, 0.21570, 0.69031],
    ]  # fmt: skip
    assert_axes(m.scores("species", choices=range(1, 5)), species, 2e-5)
    sites = [[0.71059, 3.08167, 0.21965, 1.24529], [0.58477, 3.00669, 0.94745, 2.69965]]
    assert_allclose(m.scores(choices=range(1, 5))[:2].abs(), sites, atol=2e-5)
    assert_allclose(m.intersetcor().loc["depth"].abs(), [0.18608, 0.60189, 0.65814], atol=1e-5)


def test_the_spiders_give_ter_braaks_tables_1_and_2(spiders, spiders_env):
    """The paper gives two decimals."""
    y = np.sqrt(spiders)
    cca, dca, dcca = cp.cca(y, spiders_env), cp.decorana(y), cp.dcca(y, spiders_env)
    assert_allclose(cca.eigenvals()[:3], [0.53, 0.21, 0.06], atol=0.006)
    assert_allclose(dca.eigenvals()[:3], [0.58, 0.16, 0.02], atol=0.006)
    assert_allclose(dcca.eigenvals()[:3], [0.53, 0.13, 0.02], atol=0.006)
    assert_allclose(cca.spenvcor()[:3], [0.96, 0.93, 0.64], atol=0.015)
    assert_allclose(dcca.spenvcor()[:3], [0.97, 0.94, 0.90], atol=0.006)
    weights, x = y.sum(axis=1).to_numpy(), np.c_[np.ones(28), spiders_env]
    found = []
    for axis in (1, 2, 3):
        sites = dca.scores(choices=axis).iloc[:, 0]
        fitted = x @ np.linalg.solve((x.T * weights) @ x, (x.T * weights) @ sites)
        both = np.cov(sites, fitted, aweights=weights)
        found.append(np.sqrt(both[1, 1] / both[0, 0]))
    assert_allclose(found[:2], [0.96, 0.92], atol=0.005)
    assert found[2] == pytest.approx(0.85907, abs=1e-4)  # vegan 2.6-4; the paper has 0.88
    intraset = [
        [-0.93, -0.08],
        [0.73, 0.06],
        [-0.43, 0.78],
        [0.69, -0.30],
        [-0.32, -0.78],
        [0.64, -0.59],
    ]
    assert_axes(cca.intrasetcor().iloc[:, :2], intraset, 0.015)


def test_the_doubs_partitioning_is_legendres_application_11_1a(doubs, doubs_env):
    sets = {
        "topo": "~ alt + I(exp(slo) / 10) + flo",
        "chem": ["pH", "har", "pho", "nit", "amm", "oxy", "bdo"],
        "geo": "~ dfs",
    }
    parts = cp.varpart(cp.decostand(doubs.drop("8"), "hellinger"), sets, data=doubs_env.drop("8"))
    totals = parts.unions["Adj.R.squared"][["topo", "chem", "geo", "topo + chem + geo"]]
    assert_allclose(totals, [0.345, 0.474, 0.367, 0.587], atol=1e-3)


def test_the_discriminant_analysis_is_legendres_example_11_3_3():
    data = {
        "x1": [1, 2, 2, 8, 8, 8, 9],
        "x2": [2, 2, 1, 7, 6, 3, 3],
        "group": [1, 1, 1, 2, 2, 3, 3],
    }
    m = cp.lda("group ~ x1 + x2", data)
    # The book prints 212.06171; these are from MASS 7.3-58.
    assert_allclose(m.eigenvals(), [212.0618861760, 15.6333519192], rtol=1e-10)
    assert m.wilks == pytest.approx(0.00106, abs=1e-5)
    assert m.axis_tests["Chisq"].iloc[0] == pytest.approx(23.97, abs=0.005)
    assert_axes(m.coef(), [[1.76077, -0.79562], [1.26553, 1.46006]], 1e-4)
    assert_axes(m.scores("centroids"), [[-8.854, 0.420], [8.415, 2.438], [4.866, -3.069]], 1e-3)
    functions = [[-13.33333, 8, 8], [-253.8, 36.8, 32.8], [-178.86667, 34.93333, 20.26667]]
    assert_allclose(m.classification_functions, functions, atol=1e-4)


def test_the_rats_give_the_anova_of_sokal_and_rohlf():
    rats = {
        "food": [709, 679, 699, 592, 538, 476, 657, 594, 677, 508, 505, 539],
        "sex": ["m"] * 6 + ["f"] * 6,
        "lard": (["fresh"] * 3 + ["rancid"] * 3) * 2,
    }
    assert_allclose(
        cp.manova("food ~ sex * lard", rats).table["F"][:3], [2.593, 41.969, 0.630], atol=1e-3
    )
