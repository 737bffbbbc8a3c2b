"""`read_table`: one way in for every kind of file."""

import gzip
import os
import warnings
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
import pandas as pd

from canonpy import limits
from canonpy.errors import (
    CanonpyWarning,
    DataError,
    LimitError,
    MissingFileError,
    OptionError,
    listed,
    named,
    suggestion,
    warn,
)
from canonpy.files import binary, cornell, delimited
from canonpy.files.columns import MISSING, Reading, looks_like_labels, typed
from canonpy.files.decoding import decode
from canonpy.files.long import from_long
from canonpy.files.sheet import Sheet, arrange
from canonpy.options import check_known, check_range, checked
from canonpy.tables import text
from canonpy.tables.variables import level_name

Format = Literal["text", "cornell", "xlsx", "rds", "rda"]
Source = str | os.PathLike[str] | IO[Any]

_SUFFIXES: dict[str, Format] = {
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".rds": "rds",
    ".rda": "rda",
    ".rdata": "rda",
}
_FEATURES = {"#otu id", "#otuid", "#asv id", "#feature id"}
_TAXONOMY = {"taxonomy", "taxon", "consensus lineage", "consensuslineage"}
_TOTALS = {"total", "totals", "sum", "grand total", "mean", "average"}


@checked
def read_table(
    path: Source,
    *,
    index: str | int | bool | None = None,
    transpose: bool | None = None,
    long: bool | Sequence[str] = False,
    blank: float | None = None,
    na_values: str | Iterable[str] = (),
    default_na: bool = True,
    factors: str | Iterable[str] = (),
    format: Format | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header: int | bool | None = None,
) -> pd.DataFrame:
    """Read a table of species or of variables, with site labels as its index.

    What an argument leaves as None is found from the file. If the file could be read in two
    ways, the error names the argument that settles it.

    Parameters
    ----------
    path
        A file, or an open one: delimited text (perhaps gzipped), a QIIME table, a condensed
        Cornell file, an xlsx workbook, or R's rds or rda.
    index
        The column of site labels, by name or position; False for none. By default the first, if
        it is unique text or its heading is empty or like `site` or `id`; failing that, another
        column of unique values with such a heading. Labels stay as typed.
    transpose
        Whether species are in the rows. By default only a QIIME feature table is transposed, and
        its taxonomy goes to `.attrs["taxonomy"]`.
    long
        True for three columns of site, species and abundance, or their names; see `from_long`.
    blank
        The value of an empty cell among numbers, usually 0. By default it is missing.
    na_values
        More words that mean missing, such as `"n.d."` or `"-999"`.
    default_na
        Whether `NA`, `N/A`, `#N/A` and `NaN` mean missing. `None` and `Na` never do.
    factors
        Columns to read as categories, even if they look like numbers.
    format, encoding, sep, decimal
        The kind of file, its character set, its separator (`" "` for any run of spaces) and its
        decimal mark.
    sheet
        The sheet of a workbook, or the object in an R file, if there are several.
    header
        The line of the headings, from 0; False if there are none.

    Examples
    --------
    >>> import io
    >>> cp.read_table(io.StringIO("site;pH;Shrub\\n001;5,5;None\\n002;6,25;Few\\n"))
           pH Shrub
    001  5.50  None
    002  6.25   Few
    """
    if isinstance(header, int):
        check_range("header", header, 0)
    missing, categories = (
        [v] if isinstance(v, str) else list(map(str, v)) for v in (na_values, factors)
    )
    raw, suffix, encoding = _contents(path, encoding)
    kind = format or _SUFFIXES.get(suffix) or _by_signature(raw)
    if kind in ("rds", "rda"):
        return _finished(
            binary.read_r(raw, kind == "rda", sheet), index, transpose, long, categories
        )
    if kind == "xlsx":
        lines = binary.read_workbook(raw, sheet)
    else:
        if sheet is not None:
            raise OptionError("sheet= is for workbooks and R files, and this is a text file.")
        decoded = decode(raw, encoding)
        if kind == "cornell" or (kind is None and cornell.is_cornell(decoded)):
            return _finished(cornell.read_cornell(decoded), index, transpose, long, categories)
        lines, sep = delimited.split(decoded, sep)
    reading = Reading(decimal, sep, blank, {*MISSING * default_na, *missing}, categories)
    table = arrange(lines, header)
    return _records(table, long, reading) if long else _table(table, index, transpose, reading)


def _contents(path: Source, encoding: str | None) -> tuple[bytes, str, str | None]:
    """The bytes, the suffix and the encoding."""
    if hasattr(path, "read"):
        raw = path.read()
        return (
            (raw.encode("utf-8", "replace"), "", "utf-8")
            if isinstance(raw, str)
            else (raw, "", encoding)
        )
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"path must name a file, not be a {type(path).__name__}.")
    file = Path(path).expanduser()
    if not os.path.isfile(file):
        beside = os.listdir(file.parent) if os.path.isdir(file.parent) else []
        raise MissingFileError(f"there is no file '{file!s:.200}'{suggestion(file.name, beside)}")
    most = limits.memory() // 20
    try:
        with gzip.open(file) if file.suffix.lower() == ".gz" else file.open("rb") as stream:
            raw = b"".join(
                block
                for block, _ in zip(
                    iter(lambda: stream.read(2**24), b""), range(most // 2**24 + 1), strict=False
                )
            )
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"'{file}' can't be read: {error}") from error
    if len(raw) > most:
        raise LimitError(
            f"'{file}' is too large to read as a table. Pass a sparse or memory-mapped array."
        )
    return raw, file.suffix.lower(), encoding


def _by_signature(raw: bytes) -> Format | None:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("this is an old Excel file (.xls). Save it as .xlsx or CSV.")
    return "xlsx" if raw.startswith(b"PK\x03\x04") else None


def _position(index: str | int, headings: Sequence[str]) -> int:
    if isinstance(index, str):
        check_known("column", [index], headings)
        return list(headings).index(index)
    check_range("index", index, 0, len(headings) - 1)
    return index


def _finished(
    table: pd.DataFrame,
    index: str | int | bool | None,
    transpose: bool | None,
    long: bool | Sequence[str],
    factors: list[str],
) -> pd.DataFrame:
    """The options that apply to a table that was stored with its types."""
    if long:
        return from_long(table, *([] if long is True else long))
    numbered = list(table.index) == [str(k + 1) for k in range(len(table))]
    if index is None and numbered and table.size and table.iloc[:, 0].is_unique:
        first = table.iloc[:, 0]
        index = 0 if text.is_identifier(first.name) or pd.api.types.is_string_dtype(first) else None
    if index is False:
        table = table.reset_index(drop=True)
    elif index is not None:
        name = table.columns[_position(0 if index is True else index, list(table.columns))]
        table = table.drop(columns=name).set_axis(
            _unique(list(map(level_name, table[name])), "site label")
        )
    table = table.T if transpose else table
    check_known("column", factors, table.columns)
    return table.astype(dict.fromkeys(factors, "category"))


def _unique(labels: Iterable[str], noun: str, way_out: str = "") -> pd.Index:
    index = pd.Index(list(labels))
    if not index.is_unique:
        raise DataError(
            f"the file has the {named(noun, index[index.duplicated()].unique())} more than "
            f"once.{way_out}"
        )
    return index


def _label_column(sheet: Sheet, index: str | int | bool | None, reading: Reading) -> int | None:
    if isinstance(index, bool):
        return 0 if index else None
    if index is not None:
        return _position(index, sheet.headings)
    heading, first = sheet.headings[0], sheet.cells[:, 0]
    if len(sheet.headings) == 1 or heading in reading.factors:
        return None
    if text.is_identifier(heading):
        return 0
    repeated = pd.Index(first)[pd.Index(first).duplicated()]
    if looks_like_labels(first, reading) and not len(repeated):
        return 0
    for k, name in enumerate(sheet.headings):
        if (
            text.names_units(name)
            and name not in reading.factors
            and pd.Index(sheet.cells[:, k]).is_unique
        ):
            return k
    if looks_like_labels(first, reading) and len(repeated) <= len(first) / 5:
        warn(
            f"'{heading}' is not used as the site labels, since it repeats "
            f"{listed(repeated.unique())}."
        )
    return None


def _table(
    sheet: Sheet, index: str | int | bool | None, transpose: bool | None, reading: Reading
) -> pd.DataFrame:
    if transpose is None:
        transpose = sheet.headings[0].casefold() in _FEATURES
    position = 0 if transpose and index is None else _label_column(sheet, index, reading)
    rows, taxonomy = pd.RangeIndex(len(sheet.cells)), None
    if position is not None:
        labels = sheet.cells[:, position]
        if (labels == "").any():
            raise DataError(
                f"row {(labels == '').argmax() + 1} below the headings has no label. Fill it in, "
                "or pass index=False."
            )
        way_out = (
            " Correct that; or pass index=False if they aren't labels, or long=True for a list of "
            "records."
        )
        rows, sheet = (
            _unique(labels, "species" if transpose else "site label", way_out),
            sheet.without(position),
        )
    lineages = [k for k, name in enumerate(sheet.headings) if name.casefold() in _TAXONOMY]
    if transpose and lineages:
        taxonomy = dict(zip(rows, sheet.cells[:, lineages[0]], strict=True))
        sheet = sheet.without(lineages[0])
    _check_headings(sheet)
    if transpose:
        rows, sheet = pd.Index(sheet.headings), Sheet(list(map(str, rows)), sheet.cells.T, {})
    check_known("column", reading.factors, sheet.headings)
    if totals := [label for label in [*rows, *sheet.headings] if str(label).casefold() in _TOTALS]:
        warn(
            f"{listed(totals)} seems to be a summary of the other rows or columns. Drop it before "
            "an analysis."
        )
    table = typed(sheet, rows, reading)
    if taxonomy is not None:
        table.attrs["taxonomy"] = taxonomy
    return table


def _check_headings(sheet: Sheet) -> None:
    if not sheet.headings:
        raise DataError("the file has labels but no other column. Is sep= needed?")
    if "" in sheet.headings:
        values = [cell for cell in sheet.column("") if cell]
        raise DataError(f"a column that holds {listed(values, most=3)} has no heading.")
    _unique(sheet.headings, "heading")


def _records(sheet: Sheet, long: bool | Sequence[str], reading: Reading) -> pd.DataFrame:
    if not sheet.headings[0]:  # R's row numbers
        sheet = sheet.without(0)
    _check_headings(sheet)
    names = sheet.headings if long is True else list(np.atleast_1d(long))
    if len(names) not in ((3,) if long is True else (2, 3)):
        raise OptionError(
            "long must name the site, the species and the abundance among "
            f"{listed(sheet.headings)}."
        )
    check_known("column", names, sheet.headings)
    chosen = Sheet(
        list(map(str, names)), np.column_stack([sheet.column(name) for name in names]), {}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CanonpyWarning)  # from_long gives them again
        records = typed(
            chosen,
            pd.RangeIndex(1, len(sheet.cells) + 1),
            replace(reading, factors=chosen.headings[:2]),
        )
    return from_long(records, *([] if long is True else chosen.headings))
