"""Limits of size, far above real use, that are checked before anything is allocated."""

import os
import sys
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
SMALL = 2**20
"""Bytes that are never refused."""


def memory() -> int:
    """Bytes that this process may use: the machine's, its container's, or what `ulimit` leaves."""
    return min([_installed(), *_left_by_ulimit()])


def _left_by_ulimit() -> list[int]:
    if sys.platform == "win32":
        return []
    import resource

    left = []
    for limit, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
            try:
                pages = int(Path("/proc/self/statm").read_text().split()[field])
            except OSError:
                pages = 0
            left.append(max(most - pages * resource.getpagesize(), 0))
    return left


@cache
def _installed() -> int:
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
    if needed > SMALL and needed > memory():
        raise LimitError(
            f"{what} needs a {rows:,} x {columns:,} matrix and about {needed / 1e9:,.1f} GB to "
            f"work on it, but this process can have {memory() / 1e9:,.1f} GB. {way_out}".strip()
        )
