"""Every entry point takes every kind of table, and refuses the same mistakes in the same words."""

import copy

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import canonpy as cp

RNG = np.random.default_rng(0)
ROWS = [f"site{k:02}" for k in range(16)]
Y = pd.DataFrame(RNG.integers(1, 9, (16, 4)), ROWS, [*"ABCD"])
X = pd.DataFrame(RNG.integers(1, 30, (16, 2)), ROWS, [*"uv"])
GROUP = pd.Series([*"pq"] * 8, ROWS)

# Each takes the response and a second table of the same sites.
ENTRIES = {
    "rda": lambda y, x: cp.rda(y, x).eigenvals(),
    "formula": lambda y, x: cp.rda("y ~ .", x).eigenvals(),
    "cca": lambda y, x: cp.cca(y, x).eigenvals(),
    "dbrda": lambda y, x: cp.dbrda(y, x, distance="bray").eigenvals(),
    "capscale": lambda y, x: cp.capscale(y, x).eigenvals(),
    "pca": lambda y, x: cp.pca(y, w=x).eigenvals(),
    "adonis2": lambda y, x: cp.adonis2("y ~ .", x, seed=1).table,
    "manova": lambda y, x: cp.manova("y ~ .", x, seed=1).table["F"],
    "varpart": lambda y, x: cp.varpart(y, x, np.arange(len(X))).shares,
    "ccora": lambda y, x: cp.ccora(y, x).correlations,
    "coinertia": lambda y, x: cp.coinertia(y, x).rv,
    "procrustes": lambda y, x: cp.procrustes(y, x).ss,
    "gpa": lambda y, x: cp.gpa([y, x]).ss,
    "coca": lambda y, x: cp.coca(y, x).eigenvals(),
    "dcca": lambda y, x: cp.dcca(y, x).eigenvals(),
}
OF_ONE_TABLE = {
    "decostand": lambda y, x: dense(cp.decostand(y, "hellinger")),
    "vegdist": lambda y, x: cp.vegdist(y).condensed(),
    "decorana": lambda y, x: cp.decorana(y).eigenvals(),
    "cap": lambda y, x: cp.cap(y, GROUP).eigenvals(),
    "wa": lambda y, x: cp.wa(y, X["u"]).predict(y),
    "prc": lambda y, x: cp.prc(y, GROUP, [0] * 8 + [1] * 8).effects(),
}
OF_MIXED_TABLES = {
    "mfa": lambda y, x: cp.mfa([y, x]).eigenvals(),
    "lda": lambda y, x: cp.lda(GROUP, y).eigenvals(),
    "envfit": lambda y, x: cp.envfit(cp.pca(x), y).vectors["r2"],
}
EVERY = ENTRIES | OF_ONE_TABLE
KINDS = {
    "uint8": lambda t: t.to_numpy(np.uint8),
    "float16": lambda t: np.asfortranarray(t, np.float16),
    "object": lambda t: t.astype(object),
    "nullable": lambda t: t.astype("Int64"),
    "arrow columns": lambda t: t.astype("int32[pyarrow]"),
    "sparse columns": lambda t: t.astype(pd.SparseDtype(int, 0)),
    "polars": lambda t: pl.DataFrame(t.to_dict("list")),
    "pyarrow": lambda t: pa.table(t.to_dict("list")),
    "csc": sparse.csc_matrix,
    "lists": lambda t: t.to_numpy().tolist(),
    "dict": lambda t: t.to_dict("list"),
}


def dense(table):
    return table.toarray() if sparse.issparse(table) else np.array(table, float)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_gives_the_same_result_and_is_left_as_it_was(kind):
    y, x = KINDS[kind](Y), KINDS[kind](X)
    before = copy.deepcopy(y)
    for name, entry in (EVERY | OF_MIXED_TABLES).items():
        assert_allclose(entry(y, x), entry(Y, X), rtol=1e-7, atol=1e-12, err_msg=name)
    assert y == before if kind == "dict" else np.array_equal(dense(y), dense(before))


@pytest.mark.parametrize("entry", ["rda", "cca", "dbrda"])
@given(st.integers(0, 10**6), st.sampled_from([3, 40]), *[st.sampled_from(list(KINDS))] * 2)
def test_any_two_kinds_of_random_table_give_the_same_fit(entry, seed, width, y_kind, x_kind):
    """The values fill a byte, so that arithmetic in the input's own type would overflow."""
    rng = np.random.default_rng(seed)
    y, x = (pd.DataFrame(rng.integers(0, 256, (12, p))).add_prefix("v") for p in (width, 2))
    fit = ENTRIES[entry]
    assert_allclose(fit(KINDS[y_kind](y), KINDS[x_kind](x)), fit(y * 1.0, x * 1.0), rtol=1e-7)


@pytest.mark.parametrize(
    "column",
    [
        GROUP.astype("string"),
        GROUP.astype("category"),
        GROUP.astype(pd.ArrowDtype(pa.string())),
        GROUP.astype(pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))),
        GROUP == "q",
        (GROUP == "q").astype("boolean"),
        pl.Series(list(GROUP)),
        pl.Series(list(GROUP), dtype=pl.Categorical),
        pl.Series(list(GROUP), dtype=pl.Enum(["q", "p"])),
        pa.array(list(GROUP)).dictionary_encode(),
        np.array(list(GROUP)),
        list(GROUP),
        pd.Categorical(GROUP),
    ],
    ids=lambda column: f"{type(column).__name__}",
)
def test_every_kind_of_factor_is_a_factor(column):
    assert_allclose(
        cp.rda(Y, column).scores("cn").abs(), cp.rda(Y, GROUP).scores("cn").abs(), atol=1e-12
    )


def spoilt(value):
    y = Y.astype(float)
    y.loc["site03", "C"] = value
    return y


@pytest.mark.parametrize("entry", EVERY)
@pytest.mark.parametrize(
    ("y", "message"),
    [
        (Y.assign(name=ROWS), "text in column 'name'.*set_index"),
        (Y.assign(SiteID=range(16)), "'SiteID' of .* seems to number the sites"),
        (spoilt(np.nan), "missing values at row 'site03', column 'C'.*blank=0"),
        (spoilt(np.inf), "infinite values at row 'site03', column 'C'"),
        (Y.assign(day=pd.Timestamp("2020-01-01")), "'day' of .* holds dates"),
        (Y.set_axis([*"ABCA"], axis=1), "heading 'A' more than once"),
        (Y.assign(A=[*range(15), "<0.01"]), "'<0.01' at row 'site15'"),
    ],
    ids=["text", "identifier", "missing", "infinite", "date", "duplicate", "censored"],
)
def test_a_mistake_in_y_is_named(entry, y, message):
    with pytest.raises(cp.DataError, match=message):
        EVERY[entry](y, X)


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize(
    ("y", "x", "message"),
    [
        (Y.T, X, "seems to be transposed"),
        (Y.to_numpy().T, X, "seems to be transposed"),
        (Y, X.rename({"site03": "Site03 "}), "Near matches: 'site03' and 'Site03 '"),
        (Y, X.rename({"site03": "site04"}), "label 'site04' more than once"),
        (Y.to_numpy(), X[:9], "has 16 rows but .* has 9"),
    ],
    ids=["transposed", "transposed array", "near match", "twice", "lengths"],
)
def test_tables_that_dont_match_are_refused(entry, y, x, message):
    with pytest.raises(cp.DataError, match=message):
        ENTRIES[entry](y, x)


@pytest.mark.parametrize("entry", sorted(ENTRIES.keys() - {"varpart"}))
def test_two_rows_are_too_few(entry):
    with pytest.raises(cp.DataError, match="at least 3 rows"):
        ENTRIES[entry](Y[:2], X[:2])


@pytest.mark.parametrize(
    "call",
    [
        lambda f: cp.rda(Y, f),
        lambda f: cp.manova("Y ~ f", {"f": f}),
        lambda f: cp.lda(f, Y),
        lambda f: cp.cap(Y, f),
        lambda f: cp.betadisper(cp.vegdist(Y), f),
        lambda f: cp.envfit(cp.pca(Y), f),
        lambda f: cp.prc(Y, f, GROUP),
        lambda f: cp.varpart(Y, f, X),
    ],
)
def test_a_factor_that_cant_explain_anything_is_refused(call):
    with pytest.raises(cp.DataError, match="only one level, 'a'"):
        call(pd.Series("a", ROWS))
    with pytest.raises(cp.DataError, match="a different level in every row"):
        call(pd.Series(ROWS, ROWS))


def test_numbers_with_a_mark_among_them_are_not_a_factor():
    data = {"pH": ["5.5", "n.d.", "6.1", "6.1"] * 4}
    with pytest.raises(cp.DataError, match=r"'n.d.' at row 'site01'"):
        cp.rda("Y ~ pH", data)
    assert cp.rda("Y ~ factor(pH)", data).df_residual == 13


def test_levels_typed_in_two_ways_get_a_warning():
    with pytest.warns(cp.CanonpyWarning, match="'sand' and 'Sand '"):
        cp.rda(Y, ["sand", "Sand ", "mud", "mud"] * 4)


@pytest.mark.parametrize(
    "call",
    [
        lambda y: cp.pca(y, scale=True),
        lambda y: cp.coinertia(y, X, scale=True),
        lambda y: cp.mfa([y, X], scale=True),
        lambda y: cp.decostand(y, "standardize"),
        lambda y: cp.ccora(y, X),
        lambda y: cp.lda(GROUP, y),
        lambda y: cp.pca(y.astype(pd.SparseDtype(float, 0)), scale=True),
    ],
)
def test_a_constant_column_cant_be_scaled(call):
    with pytest.raises(cp.DataError, match="constant: 'flat'"):
        call(Y.assign(flat=0.1))


@pytest.mark.parametrize(
    ("call", "guess"),
    [
        (lambda: cp.rda(Y, X, scaled=True), "scale"),
        (lambda: cp.rda(Y, X, na_action="omitt"), "omit"),
        (lambda: cp.rda(Y, X).scores("specie"), "species"),
        (lambda: cp.rda(Y, X).anova(by="temrs"), "terms"),
        (lambda: cp.vegdist(Y, "brey"), "bray"),
        (lambda: cp.datasets.load("dunes"), "dune"),
        (lambda: cp.rda(Y, GROUP, contrasts="helmet"), "helmert"),
        (lambda: cp.ccora(Y, X).scores("variable"), "variables"),
    ],
)
def test_a_misspelt_option_gets_the_nearest_right_one(call, guess):
    with pytest.raises(cp.OptionError, match=f"did you mean '{guess}'"):
        call()


def test_labels_may_have_several_levels():
    rows, columns = (pd.MultiIndex.from_product([["a", "b"], range(k)]) for k in (8, 2))
    m = cp.rda(Y.set_axis(rows).set_axis(columns, axis=1), X.set_axis(rows)[::-1])
    assert_allclose(m.tidy().iloc[:, 2:], cp.rda(Y, X).tidy().iloc[:, 2:])
    assert m.scores().index.equals(rows)
    assert "b 1" in [text.get_text() for text in m.plot().texts]
