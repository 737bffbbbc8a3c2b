"""Streamed and sparse responses give the results of the dense path."""

import pickle
import tracemalloc
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import canonpy as cp
from canonpy.engine.space import Table

N = 40
DATA = pd.DataFrame(np.random.default_rng(1).normal(size=(N, 3)), columns=[*"abw"])


def counts(n, p, filled):
    rng = np.random.default_rng(0)
    y = rng.integers(1, 4, (n, p)) * (rng.random((n, p)) < filled)
    y[np.arange(max(n, p)) % n, np.arange(max(n, p)) % p] += 1
    return y.astype(np.int8)


def peak(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("canonpy.tables.coerce.STREAM_FROM", 1)
    monkeypatch.setattr("canonpy.tables.storage.BLOCK_CELLS", 1)


@pytest.fixture(params=["int8", "memmap", "dask", "csr", "coo", "tall sparse"])
def stored(request, tmp_path, small_blocks):
    y = counts(N, 12 if request.param == "tall sparse" else 1300, 0.2)
    if request.param == "memmap":
        np.save(tmp_path / "y.npy", y.astype(np.float32))
        return y, np.load(tmp_path / "y.npy", mmap_mode="r")
    if request.param == "dask":
        return y, pytest.importorskip("dask.array").from_array(y, chunks=(25, 600))
    return y, {"int8": np.array, "coo": sparse.coo_matrix}.get(request.param, sparse.csr_array)(y)


@pytest.mark.parametrize(
    ("fit", "left", "options"),
    [
        (cp.rda, "Y", {}),
        (cp.rda, "Y", {"scale": True}),
        (cp.rda, "hellinger(Y)", {"subset": DATA["a"] > -1}),
        (cp.rda, "wisconsin(log1p(Y))", {}),
        (cp.rda, "decostand(Y, 'chi.square')", {}),
        (cp.cca, "sqrt(Y)", {}),
    ],
)
def test_the_way_that_y_is_stored_changes_no_result(stored, fit, left, options):
    dense, other = (
        fit(f"{left} ~ a + b + Condition(w)", DATA, context={"Y": y}, **options)
        for y in (stored[0].astype(float), stored[1])
    )
    for result in (
        lambda m: m.inertia,
        lambda m: m.eigenvals(),
        lambda m: m.scores("sites", choices=(1, 2, 3)),
        lambda m: m.scores("species", choices=(1, 2, 3)),
        lambda m: m.anova("axis", permutations=9, seed=1).null,
        lambda m: m.inertcomp(),
        lambda m: m.varpart().fractions["R.squared"],
        lambda m: m.drop1(),
    ):
        assert_allclose(result(other), result(dense), rtol=1e-6, atol=1e-10)


def test_a_streamed_model_can_be_pickled(small_blocks):
    m = cp.rda("hellinger(Y) ~ a", DATA, context={"Y": counts(N, 600, 0.2)})
    assert_allclose(pickle.loads(pickle.dumps(m)).scores("species"), m.scores("species"))


def test_a_missing_value_in_a_streamed_table_is_named(small_blocks, tmp_path):
    y = np.lib.format.open_memmap(tmp_path / "y.npy", "w+", float, (N, 1300))
    y[:] = counts(N, 1300, 0.2)
    y[7, 1200] = np.nan
    with pytest.raises(cp.DataError, match="row '7', column '1200'"):
        cp.rda(y, DATA)
    assert cp.rda(y, DATA, na_action="omit").nobs == N - 1


def test_an_int8_table_is_never_copied_whole():
    y = np.random.default_rng(0).integers(0, 3, (100, 200_000), dtype=np.int8)
    assert peak(lambda: cp.rda(y, np.arange(100)).anova(permutations=9)) < 8 * y.size / 2


def test_a_sparse_table_stays_sparse_and_gets_its_first_residual_axes_alone():
    y = sparse.csr_array(counts(1600, 12_000, 0.002))
    x = np.random.default_rng(0).normal(size=1600)
    models = []

    def work():
        models.append(cp.rda(cp.decostand(y, "hellinger"), x))
        models[0].scores(choices=(2, 3))

    assert peak(work) < 8 * 1600**2
    assert "Only the first 10 residual axes" in repr(models[0])
    leading = (
        models[0].scores("sites", choices=(2, 3), scaling=1, const="legendre") ** 2
    ).sum() / 1599
    assert_allclose(leading, models[0].eigenvals("unconstrained")[:2])


def test_a_tall_table_needs_nothing_square_and_few_permutations_at_once():
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=(60_000, 3)), rng.normal(size=60_000)
    assert peak(lambda: cp.rda(y, x).anova(permutations=499, workers=1)) < 8 * 60_000 * 499 / 2


def test_a_full_column_far_from_zero_keeps_its_digits_in_a_sparse_table():
    y = np.c_[counts(N, 5, 0.2), 1e9 + np.arange(N) % 3]
    assert_allclose(cp.rda(sparse.csr_array(y), DATA).inertia, cp.rda(y, DATA).inertia, rtol=1e-9)


def test_tests_partitioning_and_selection_dont_read_a_streamed_table_again(
    small_blocks, monkeypatch
):
    m = cp.rda("hellinger(Y) ~ a", DATA, context={"Y": counts(N, 1300, 0.2)})
    monkeypatch.delattr("canonpy.tables.storage.Streamed.scan")
    assert m.update("~ . + b").anova("axis").table["Df"].sum() == N - 1
    assert m.varpart("~ a", "~ b + w").unions["Df"].tolist() == [1, 2, 3]
    assert len(m.ordistep("~ a + b + w", pin=1, pout=1).terms) == 3


def test_a_tested_model_is_freed_without_waiting_for_the_garbage_collector():
    m = cp.rda(counts(N, 5, 0.5), DATA)
    m.anova(permutations=9)
    space = weakref.ref(m._fit.response.space)
    del m
    assert space() is None


def test_a_very_sparse_table_is_tested_as_its_dense_copy():
    rng = np.random.default_rng(0)
    y = sparse.hstack([sparse.random_array((400, 30), density=0.02, rng=rng), rng.random((400, 1))])
    data = pd.DataFrame({"g": rng.choice(list("abc"), 400), "s": np.arange(400) // 8})
    for options in ({}, {"robust": True, "strata": "s"}):
        one, other = (cp.cca("y ~ g", data, context={"y": t}) for t in (y, y.toarray()))
        tests = (m.pairwise("g", permutations=9, seed=1, **options) for m in (one, other))
        assert_allclose(*(test.null for test in tests), rtol=1e-7)


@pytest.mark.parametrize("shape", [(130, 110), (110, 130)])
@pytest.mark.parametrize("weakest", [0.5, 1e-18])
def test_leading_axes_of_a_middling_table_are_those_that_it_was_built_from(shape, weakest):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.normal(size=(size, 3)))[0] for size in shape)
    values = np.array([4, 1, weakest])
    axes = Table(left * np.sqrt(values) @ right.T).axes(3)
    assert_allclose(axes.values, values, rtol=1e-6)
    signs = np.sign(np.sum(axes.vectors * left, axis=0))
    assert_allclose(axes.vectors * signs, left, atol=1e-6)
    assert_allclose(axes.loadings * signs, right, atol=1e-6)
