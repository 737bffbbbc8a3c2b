"""How a table remembers the transformations that it was given before it reached an analysis.

pandas hands `.attrs` on through any arithmetic, so a checksum tells whether it is still that table.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

KEY = "decostand"
CHANGED = "another step that is not recorded"


def _checksum(values: Any) -> list[float]:
    """The same for any order of the rows and the columns."""
    cells = values.data if sparse.issparse(values) else values
    with np.errstate(all="ignore"):
        sums = float(cells.sum()), float(np.einsum("i,i", *[cells.ravel("K")] * 2))
    return [*values.shape, *sums]


def record(steps: tuple[str, ...], values: Any) -> dict[str, Any]:
    """For `.attrs`; it holds only what JSON can."""
    return {KEY: {"steps": list(steps), "checksum": _checksum(values)}}


def recalled(attrs: Mapping[Any, Any], values: Any) -> tuple[str, ...]:
    """The steps that gave these `values`."""
    known = attrs.get(KEY)
    if not (isinstance(known, Mapping) and {"steps", "checksum"} <= known.keys()):
        return ()
    if not (isinstance(values, np.ndarray) or sparse.issparse(values)):
        return ()
    (*shape, total, squares), (*was, had, had_squares) = _checksum(values), known["checksum"]
    same = math.isclose(squares, had_squares) and abs(total - had) <= 1e-9 * math.sqrt(squares)
    return (*known["steps"], *(() if same and shape == was else (CHANGED,)))


def sentence(name: str, steps: tuple[str, ...]) -> str:
    """For a methods paragraph."""
    if steps[-1] != CHANGED:
        return f"Beforehand, {name} was given {', then '.join(steps)}."
    return (
        f"A table that was given {', then '.join(steps[:-1])} went into {name}, but was subset, "
        "combined or changed on the way."
    )


def of_frame(frame: pd.DataFrame) -> tuple[str, ...]:
    """The steps that gave its columns of numbers."""
    if KEY not in frame.attrs:
        return ()
    return recalled(frame.attrs, frame.select_dtypes("number").to_numpy(float, na_value=np.nan))
