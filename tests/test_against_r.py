"""Calls of the public API against R; `reference/vegan.json` has the values and R's versions."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

CASES = json.loads((Path(__file__).parent / "reference" / "vegan.json").read_text())["cases"]


@pytest.mark.filterwarnings("ignore:'log' is for counts")
@pytest.mark.parametrize("call", CASES)
def test_a_call_gives_the_value_that_r_gives(call, tables):
    case, names = CASES[call], tables | {"np": np}
    model, expression = call.split("; ")
    names["m"] = model and eval(model, names)  # noqa: S307
    result = eval(expression, names)  # noqa: S307
    expected = np.array(case["value"], dtype=float)
    got = np.array(result, dtype=float).reshape(expected.shape)
    if case["signs"]:
        got *= np.where(np.nansum(got * expected, axis=0) < 0, -1, 1)
    size = np.nanmax(np.abs(expected), axis=0, initial=1e-3)
    assert_allclose(got / size, expected / size, rtol=0, atol=case["tolerance"])
    if "columns" in case:
        assert list(result.columns) == case["columns"]
