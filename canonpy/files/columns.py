"""From cells of text to typed columns."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from canonpy.arrays import Indices, Mask, Matrix, TableLike, Vector
from canonpy.errors import DataError, listed
from canonpy.files.sheet import Sheet
from canonpy.tables import checks
from canonpy.tables.words import NOT_MEASURED, names_units

MISSING = ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>")

_ABSENT = ("-", "–", "—", ".")
_PADDED = re.compile(r"0[0-9]+")
_TRUTH = {"TRUE": True, "True": True, "true": True, "FALSE": False, "False": False, "false": False}


def _pattern(decimal: str) -> re.Pattern[str]:
    point, other = re.escape(decimal), "[ '’.]" if decimal == "," else "[ '’,]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{other}[0-9]{{3}})+)"
    return re.compile(
        rf"[+-]?(?:(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?|[Ii]nf)"
    )


_NUMBER = {decimal: _pattern(decimal) for decimal in ".,"}


def _number(cell: str, decimal: str) -> float:
    if not _NUMBER[decimal].fullmatch(cell):
        return np.nan
    return float(re.sub("[ '’.]" if decimal == "," else "[ '’,]", "", cell).replace(",", "."))


def _decimal_mark(cells: Collection[str], sep: str | None) -> str:
    """The mark that the numbers themselves prove; failing that, the only one that is likely."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    fits = {mark: {cell for cell in marked if _NUMBER[mark].fullmatch(cell)} for mark in ".,"}
    point, comma = fits["."] - fits[","], fits[","] - fits["."]
    if point or comma:
        return "," if len(comma) > len(point) or (comma and sep == ";") else "."
    doubtful = sorted(cell for cell in fits["."] if "," in cell or sep == ";")
    if doubtful:
        raise DataError(
            f"in {listed(doubtful, most=3)} the mark could be a decimal mark or a separator of "
            "thousands. Pass decimal='.' or decimal=','."
        )
    return "."


@dataclass(frozen=True, eq=False)
class Reading:
    """The options that decide what a cell means."""

    decimal: str | None = None
    sep: str | None = None
    blank: float | None = None
    na_values: Collection[str] = MISSING
    factors: Collection[str] = ()


@dataclass(frozen=True, eq=False)
class _Words:
    """Each distinct cell of the sheet, read once."""

    words: Matrix
    numbers: Vector
    missing: Mask
    padded: Mask

    @classmethod
    def of(cls, words: Matrix, decimal: str, reading: Reading) -> "_Words":
        blanks = ("",) if reading.blank is None else ("", *_ABSENT)
        missing = np.array(
            [word in blanks or word in reading.na_values for word in words], dtype=bool
        )
        numbers = np.where(missing, np.nan, [_number(word, decimal) for word in words])
        numbers[[word in blanks for word in words]] = (
            np.nan if reading.blank is None else reading.blank
        )
        return cls(
            words,
            numbers,
            missing,
            np.array([bool(_PADDED.fullmatch(w)) for w in words], dtype=bool),
        )


def looks_like_labels(cells: Matrix, reading: Reading) -> bool:
    """Whether a column is text, rather than numbers with or without some spoilt cells."""
    filled = [cell for cell in set(cells) if cell and cell not in reading.na_values]
    words = [
        cell for cell in filled if not any(number.fullmatch(cell) for number in _NUMBER.values())
    ]
    spoilt = all(
        NOT_MEASURED.fullmatch(word) or word in _TRUTH or word.endswith("%") for word in words
    )
    return not spoilt or any(map(_PADDED.fullmatch, filled))


def typed(sheet: Sheet, rows: pd.Index, reading: Reading) -> pd.DataFrame:
    codes, distinct = pd.factorize(sheet.cells.ravel())
    codes = codes.reshape(sheet.cells.shape)
    as_text = np.array([
        name in reading.factors
        or sheet.declared.get(name, "").lower() == "categorical"
        or (names_units(name) and name not in sheet.declared)
        for name in sheet.headings
    ], dtype=bool)  # fmt: skip
    decimal = reading.decimal or _decimal_mark(distinct[np.unique(codes[:, ~as_text])], reading.sep)
    words = _Words.of(distinct, decimal, reading)
    columns = {
        name: _column(name, column, words, rows, forced, name in reading.factors)
        for name, column, forced in zip(sheet.headings, codes.T, as_text, strict=True)
    }
    return pd.DataFrame(columns, pd.RangeIndex(len(rows))).set_axis(rows)


def _column(
    name: str, codes: Indices, words: _Words, rows: pd.Index, as_text: bool, factor: bool
) -> TableLike:
    numbers, missing = words.numbers[codes], words.missing[codes]
    others = np.isnan(numbers) & ~missing
    if not (as_text or others.any() or words.padded[codes].any()):
        whole = (
            np.isfinite(numbers).all()
            and (np.abs(numbers) < 2**53).all()
            and not (numbers % 1).any()
        )
        return numbers.astype(np.int64) if whole else numbers
    cells = words.words[codes]
    cells[missing] = None
    levels = tuple(dict.fromkeys(cells[~missing]))
    if not as_text and set(levels) <= _TRUTH.keys():
        truth = [_TRUTH.get(cell) for cell in cells]
        return pd.array(truth, dtype="boolean") if missing.any() else np.array(truth)
    if not (as_text or words.padded[codes].any()):
        _refuse_spoilt_numbers(name, cells, others, missing, rows)
    checks.warn_of_lookalikes(levels, f"'{name}'")
    if not factor:
        return cells
    order = np.lexsort((cells[~missing].astype(str), numbers[~missing]))
    return pd.Categorical(cells, list(dict.fromkeys(cells[~missing][order])))


def _refuse_spoilt_numbers(
    name: str, cells: Matrix, others: Mask, missing: Mask, rows: pd.Index
) -> None:
    def mark(cell: str) -> bool:
        number = any(pattern.fullmatch(cell.rstrip("% ")) for pattern in _NUMBER.values())
        return number or bool(NOT_MEASURED.fullmatch(cell))

    numbers, odd = int((~others & ~missing).sum()), set(cells[others])
    measured = numbers > 0 or any(re.search("[0-9]", cell) for cell in odd)
    if numbers >= others.sum() or (measured and all(map(mark, odd))):
        places = (f"'{cells[i]}' at row '{rows[i]}'" for i in np.flatnonzero(others))
        absent = " If they mean absent, pass blank=0." if odd <= set(_ABSENT) else ""
        raise DataError(
            f"column '{name}' holds numbers, but also {listed(places, quote=False)}. Correct those "
            f"cells; or pass na_values= if they mean missing, or factors=[{name!r}] if it holds "
            f"classes.{absent}"
        )
