import pytest
from scipy import stats

import canonpy as cp


def test_dispersion_of_one_variable_is_levenes_test(mite_env):
    x, group = mite_env["WatrCont"], mite_env["Shrub"]
    spread = cp.betadisper(cp.vegdist(x, "euclidean"), group, type="centroid")
    groups = [x[group == level] for level in group.cat.categories]
    assert spread.test().table["F"].iloc[0] == pytest.approx(
        stats.levene(*groups, center="mean").statistic
    )
    assert spread.pairwise().table["F"].iloc[0] == pytest.approx(
        stats.levene(*groups[:2], center="mean").statistic
    )


def test_groups_of_identical_sites_have_no_dispersion_to_test(dune):
    spread = cp.betadisper(
        cp.vegdist(dune.to_numpy()[[0, 0, 0, 1, 1, 1, 2, 2, 2]]), list("aaabbbccc")
    )
    assert not spread.distances.any()
    assert spread.test().table["Pr(>F)"].isna().all()
