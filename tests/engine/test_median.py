import numpy as np
import pytest
from numpy.testing import assert_allclose

from canonpy.engine.median import spatial_median


@pytest.mark.parametrize(
    ("points", "median"),
    [
        ([[0, 0], [2, 0], [3, 3], [0, 2]], [1, 1]),
        ([[0, 0], [5, 0.1], [-5, 0.1]], [0, 0]),
        ([[1, 1]] * 3 + [[9, 4]], [1, 1]),
    ],
    ids=["where the diagonals cross", "an obtuse corner", "a majority"],
)
def test_the_spatial_median(points, median):
    assert_allclose(spatial_median(np.array(points, float)), median, atol=1e-8)
