import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import canonpy as cp

RIGHT = (
    "poly(A1, 2) + scale(log(A1)) + factor(A1 > median(A1)) + as.numeric(Moisture) + Condition(Use)"
)
MODELS = [
    (cp.rda, "hellinger(dune)", {}),
    (cp.rda, "wisconsin(dune)", {"scale": True}),
    (cp.rda, "decostand(dune, 'chi.square')", {}),
    (cp.cca, "sqrt(dune)", {}),
    (cp.dbrda, "dune", {"distance": "gower", "sqrt_dist": True}),
    (cp.dbrda, "dune", {"distance": "bray", "add": "cailliez"}),
    (cp.capscale, "dune", {"distance": "bray"}),
]


@pytest.mark.parametrize(("fit", "left", "options"), MODELS)
def test_training_sites_given_as_new_ones_fall_where_they_are(dune, dune_env, fit, left, options):
    m, rows = fit(f"{left} ~ {RIGHT}", dune_env, **options), ["9", "2", "15"]
    new = dune_env.loc[rows].astype({"Moisture": int, "Use": str})
    assert_allclose(m.predict(new, "lc"), m.predict(type="lc").loc[rows], atol=1e-9)
    placed = m.predict(dune.loc[rows].iloc[:, ::-1], "wa", conditions=new.iloc[::-1])
    assert_allclose(placed, m.predict(type="wa").loc[rows], atol=1e-9)


@pytest.mark.parametrize(("fit", "left", "options"), MODELS[:4])
def test_species_and_responses_given_as_new_ones_fall_where_they_are(
    dune, dune_env, fit, left, options
):
    m = fit(f"{left} ~ {RIGHT}", dune_env, **options)
    assert_allclose(m.predict(dune.iloc[::-1, :3], "sp"), m.predict(type="sp")[:3], atol=1e-9)
    assert_allclose(m.predict(dune_env[3:6]), m.fitted()[3:6], atol=1e-9)


@pytest.mark.parametrize("fit", [cp.rda, cp.cca])
def test_fitted_values_and_residuals_make_up_the_response(dune, dune_env, fit):
    m = fit("dune ~ A1 + Condition(Use)", dune_env)
    assert_allclose(m.fitted() + m.residuals(), dune, atol=1e-10)
    assert_allclose(fit(dune).predict(rank=19), dune, atol=1e-10)


def test_a_cca_gives_shares_at_sites_whose_totals_it_doesnt_know(dune, dune_env):
    m, new = cp.cca("dune ~ A1", dune_env), pd.DataFrame({"A1": [3, 5]})
    with pytest.warns(cp.CanonpyWarning, match="totals"):
        assert_allclose(m.predict(new).sum(axis=1), 1)
    assert_allclose(m.predict(new, totals=[10, 20]).sum(axis=1), [10, 20])


def test_absent_and_unknown_species_are_reported(dune, dune_env):
    m = cp.cca("dune ~ A1", dune_env)
    with pytest.warns(cp.CanonpyWarning) as caught:
        placed = m.predict(dune.drop(columns="Poaprat").assign(weed=1), "wa")
    assert ["Poaprat" in str(caught[0].message), "weed" in str(caught[1].message)] == [True, True]
    assert_allclose(placed, m.predict(dune.assign(Poaprat=0), "wa"))


def test_an_unseen_level_is_an_error(dune, dune_env):
    m = cp.rda("dune ~ Management", dune_env, subset="Management != 'NM'")
    with pytest.raises(cp.DataError, match="'NM', not among its known levels"):
        m.predict(dune_env)
    with pytest.raises(cp.DataError, match="no rows"):
        m.predict(dune_env[:0])


def test_a_model_of_arrays_predicts_from_arrays(dune, dune_env):
    x = np.c_[dune_env["A1"], np.arange(20)]
    m = cp.rda(dune.to_numpy(), x)
    assert_allclose(m.predict(x[:2]), m.fitted()[:2])


def test_calibration_recovers_an_environment_that_determines_the_species(varechem):
    x = varechem[["N", "pH"]]
    y = x @ np.array([[1, 2, 0], [3, -1, 5]])
    assert_allclose(cp.rda(y, x).calibrate(y[:4]), x[:4])


def test_interset_correlations_are_intraset_ones_times_the_species_environment_one(mite, mite_env):
    m = cp.cca("mite ~ WatrCont + Shrub + Condition(Topo)", mite_env)
    assert_allclose(m.intersetcor(), m.intrasetcor() * m.spenvcor())


@pytest.mark.parametrize(
    "method",
    ["predict", "rstandard", "cooks_distance", "goodness", "inertcomp", "tolerance"],
)
def test_what_has_no_meaning_for_distances_says_so(dune, dune_env, method):
    with pytest.raises(cp.OptionError, match=r"no meaning|is for CA"):
        getattr(cp.dbrda("dune ~ A1", dune_env, distance="bray"), method)()


def test_raw_counts_for_a_model_of_transformed_ones_get_a_warning(dune, dune_env):
    with pytest.warns(cp.CanonpyWarning, match="Transform it in the same way"):
        cp.rda(cp.decostand(dune, "hellinger"), dune_env["A1"]).predict(dune, "wa")


def test_a_response_of_columns_and_a_table_of_mixed_predictors_replay(varechem, dune, dune_env):
    m = cp.rda("cbind(Al, Fe) ~ pH + N", varechem)
    assert_allclose(m.predict(varechem, "wa"), m.scores())
    assert_allclose(m.predict(varechem[["Al", "Fe"]], "sp"), m.scores("species"))
    env = dune_env[["A1", "Use"]]
    m = cp.cca(
        "dune ~ env", context={"env": env}, contrasts={"Use": "sum"}, subset=np.arange(20) > 0
    )
    assert_allclose(m.predict(env[1:]), m.fitted())


def test_a_constant_multiplies_the_scores(dune):
    m = cp.pca(dune)
    for display, factor in (("species", 2), ("sites", 3)):
        assert_allclose(m.scores(display, const=(2, 3)), factor * m.scores(display, const=1))


def test_the_adjustment_of_a_cca_takes_its_own_permutations(dune, dune_env):
    m = cp.cca("dune ~ A1", dune_env)
    null = m.anova(permutations=50, seed=np.random.default_rng(3)).null["Model"]
    r2, adjusted, _ = m.rsquare_adj(permutations=50, seed=np.random.default_rng(3))
    assert adjusted == pytest.approx(1 - (1 - r2) / (1 - (null / (null + 18)).mean()))
