"""A table without labels isn't quietly matched by position if a column has them."""

import numpy as np
import pandas as pd
import pytest

import canonpy as cp

RNG = np.random.default_rng(0)
NUMBERS = RNG.permutation(20) + 101
VALUES = RNG.random((20, 3))


def fit(labels, heading, column):
    data = pd.DataFrame({heading: column, "x": np.arange(20.0) ** 2})
    return cp.rda("Y ~ x", data, context={"Y": pd.DataFrame(VALUES, labels)})


@pytest.mark.parametrize(("heading", "start"), [("tree", 0), ("IID", 100), ("Indiv_ID", 100)])
def test_numbers_that_are_the_labels_are_refused(heading, start):
    with pytest.raises(cp.DataError, match="in another order"):
        fit((NUMBERS - start).astype(str), heading, np.sort(NUMBERS - start))


@pytest.mark.parametrize(
    ("form", "column"),
    [
        ("0{}", np.sort(NUMBERS)),
        ("s{0}_s{0}", [f"s{k}" for k in range(101, 121)]),
        ("s.{}", [f"S-{k}" for k in range(101, 121)]),
        ("s{}", ["typo", *(f"s{k}" for k in range(102, 121))]),
    ],
)
def test_labels_that_are_spelt_otherwise_get_a_warning(form, column):
    with pytest.warns(cp.CanonpyWarning, match="seems to hold the row labels"):
        fit([form.format(k) for k in NUMBERS], "name", column)


@pytest.mark.parametrize(
    ("labels", "column"),
    [
        (np.arange(1, 21), NUMBERS - 100),  # a ranking
        (np.arange(101, 121), np.arange(103, 123)),
        ([f"0{k}" for k in NUMBERS], NUMBERS),
    ],
)
def test_other_columns_are_left_alone(labels, column):
    expected = cp.rda(VALUES, np.arange(20.0) ** 2).eigenvals()
    pd.testing.assert_series_equal(fit(labels, "height", column).eigenvals(), expected)
