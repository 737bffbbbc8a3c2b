import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import canonpy as cp


@pytest.mark.parametrize(
    ("fit", "options", "expected"),  # rioja 1.0.7
    [
        (cp.wa, {"deshrink": "inverse", "downweight": False}, [418.308417, 484.613004, 465.667151]),
        (cp.wa, {"deshrink": "inverse", "downweight": True}, [347.61166, 402.302976, 377.408707]),
        (cp.wa, {"deshrink": "classical", "downweight": False}, [422.1866, 522.004978, 493.482904]),
        (
            cp.wa,
            {"deshrink": "classical", "downweight": True},
            [321.736663, 398.881909, 363.767111],
        ),
        (cp.wapls, {"components": 1}, [418.491959, 494.76153, 472.968285]),
        (cp.wapls, {"components": 2}, [431.613199, 486.0497, 485.272117]),
        (cp.wapls, {"components": 3}, [403.225784, 442.904735, 448.143515]),
    ],
)
def test_estimates_are_riojas(mite, mite_env, fit, options, expected):
    assert_allclose(
        fit(mite, mite_env["WatrCont"], **options).predict(mite[:3]), expected, rtol=1e-7
    )


@pytest.mark.parametrize("fit", [cp.wa, cp.wapls])
def test_cross_validation_is_refitting(varespec, varechem, fit):
    y, x = varespec.loc[:, (varespec > 0).sum() > 1], varechem["pH"]
    errors = [fit(y.drop(k), x.drop(k)).predict(y.loc[[k]]).iloc[0] - x[k] for k in x.index]
    for folds in (None, 24):
        assert fit(y, x).cross_validate(folds)["RMSEP"].iloc[-1] == pytest.approx(
            np.sqrt(np.mean(np.square(errors)))
        )


def test_bootstrap_errors_are_near_those_of_leaving_one_out(mite, mite_env):
    m = cp.wa(mite, mite_env["WatrCont"])
    table = m.reconstruct(mite[:4], bootstrap=300, seed=1)
    assert_allclose(table["Estimate"], m.predict()[:4])
    assert_allclose(table["RMSEP"] ** 2, table["s1"] ** 2 + table["s2"] ** 2)
    assert_allclose(table["s2"], m.cross_validate()["RMSEP"].iloc[0], rtol=0.1)


def test_a_dca_doesnt_depend_on_the_order_of_the_data(mite):
    one, other = cp.decorana(mite), cp.decorana(mite.iloc[::-1, ::-1])
    every = {"choices": range(1, 5)}
    pd.testing.assert_frame_equal(
        other.scores(**every).loc[mite.index], one.scores(**every), atol=1e-8
    )
    assert_allclose(one.predict(mite[:3]), one.scores(**every)[:3])


@pytest.mark.parametrize("detrending", ["segments", "polynomials"])
def test_the_first_axis_of_a_dcca_is_the_ccas(spiders, spiders_env, detrending):
    """Its arrows then reduce to eq. A.10 of ter Braak (1986)."""
    m, cca = (
        cp.dcca(spiders, spiders_env, detrending=detrending, rescale=0),
        cp.cca(spiders, spiders_env),
    )
    value = cca.eigenvals().iloc[0]
    assert_allclose([m.eigenvals().iloc[0], m.spenvcor().iloc[0]], [value, cca.spenvcor().iloc[0]])
    arrows = m.scores("bp", choices=1).iloc[:, 0]
    assert_allclose(arrows / cca.intrasetcor().iloc[:, 0], np.sqrt(value * (1 - value)))


def test_without_limits_a_dcca_is_a_dca(dune):
    free = cp.dcca(dune, np.eye(20)[:, 1:])
    assert_allclose(free.eigenvals(), cp.decorana(dune).eigenvals())


def test_polynomial_detrending_leaves_no_arch(spiders, spiders_env):
    first, second = (
        cp.dcca(spiders, spiders_env, detrending="polynomials").scores("lc").to_numpy().T
    )
    assert abs(np.cov(first**2, second, aweights=spiders.sum(axis=1))[0, 1]) < 1e-9


def test_disjoint_groups_of_sites_are_refused():
    with pytest.raises(cp.DataError, match="no species in common"):
        cp.decorana(np.kron(np.eye(2), [[1, 2], [3, 1]]))
