"""A file's cells as text, and the search for its headings."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from canonpy.arrays import Matrix
from canonpy.errors import DataError, OptionError, listed, warn
from canonpy.limits import reserve
from canonpy.tables import words

_NUMERIC = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_FULL_WIDTH = {ord(char) + 0xFEE0: char for char in "0123456789.,+-"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\u00ad\x1a"))


@lru_cache(maxsize=2**14)
def tidy(cell: str) -> str:
    """Without stray or invisible spaces; with one form of accents, digits and the minus."""
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        cell = re.sub(
            r"(?:^|(?<=[0-9][eE]))[−–](?=[0-9.,])", "-", re.sub(r"[^\S\n]", " ", cell).strip()
        )
        if _NUMERIC.fullmatch(narrow := cell.translate(_FULL_WIDTH)):
            return narrow
    return cell.strip()


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


@dataclass(frozen=True)
class Line:
    number: int  # from 1, as an editor counts
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def reach(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((k + 1 for k in reversed(range(len(self.cells))) if self.cells[k]), 0)

    @property
    def numbers(self) -> int:
        return sum(map(is_numeric, self.cells))


@dataclass(frozen=True, eq=False)
class Sheet:
    """A rectangle of text under one row of headings."""

    headings: list[str]
    cells: Matrix  # (n, p), of str
    declared: dict[str, str]  # QIIME's type of each column, if the file says

    def column(self, name: str) -> Matrix:
        return self.cells[:, self.headings.index(name)]

    def without(self, position: int) -> "Sheet":
        headings = self.headings[:position] + self.headings[position + 1 :]
        return Sheet(headings, np.delete(self.cells, position, axis=1), self.declared)


def _usual(counts: list[int]) -> int:
    values, times = np.unique(counts, return_counts=True)
    return int(values[::-1][times[::-1].argmax()])


def _is_title(lines: list[Line], width: int, filled: int) -> bool:
    """Whether the first of `lines` stands above the headings."""
    first, rest = lines[0], lines[1:]
    if not rest:
        return False
    if first.cells[0].startswith("#") and not (
        first.filled > 1 and words.is_identifier(first.cells[0])
    ):
        return (
            len(first.cells) != width
            or first.filled < filled
            or rest[0].cells[0].startswith("#")
            or _heads(rest)
        )
    if len(first.cells) < width - 1 and not any(map(is_numeric, first.cells[1:])):
        return True
    if first.filled == 1 and filled > 2:
        return True
    return first.filled < rest[0].filled and _heads(rest)


def _heads(lines: list[Line]) -> bool:
    """Whether the first line is words, and numbers follow."""
    return len(lines) > 1 and not lines[0].numbers and lines[1].numbers > 0


def _check_is_heading(line: Line) -> None:
    names = [cell for cell in line.cells[1:] if cell]
    if words.is_identifier(line.cells[0]) or not all(map(is_numeric, names or line.cells)):
        return
    counting = len(names) > 1 and all(name.isascii() and name.isdigit() for name in names)
    if (
        counting
        and not is_numeric(line.cells[0])
        and (np.diff([float(n) for n in names]) == 1).all()
    ):
        return
    raise DataError(
        f"line {line.number} holds numbers ({listed(line.cells, most=4)}) where headings should "
        f"be. If they are headings, pass header={line.number - 1}; if the file has none, "
        "header=False."
    )


def arrange(lines: list[Line], header: int | bool | None) -> Sheet:
    """Find the headings, and check that every row below them has one cell for each."""
    lines = [line for line in lines if line.filled]
    if not lines:
        raise DataError("the file is empty.")
    if header is None or header is True:
        width, filled = (
            _usual([len(line.cells) for line in lines]),
            max(line.filled for line in lines[-50:]),
        )
        start = next(
            (
                k
                for k in range(min(len(lines), 200))
                if not _is_title(lines[k : k + 3], width, filled)
            ),
            0,
        )
        if header is None:
            _check_is_heading(lines[start])
        lines = lines[start:]
    elif header is False:
        lines = [Line(0, [f"V{k + 1}" for k in range(max(line.reach for line in lines))]), *lines]
    elif (
        not (lines := [line for line in lines if line.number > header])
        or lines[0].number != header + 1
    ):
        raise OptionError(f"header={header} names line {header + 1} of the file, which is empty.")
    heading, *rows = lines
    declared = next((row.cells for row in rows[:3] if row.cells[0].lower() == "#q2:types"), [])
    rows = [
        row
        for row in rows
        if not (row.cells[0].startswith("#") and (row.filled == 1 or row.cells is declared))
    ]
    rows = _without_footnotes(rows)
    if not rows:
        raise DataError(f"there are headings on line {heading.number}, but no rows below them.")
    return _rectangle(heading, rows, dict(zip(heading.cells[1:], declared[1:], strict=False)))


def _without_footnotes(rows: list[Line]) -> list[Line]:
    """Lone cells below the table are notes if a gap sets them off, or if they read like one."""
    last = next((k for k in reversed(range(len(rows))) if rows[k].filled > 1), len(rows))
    for k in range(last + 1, len(rows)):
        cell = max(rows[k].cells, key=len)
        if rows[k].number > rows[k - 1].number + 1 or re.match(r"\*|\w+: ", cell):
            warn(f"line {rows[k].number} and any below it were taken as notes: '{cell:.40}'.")
            return rows[:k]
    return rows


def _rectangle(heading: Line, rows: list[Line], declared: dict[str, str]) -> Sheet:
    headings, reach = heading.cells, max(row.reach for row in rows)
    if reach == len(headings) + 1 and all(len(row.cells) == reach for row in rows):
        headings = ["", *headings]  # R's write.table leaves out the heading of the labels
    needed = Line(0, headings).reach
    for row in rows:
        if len(row.cells) < needed or row.reach > len(headings):
            raise DataError(
                f"line {row.number} has {len(row.cells)} cells, but line {heading.number} has "
                f"{len(headings)} headings. Look for a missing separator, or for one inside a cell "
                "that isn't in quotes; sep= and header= override what was guessed."
            )
    width = max(needed, reach)
    reserve(len(rows), width, "This file")
    cells = np.array(
        [(row.cells + [""] * (width - len(row.cells)))[:width] for row in rows], dtype=object
    )
    used = np.array([bool(name) for name in headings[:width]]) | (cells != "").any(axis=0)
    return Sheet(
        [name for name, keep in zip(headings, used, strict=False) if keep], cells[:, used], declared
    )
