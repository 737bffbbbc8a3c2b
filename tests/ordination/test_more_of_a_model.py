"""Species of ready-made distances, whole predictions, and the fit of passive samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import canonpy as cp


def test_species_give_ready_made_distances_the_scores_that_a_table_would(dune, dune_env):
    d, options = cp.vegdist(dune), {"subset": "A1 < 10"}
    ready = cp.dbrda("d ~ Use", dune_env, species=dune[::-1], context={"d": d}, **options)
    whole = cp.dbrda("dune ~ Use", dune_env, distance="bray", **options)
    for change in ("~ .", "~ . + A1"):
        assert_allclose(*(m.update(change).scores("species") for m in (ready, whole)), atol=1e-10)


def test_fitted_euclidean_distances_are_those_of_the_fitted_table(dune, dune_env):
    table, distances = (f("dune ~ A1 + Condition(Use)", dune_env) for f in (cp.rda, cp.dbrda))
    for part in ("fitted", "residuals"):
        expected = cp.vegdist(getattr(table, part)(), "euclidean")
        assert_allclose(getattr(distances, part)(), expected, atol=1e-6)


def test_a_pseudocount_works_wherever_a_distance_is_named(dune, dune_env):
    clr, named = cp.decostand(dune, "clr", pseudocount=2), {"pseudocount": 2}
    f = cp.manova("clr ~ Use", dune_env, context={"clr": clr}).table["F"].iloc[0]
    found = [
        cp.adonis2("dune ~ Use", dune_env, method="aitchison", **named),
        cp.manova("dune ~ Use", dune_env, method="dbrda", distance="aitchison", **named),
        cp.capscale("dune ~ Use", dune_env, distance="aitchison", **named).anova(),
        cp.varpart(dune, "Use", "A1", data=dune_env, distance="aitchison", **named).test("X1"),
    ]
    assert_allclose([test.table["F"].iloc[0] for test in found], f)
    both = [cp.cap(dune, dune_env["Use"], distance="ait", **named), cp.cap(clr, dune_env["Use"])]
    assert_allclose(*(m.eigenvals() for m in both))


@pytest.mark.parametrize("fit", [cp.pca, cp.ca])
def test_an_unconstrained_model_predicts_its_data(dune, fit):
    m = fit(dune)
    assert_allclose(m.predict(), dune, atol=1e-9)
    assert_allclose(m.predict(dune[:3], rank=2), m.predict(rank=2)[:3], atol=1e-9)


def test_residual_distances_are_what_the_axes_leave(dune):
    pca, ca = cp.pca(dune), cp.ca(dune)
    left = ((dune - pca.predict(rank=2)) ** 2).sum(axis=1)
    assert_allclose(pca.residual_distances(dune[:5], rank=2), left[:5])
    mean = np.average(ca.residual_distances(rank=2), weights=dune.sum(axis=1))
    assert mean == pytest.approx(ca.eigenvals()[2:].sum())


def test_the_centres_of_euclidean_groups_are_their_means(dune, dune_env):
    spread = cp.betadisper(cp.vegdist(dune, "euclidean"), dune_env["Use"], type="centroid")
    means = dune.groupby(dune_env["Use"], observed=True).mean()
    assert_allclose(spread.centre_distances, cp.vegdist(means, "euclidean"))


def test_factors_get_arrows_unless_they_have_centroids(dune, dune_env):
    m = cp.rda("dune ~ A1 + Management", dune_env)
    for display, count in [(["bp"], 4), (["sp", "lc", "cn"], 1), (None, 1)]:
        assert sum(bool(getattr(t, "arrow_patch", None)) for t in m.plot(display).texts) == count


def test_sizes_are_matched_by_label(dune, dune_env):
    style = {"sites": {"size": 10 * dune_env["A1"][::-1]}}
    ax = cp.pca(dune).plot("sites", color=dune_env["Use"], style=style)
    expected = dune_env.sort_values("Use", kind="stable")["A1"] * 10
    assert_allclose(np.concatenate([points.get_sizes() for points in ax.collections]), expected)


def test_traits_are_overlaid_on_the_species(dune):
    m, trait = cp.ca(dune), cp.ca(dune).scores("species")["CA1"].rename("height")
    fitted = cp.envfit(m, trait[::-1], display="species", permutations=9)
    assert_allclose(fitted.vectors.iloc[0, :3], [1, 0, 1], atol=1e-9)
    assert "height" in {text.get_text() for text in m.plot(envfit=fitted).texts}
