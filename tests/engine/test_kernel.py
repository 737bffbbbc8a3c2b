import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import canonpy as cp
from tests import slow

MODELS = ["reduced", "direct", "full", "predictors"]


@pytest.fixture(params=[(14, 5), (14, 40), (800, 4)], ids=["small", "wide", "tall"])
def case(request):
    n, p = request.param
    rng = np.random.default_rng(p)
    y = rng.poisson(3 * rng.lognormal(size=(n, 1)), (n, p)) + 1
    data = pd.DataFrame(rng.normal(size=(n, 5)), columns=[*"abcvw"])
    return y, data, np.array([rng.permutation(n) for _ in range(6)])


@pytest.mark.parametrize("by", [None, "terms", "margin", "onedf"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("fit", [cp.rda, cp.cca])
def test_null_f_equals_that_of_refitting(case, fit, model, by):
    y, data, permutations = case
    m = fit("y ~ a + cbind(b, c) + Condition(v + w)", data)
    (e, weights), (x, w) = slow.prepared(y, fit is cp.cca), map(np.array, m.model_matrix())
    tests = {
        None: [([], [0, 1, 2])],
        "terms": [([], [0]), ([0], [1, 2])],
        "margin": [([1, 2], [0]), ([0], [1, 2])],
        "onedf": [([], [0]), ([0], [1]), ([0, 1], [2])],
    }[by]
    shuffled = [slow.permuted(e, x, w, weights, model, p) for p in permutations]
    expected = [[slow.f_of_columns(*pair, w, weights, *t) for t in tests] for pair in shuffled]
    result = m.anova(by, model=model, permutations=permutations)
    assert_allclose(result.null, expected, rtol=1e-7)
    assert_allclose(
        result.table["F"][:-1], [slow.f_of_columns(e, x, w, weights, *t) for t in tests]
    )


@pytest.mark.parametrize("method", ["marginal", "forward"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("fit", [cp.rda, cp.cca])
def test_null_f_of_axes_equals_that_of_refitting(case, fit, model, method):
    y, data, permutations = case
    y = y[:, :3] if y.shape[1] == 5 else y  # more predictors than responses
    m = fit("y ~ a + b + c + v + Condition(w)", data)
    (e, weights), (x, w) = slow.prepared(y, fit is cp.cca), map(np.array, m.model_matrix())
    null = m.anova("axis", model=model, method=method, cutoff=None, permutations=permutations).null
    axes = m.scores("lc", choices=range(1, null.shape[1] + 1)).to_numpy()
    for j, name in enumerate(null):
        given = np.hstack([w, axes[:, :j]])
        shuffled = [slow.permuted(e, x, given, weights, model, p) for p in permutations]
        expected = [
            slow.f_of_first_axis(*pair, given, weights, m.df_residual, method == "forward")
            for pair in shuffled
        ]
        assert_allclose(null[name], expected, rtol=1e-7)


def test_a_permuted_dummy_that_lands_on_a_condition_explains_nothing():
    y = np.array([[1, 2], [3, 1], [2, 5], [7, 1], [2, 2], [4, 9], [1, 1], [3, 3.0]])
    x, w = np.array([[1, 1, 0, 0, 1, 1, 0, 0]]).T, np.array([[1, 1, 1, 1, 0, 0, 0, 0]]).T
    result = cp.rda(y, x, w).anova(model="predictors", permutations=[[0, 1, 4, 5, 2, 3, 6, 7]])
    assert result.null.iloc[0, 0] == 0


@pytest.mark.parametrize("by", [None, "terms", "margin", "axis"])
def test_euclidean_dbrda_has_the_null_distribution_of_rda(mite, mite_env, by):
    formula = "mite ~ Shrub + WatrCont + Condition(Topo)"
    one, other = (
        fit(formula, mite_env).anova(by, permutations=20, seed=1) for fit in (cp.rda, cp.dbrda)
    )
    assert_allclose(one.null, other.null, rtol=1e-7)
    assert_allclose(one.table, other.table, rtol=1e-7)
