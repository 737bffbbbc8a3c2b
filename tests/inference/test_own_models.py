"""Each term in its own partial model: one pass of the kernel gives what a test of each gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import canonpy as cp

QUICK = {"permutations": 30, "seed": 1}
TERMS = ["Shrub", "WatrCont", "SubsDens"]


def bray(formula, data, context):
    return cp.dbrda(formula, data, distance="bray", context=context)


@pytest.mark.parametrize("fit", [cp.rda, cp.cca, bray])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, lambda y: np.tile(y, 3)])
def test_by_margin_is_the_model_with_the_others_as_conditions(mite, mite_env, fit, form):
    context = {"y": form(mite)}
    whole = fit(f"y ~ {' + '.join(TERMS)} + Condition(Topo)", mite_env, context=context)
    test = whole.anova("margin", **QUICK)
    for term in TERMS:
        others = " + ".join(other for other in [*TERMS, "Topo"] if other != term)
        alone = fit(f"y ~ {term} + Condition({others})", mite_env, context=context).anova(**QUICK)
        assert_allclose(test.null[term], alone.null["Model"], rtol=1e-7)
    assert_allclose(test.table["Pr(>F)"][:-1], whole.drop1(test=True, **QUICK)["Pr(>F)"][1:])


@pytest.mark.parametrize("method", ["rda", "cca", "dbrda"])
def test_by_terms_is_a_manova_of_type_1(mite, mite_env, method):
    formula = f"mite ~ {' + '.join(TERMS)} + Condition(Topo)"
    test = getattr(cp, method)(formula, mite_env).anova("terms", **QUICK)
    assert_allclose(test.null, cp.manova(formula, mite_env, ss=1, method=method, **QUICK).null)


def test_a_tall_table_is_taken_in_strips():
    rng = np.random.default_rng(0)
    y, x = rng.poisson(5, (3000, 3)) + 1, rng.normal(size=(3000, 3))
    for fit in (cp.rda, cp.cca):
        alone = fit(y, x[:, :1], x[:, 1:]).anova(permutations=200, seed=1).null
        assert_allclose(
            fit(y, x).anova("margin", permutations=200, seed=1).null.iloc[:, :1], alone, 1e-6
        )


@pytest.mark.parametrize("by", ["terms", "margin", "onedf"])
def test_vegans_scheme_is_kept_where_it_is_asked_for_and_only_p_differs(dune, dune_env, by):
    m = cp.rda("dune ~ A1 + Use", dune_env)
    own, shared = m.anova(by, **QUICK), m.anova(by, partial=False, **QUICK)
    assert_allclose(own.table.iloc[:, :3], shared.table.iloc[:, :3])
    assert not np.allclose(own.null, shared.null)
    assert_allclose(m.anova(by, model="reduced", **QUICK).null, shared.null)
    matrix = [np.roll(range(20), 1)]
    for options in ({"partial": False}, {"seed": cp.r_seed(1)}, {"permutations": matrix}):
        assert "as in vegan" in repr(m.anova(by, **QUICK | options))
    for options in ({}, {"seed": cp.r_seed(1), "partial": True}):
        assert "own partial model" in repr(m.anova(by, **QUICK | options))


def test_an_aliased_term_keeps_its_row(dune, dune_env):
    with pytest.warns(cp.AliasWarning):
        m = cp.rda("dune ~ A1 + I(2 * A1) + Use", dune_env)
    expected = cp.rda("dune ~ A1 + Use", dune_env).anova("terms", **QUICK).table
    assert_allclose(m.anova("terms", **QUICK).table.query("Df > 0"), expected)


def test_adonis2_has_both_schemes(dune, dune_env):
    m = cp.dbrda("dune ~ A1 + Use", dune_env, distance="bray")
    for partial in (True, False):
        found = cp.adonis2("dune ~ A1 + Use", dune_env, by="terms", partial=partial, **QUICK)
        assert_allclose(found.null, m.anova("terms", partial=partial, **QUICK).null)


@pytest.mark.parametrize(
    "options",
    [
        {"partial": True, "model": "direct"},
        {"robust": True, "partial": False},
        {"robust": True, "model": "full"},
        {"robust": True, "by": "axis"},
        {"robust": True, "test": "miller"},
    ],
)
def test_options_that_contradict_each_other_are_refused(dune, dune_env, options):
    with pytest.raises(cp.OptionError):
        cp.rda("dune ~ A1 + Use", dune_env).anova(**options)
