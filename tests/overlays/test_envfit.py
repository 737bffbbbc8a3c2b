import numpy as np
from numpy.testing import assert_allclose

import canonpy as cp


def test_envfit_can_omit_sites(dune, dune_env):
    m = cp.pca(dune)
    dune_env.loc["3", "A1"] = np.nan
    fitted = cp.envfit(m, "~ A1 + Use", dune_env, na_action="omit", seed=1)
    assert_allclose(
        fitted.vectors, cp.envfit(m.scores().drop("3"), dune_env[["A1"]].dropna(), seed=1).vectors
    )
    assert "A1" in [text.get_text() for text in m.plot(envfit=fitted).texts]


def test_scores_of_other_methods_are_fitted_as_a_table_is(varespec, varechem):
    for model in (cp.coinertia(varespec, varechem), cp.cap(varespec, [0, 1, 2] * 8)):
        one, other = (
            cp.envfit(s, "~ poly(pH, 2)", varechem, seed=1) for s in (model, model.scores())
        )
        assert_allclose(one.vectors, other.vectors)
