"""Excel workbooks and R's data files, through optional libraries."""

import datetime
import importlib
import io
import re
import warnings
from typing import Any

import pandas as pd

from canonpy.errors import CanonpyError, DataError, MissingExtraError, OptionError, listed
from canonpy.files.sheet import Line, tidy
from canonpy.options import check_known


def _library(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f'this kind of file needs {module}: pip install "canonpy[{extra}]"'
        ) from None


def _one_of(options: dict[str, Any], chosen: str | int | None, noun: str) -> Any:
    if chosen is None and len(options) != 1:
        raise OptionError(
            f"the file has {len(options)} {noun}s: {listed(options)}. Choose one with sheet=."
        )
    if isinstance(chosen, str) or (chosen and not 0 <= chosen < len(options)):
        check_known(noun, [chosen], options)
    return options[chosen] if isinstance(chosen, str) else list(options.values())[chosen or 0]


def read_workbook(raw: bytes, sheet: str | int | None) -> list[Line]:
    openpyxl = _library("openpyxl", "excel")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, not data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
            pages = {page.title: page for page in values.worksheets}
            tables = {name: page for name, page in pages.items() if _has_table(page)}
            page = _one_of(tables if sheet is None and tables else pages, sheet, "sheet")
            for each in (page, twin := formulas[page.title]):
                each.reset_dimensions()  # some programs record the wrong size
            rows = [
                list(map(_text, row, own)) for row, own in zip(page.rows, twin.rows, strict=True)
            ]
    except CanonpyError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise DataError(f"the file can't be read as an xlsx workbook: {error!r}") from error
    width = max(map(len, rows), default=0)
    return [Line(k, cells + [""] * (width - len(cells))) for k, cells in enumerate(rows, 1)]


def _has_table(page: Any) -> bool:
    """A sheet of notes has one cell to a row."""
    return any(len(row) - row.count(None) > 1 for row in page.values)


def _text(cell: Any, typed: Any) -> str:
    value = cell.value
    if value is None:
        if typed.value is not None and cell.data_type not in ("str", "s"):
            raise DataError(
                f"cell {typed.coordinate} has a formula with no saved value. Open the workbook and "
                "save it again."
            )
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    if shown := re.fullmatch(
        r"(0+)(?:\.(0+))?", cell.number_format or ""
    ):  # labels such as 001 and 1.10
        places = len(shown[2] or "")
        if float(padded := f"{value:0{len(shown[1]) + places + bool(places)}.{places}f}") == value:
            return padded
    return repr(value)


def read_r(raw: bytes, several: bool, name: str | int | None) -> pd.DataFrame:
    """A data frame or a matrix, from `saveRDS` or, if `several`, from `save`."""
    rdata = _library("rdata", "r")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes, such as tibble's, that change no value
            parsed = rdata.parser.parse_data(raw, extension=".rda" if several else ".rds")
            found = rdata.conversion.convert(
                parsed, constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **_TIMES}
            )
    except Exception as error:
        raise DataError(f"the file can't be read as R data: {error!r}") from error
    while (
        isinstance(found, dict)
        and len(found) == 1
        and isinstance(only := next(iter(found.values())), dict)
    ):
        found = only  # a list of tables, saved under one name
    if isinstance(found, dict):
        found = _one_of({str(key): value for key, value in found.items()}, name, "object")
    if getattr(found, "ndim", 0) != 2:
        raise DataError("the R object is not a data frame or a matrix. Save as.matrix() of it.")
    table = found.to_pandas() if hasattr(found, "to_pandas") else pd.DataFrame(found)
    return table.rename(index=str, columns=str).rename_axis(index=None, columns=None)


_TIMES = {
    "Date": lambda days, _: pd.to_datetime(days, unit="D").to_numpy(),
    "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s").to_numpy(),
}
