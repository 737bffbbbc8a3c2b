import pytest
from numpy.testing import assert_allclose

import canonpy as cp


def test_an_unmarked_matrix_of_distances_is_not_taken_as_species(dune, dune_env):
    with pytest.raises(cp.DataError, match="as_dist"):
        cp.dbrda(cp.vegdist(dune).to_frame(), dune_env["A1"])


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
