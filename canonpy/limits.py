"""Limits of size, far above real use, that are checked before anything is allocated."""

import os
from functools import cache
from pathlib import Path

from canonpy.errors import LimitError

FORMULA_LENGTH = 100_000
NESTING = 60
TERMS = 5_000
COLUMNS = 10_000
POWER = 100
PERMUTATIONS = 10_000_000
SETS = 12


@cache
def memory() -> int:
    """Bytes of memory that this process may use: the machine's, or its container's."""
    try:
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        physical = 64 * 2**30
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical


def reserve(rows: int, columns: int, what: str, way_out: str = "", *, copies: int = 3) -> None:
    """Refuse a matrix of floats if `copies` of it, the room to work on it, can't fit in memory."""
    needed = 8 * int(rows) * int(columns) * copies
    if needed > memory():
        raise LimitError(
            f"{what} needs a {rows:,} x {columns:,} matrix and about {needed / 1e9:,.0f} GB to "
            f"work on it, but this machine has {memory() / 1e9:,.0f} GB. {way_out}".strip()
        )
