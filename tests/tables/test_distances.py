import numpy as np
import pandas as pd
import pytest

import canonpy as cp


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


def test_distances_print_a_corner(dune):
    d = cp.vegdist(dune)
    for text in (repr(d), d._repr_html_()):
        assert "Distances (bray) between 20 sites; to_frame() has them all" in text
