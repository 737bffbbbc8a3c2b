import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import canonpy as cp

seeds = st.integers(0, 10**6)
fits = st.sampled_from([cp.rda, cp.cca, lambda *a, **k: cp.dbrda(*a, distance="bray", **k)])


def random_case(seed):
    rng = np.random.default_rng(seed)
    rows = [f"s{k}" for k in range(18)]
    y = pd.DataFrame(rng.gamma(1, 5, (18, 6)), rows, [*"ABCDEF"])
    return (
        rng,
        y,
        pd.DataFrame({"a": rng.normal(size=18), "w": rng.normal(size=18), "f": [*"xyz"] * 6}, rows),
    )


def fitted(fit, y, data, **options):
    return fit("Y ~ a + f + Condition(w)", data, context={"Y": y}, **options)


@given(seeds, fits)
def test_the_order_of_rows_and_columns_changes_nothing_not_even_a_sign(seed, fit):
    rng, y, data = random_case(seed)
    shuffled = y.iloc[rng.permutation(18), rng.permutation(6)]
    one, other = fitted(fit, y, data), fitted(fit, shuffled, data.iloc[::-1])
    for display in ("sites", "species", "lc", "bp", "cn"):
        scores = one.scores(display, choices=(1, 2, 4))
        assert_allclose(
            other.scores(display, choices=(1, 2, 4)).loc[scores.index], scores, atol=1e-8
        )
    assert_allclose(one.rsquare_adj(), other.rsquare_adj())


@given(seeds, fits, st.integers(-12, 12), st.sampled_from(["helmert", "sum", "poly"]))
def test_units_and_codings_change_no_test(seed, fit, power, coding):
    _, y, data = random_case(seed)
    rescaled = data.assign(a=(data["a"] + 1000) * 10.0**power, w=data["w"] / 10.0**power)
    one, other = fitted(fit, y, data), fitted(fit, y * 10.0**power, rescaled, contrasts=coding)
    assert_allclose(
        one.inertia[["Proportion", "Rank"]], other.inertia[["Proportion", "Rank"]], rtol=1e-7
    )
    tables = (
        m.anova("margin", permutations=19, seed=1).table[["Df", "F", "Pr(>F)"]]
        for m in (one, other)
    )
    assert_allclose(*tables, rtol=1e-7)


@given(seeds, fits)
def test_the_parts_add_up_to_the_total(seed, fit):
    m = fitted(fit, *random_case(seed)[1:])
    total, conditioned, *rest = m.inertia["Inertia"]
    assert_allclose([m.eigenvals().sum(), sum(rest)], total - conditioned)


def test_rda_of_a_table_on_itself_is_its_pca(varechem):
    assert_allclose(
        cp.rda(varechem, varechem).eigenvals("constrained"), cp.pca(varechem).eigenvals()
    )


def test_a_partial_pca_is_the_pca_of_the_residuals(dune, dune_env):
    residuals = cp.rda("dune ~ Use", dune_env).residuals()
    assert_allclose(cp.pca(dune, w=dune_env["Use"]).eigenvals(), cp.pca(residuals).eigenvals())


def test_hills_scaling_gives_unit_variance_within_sites_under_either_name(dune):
    """ter Braak (1986), eq. A.8."""
    m = cp.ca(dune)
    for scaling in (1, "sites"):
        sites, species = (
            m.scores(d, choices=1, scaling=scaling, hill=True).to_numpy()
            for d in ("sites", "species")
        )
        assert (dune.to_numpy() * (sites - species.T) ** 2).sum() == pytest.approx(
            dune.to_numpy().sum()
        )


def test_an_aliased_column_is_named_with_what_it_depends_on(dune, dune_env):
    with pytest.warns(
        cp.AliasWarning, match=r"I\(2 \* A1 \+ 1\): depends on A1\n  flat: is constant"
    ):
        m = cp.rda("dune ~ A1 + I(2 * A1 + 1) + flat + Use", dune_env.assign(flat=0.1))
    assert m.alias()["DependsOn"].tolist() == [("A1",), ()]
    assert m.anova("terms").table["Df"].tolist() == [1, 0, 0, 2, 16]


@pytest.mark.filterwarnings("ignore::canonpy.AliasWarning")
@pytest.mark.parametrize("fit", [cp.rda, cp.cca, cp.dbrda, cp.capscale])
@pytest.mark.parametrize(
    "formula",
    [
        "dune ~ Management * Moisture * Use * A1 * Manure",
        "dune ~ 1",
        "dune ~ A1 + Condition(A1)",
        "flat ~ A1",
        "dune ~ A1 + Condition(dune + 0)",
    ],
)
def test_saturated_and_empty_models_fit_print_and_test(dune, dune_env, fit, formula):
    m = fit(formula, dune_env, context={"flat": dune * 0 + 1, "dune": dune})
    assert "Inertia" in repr(m) + repr(m.summary()) + m.summary()._repr_html_()
    assert isinstance(m.tidy(), pd.DataFrame)
    for by in (None, "terms", "margin", "onedf", "axis"):
        result = m.anova(by, permutations=9)
        assert result.table["Pr(>F)"].isna().all()
        assert "Residual" in repr(result)


def test_a_perfect_fit_has_the_smallest_p():
    x = np.array([1, 2, 3, 5, 9.0])
    assert cp.rda(x / 7, x).anova().table["Pr(>F)"].iloc[0] == pytest.approx(1 / 120)


def test_cca_names_what_it_cant_take(dune, dune_env):
    with pytest.warns(cp.CanonpyWarning, match="1 empty species left out: 'ghost'"):
        m = cp.cca(dune.assign(ghost=0), dune_env["A1"])
    pd.testing.assert_frame_equal(
        m.scores("species"), cp.cca(dune, dune_env["A1"]).scores("species")
    )
    dune.loc["4", "Poaprat"] = -1
    with pytest.raises(cp.DataError, match="negative values at row '4', column 'Poaprat'"):
        cp.ca(dune)


def test_results_are_immutable_and_can_be_pickled(dune, dune_env):
    m = cp.rda("hellinger(dune) ~ poly(A1, 2) + Use", dune_env)
    test = m.anova(seed=1)
    before = repr(test), repr(m)
    for table in (test.table, m.inertia, m.eigenvals(), m.scores(), m.model_matrix().X):
        table.iloc[0] = 0
    with pytest.raises(AttributeError):
        test.table = None
    assert (
        (repr(test), repr(m))
        == before
        == tuple(repr(pickle.loads(pickle.dumps(r))) for r in (test, m))
    )
