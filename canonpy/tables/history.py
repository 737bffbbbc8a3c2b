"""How a table remembers the transformations that it was given before it reached an analysis.

pandas hands `.attrs` on through any arithmetic, so a checksum tells whether it is still that table.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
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
    changed, steps = steps[-1] == CHANGED, steps[: -1 if steps[-1] == CHANGED else None]
    told = f"Beforehand, {name} was given {', then '.join(steps)}"
    return told + (", and was then subset or otherwise changed." if changed else ".")
