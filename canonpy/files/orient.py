"""Finding the site labels of a table, and turning it so that sites are its rows."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from canonpy.errors import (
    CanonpyWarning,
    DataError,
    OptionError,
    listed,
    named,
    warn,
)
from canonpy.files.columns import Reading, looks_like_labels, typed
from canonpy.files.long import from_long
from canonpy.files.sheet import Sheet
from canonpy.options import check_known, check_range
from canonpy.tables import words
from canonpy.tables.variables import level_name

_FEATURES = {"#otu id", "#otuid", "#asv id", "#feature id"}


_TAXONOMY = {"taxonomy", "taxon", "consensus lineage", "consensuslineage"}


_TOTALS = {"total", "totals", "sum", "grand total", "mean", "average"}


def _position(index: str | int, headings: Sequence[str]) -> int:
    if isinstance(index, str):
        check_known("column", [index], headings)
        return list(headings).index(index)
    check_range("index", index, 0, len(headings) - 1)
    return index


def from_stored(
    table: pd.DataFrame,
    index: str | int | bool | None,
    transpose: bool | None,
    long: bool | Sequence[str],
    factors: list[str],
) -> pd.DataFrame:
    """The options that apply to a table that was stored with its types."""
    if long:
        return from_long(table, *[] if long is True else long)
    numbered = list(table.index) == [str(k + 1) for k in range(len(table))]
    if index is None and numbered and table.size and table.iloc[:, 0].is_unique:
        first = table.iloc[:, 0]
        index = (
            0 if words.is_identifier(first.name) or pd.api.types.is_string_dtype(first) else None
        )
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
    if words.is_identifier(heading):
        return 0
    repeated = pd.Index(first)[pd.Index(first).duplicated()]
    whole = all(cell.isascii() and cell.isdigit() for cell in first)
    if not len(repeated) and (
        looks_like_labels(first, reading) or (whole and words.names_places(heading))
    ):
        return 0
    for k, name in enumerate(sheet.headings):
        if (
            words.names_units(name)
            and name not in reading.factors
            and pd.Index(sheet.cells[:, k]).is_unique
        ):
            return k
    if looks_like_labels(first, reading) and len(repeated) <= len(first) / 5:
        warn(
            f"'{heading}' is not used as the site labels, since it repeats "
            f"{listed(repeated.unique())}."
        )
    elif whole and words.counts_rows(first.astype(float)):
        warn(
            f"'{heading}' runs from 1 to {len(first)}. Pass index=0 if it labels the sites, or "
            "index=False if it is data."
        )
    return None


def from_sheet(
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
            f"{listed(dict.fromkeys(totals))} seems to be a summary of the other rows or columns. "
            "Drop it before "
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


def from_records(sheet: Sheet, long: bool | Sequence[str], reading: Reading) -> pd.DataFrame:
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
    return from_long(records, *[] if long is True else chosen.headings)
