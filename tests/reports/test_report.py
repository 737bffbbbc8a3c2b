import html
import re

import numpy as np
import pytest
from matplotlib import pyplot

import canonpy as cp
from tests.results import every_result


def test_the_methods_say_what_was_run(mite, mite_env, tmp_path):
    mite_env.loc["3", "WatrCont"] = np.nan
    m = cp.rda(
        "hellinger(mite) ~ Topo + Condition(WatrCont)",
        mite_env,
        contrasts="helmert",
        na_action="omit",
    )
    page = cp.report(
        m, m.anova(permutations=199, seed=42, strata="Shrub"), path=tmp_path / "a.html"
    ).read_text("utf-8")
    methods = html.unescape(page.partition("<h2>Methods")[2])
    for fact in (
        "Hellinger",
        "Helmert coding for Topo",
        "199 permutations",
        "within blocks (Shrub)",
        "seed 42",
        "1 row left out",
        cp.__version__,
        "Freedman, D.",
        "Gallagher",
    ):
        assert fact in methods
    assert methods.count("Hellinger") == 1


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_report_of_anything_is_self_contained(tmp_path):
    page = cp.report(*every_result().values(), path=tmp_path / "all.html", title="<i>").read_text(
        "utf-8"
    )
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert "<script" not in page
    assert "<i>" not in page
    assert not pyplot.get_fignums()


def test_a_failure_leaves_the_old_file_whole(dune, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("no space")

    (path := tmp_path / "a.html").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        cp.report(cp.pca(dune), path=path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
