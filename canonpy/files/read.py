"""`read_table`: one way in for every kind of file."""

import gzip
import os
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any, Literal

import pandas as pd

from canonpy import limits
from canonpy.errors import (
    DataError,
    LimitError,
    MissingFileError,
    OptionError,
    suggestion,
)
from canonpy.files import binary, cornell, delimited
from canonpy.files.columns import MISSING, Reading
from canonpy.files.decoding import decode
from canonpy.files.orient import (
    from_records,
    from_sheet,
    from_stored,
)
from canonpy.files.sheet import arrange
from canonpy.options import check_range, checked

Format = Literal["text", "cornell", "xlsx", "rds", "rda"]
File = str | os.PathLike[str] | IO[Any]

_SUFFIXES: dict[str, Format] = {
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".rds": "rds",
    ".rda": "rda",
    ".rdata": "rda",
}


@checked
def read_table(
    path: File,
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
        The value of an empty cell, a dash or a lone point among numbers; usually 0. By default
        an empty cell is missing.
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
        return from_stored(
            binary.read_r(raw, kind == "rda", sheet), index, transpose, long, categories
        )
    if kind == "xlsx":
        lines = binary.read_workbook(raw, sheet)
    else:
        if sheet is not None:
            raise OptionError("sheet= is for workbooks and R files, and this is a text file.")
        decoded = decode(raw, encoding)
        if kind == "cornell" or (kind is None and cornell.is_cornell(decoded)):
            return from_stored(cornell.read_cornell(decoded), index, transpose, long, categories)
        lines, sep = delimited.split(decoded, sep)
    reading = Reading(decimal, sep, blank, {*MISSING * default_na, *missing}, categories)
    table = arrange(lines, header)
    return (
        from_records(table, long, reading) if long else from_sheet(table, index, transpose, reading)
    )


def _contents(path: File, encoding: str | None) -> tuple[bytes, str, str | None]:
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
