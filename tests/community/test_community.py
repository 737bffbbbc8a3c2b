import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import pdist

import canonpy as cp


def test_jaccard_on_abundances_must_say_which_it_means(dune):
    with pytest.raises(cp.OptionError, match="binary=True"):
        cp.vegdist(dune, "jaccard")
    assert_allclose(cp.vegdist(dune > 0, "jaccard").condensed(), pdist(dune > 0, "jaccard"))


@pytest.mark.parametrize(
    "method",
    [
        "bray",
        "sorensen",
        "canberra",
        "clark",
        "kulczynski",
        "altGower",
        "horn",
        "chisq",
        "chord",
        "hellinger",
    ],
)
def test_an_empty_site_is_named(doubs, method):
    with pytest.raises(cp.DataError, match="site '8' is empty"):
        cp.vegdist(doubs, method)


def test_as_dist_keeps_labels_and_reads_every_form(dune):
    d = cp.vegdist(dune)
    square = d.to_frame()
    for form in (square, square.iloc[:, ::-1], cp.as_dist(d.condensed(), labels=dune.index)):
        pd.testing.assert_frame_equal(cp.as_dist(form).to_frame(), square)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1], [2, 0]], "not symmetric"),
        ([[1, 0], [0, 1]], "similarities"),
        ([[0, -1], [-1, 0]], "negative"),
        ([[0, np.nan], [np.nan, 0]], "missing"),
        ([1, 2], "can't be the"),
        ([[0, 1, 2], [1, 0, 3]], "square"),
    ],
)
def test_as_dist_refuses_what_isnt_distances(matrix, message):
    with pytest.raises(cp.DataError, match=message):
        cp.as_dist(matrix)


def test_an_unmarked_matrix_of_distances_is_not_taken_as_species(dune, dune_env):
    with pytest.raises(cp.DataError, match="as_dist"):
        cp.dbrda(cp.vegdist(dune).to_frame(), dune_env["A1"])


def test_sparse_tables_stay_sparse_and_keep_their_labels(dune):
    expected = cp.decostand(dune, "hellinger")
    assert_allclose(cp.decostand(sparse.csr_array(dune), "hellinger").toarray(), expected)
    labelled = cp.decostand(dune.astype(pd.SparseDtype(float, 0)), "hellinger")
    pd.testing.assert_frame_equal(labelled.sparse.to_dense(), expected)


@pytest.mark.parametrize("add", ["lingoes", "cailliez"])
def test_a_correction_leaves_no_negative_eigenvalue(dune, add):
    assert "negative (imaginary axes)" in repr(cp.pco(dune, distance="bray"))
    values = cp.pco(dune, distance="bray", add=add).eigenvals()
    assert (values > 0).all()
    assert len(values) == 18  # the least constant makes one eigenvalue zero


def test_capscale_keeps_the_positive_eigenvalues(dune, dune_env):
    values = cp.pco(cp.vegdist(dune)).eigenvals()
    m = cp.capscale("dune ~ A1", dune_env, distance="bray")
    assert m.inertia.loc["Total", "Inertia"] == pytest.approx(values[values > 0].sum())


def test_a_constrained_eigenvalue_may_be_negative():
    d = cp.as_dist([1, 0.6, 0.6, 0.6, 0.6, 1])
    m = cp.dbrda(d, [0, 0, 1, 1])
    assert_allclose(m.inertia["Inertia"], [0.86, 0, -0.14, 1])  # exact arithmetic
    assert m.eigenvals("constrained").index.tolist() == ["idbRDA1"]
    assert m.anova().table["F"].iloc[0] == pytest.approx(-0.28)


def test_pcnm_of_a_transect_are_orthonormal_waves_whatever_the_unit():
    vectors = cp.pcnm(np.arange(30.0)).vectors
    assert_allclose(vectors.T @ vectors, np.eye(vectors.shape[1]), atol=1e-10)
    assert_allclose(cp.pcnm(np.arange(30) * 0.1).vectors, vectors, atol=1e-8)


def test_too_many_sites_for_a_square_matrix_are_refused():
    with pytest.raises(cp.LimitError, match="2,000,000 x 2,000,000"):
        cp.vegdist(np.ones((2_000_000, 2)))
