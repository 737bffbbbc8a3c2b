"""The condensed Cornell format of Canoco and DECORANA.

A title; a Fortran format; the number of pairs on a line; lines of a site's number followed by
(species number, abundance) pairs; a site 0; then the names of species and of sites, ten to a
line and eight characters each.
"""

import re

import numpy as np
import pandas as pd

from canonpy.errors import DataError, named
from canonpy.files.sheet import tidy
from canonpy.limits import reserve

_FORMAT = re.compile(r"\s*\(\s*(?:[0-9]*X\s*,\s*)?I[0-9].*\)", re.IGNORECASE)
_MOST_FIELDS = 500

Field = tuple[int, int, int]
"""Start, end and implied decimal places."""


def is_cornell(text: str) -> bool:
    lines = text[:2000].splitlines()
    return len(lines) > 2 and bool(_FORMAT.match(lines[1]))


def _fields(line: str) -> list[Field]:
    if not (found := _FORMAT.match(line[:200])):
        raise DataError(
            "line 2 of a Cornell file must be a Fortran format, such as (I5,5(I5,F5.0))."
        )
    items = "".join(found[0].upper().split())
    while group := re.search(r"([0-9]{0,3})\(([^()]*)\)", items):
        items = (
            items[: group.start()]
            + ",".join([group[2]] * int(group[1] or 1))
            + items[group.end() :]
        )
        if len(items) > 20 * _MOST_FIELDS:
            raise DataError("the Fortran format on line 2 is too long.")
    fields, at = [], 0
    for item in items.split(","):
        if skip := re.fullmatch(r"([0-9]{0,3})X", item):
            at += int(skip[1] or 1)
        elif number := re.fullmatch(r"([0-9]{0,2})[IFEG]([0-9]{1,2})(?:\.([0-9]{1,2}))?", item):
            for _ in range(int(number[1] or 1)):
                fields.append((at, at := at + int(number[2]), int(number[3] or 0)))
        else:
            raise DataError(
                f"'{item}' in the Fortran format on line 2 is not part of the condensed format."
            )
    if len(fields) < 3 or len(fields) % 2 == 0 or not re.search(r"I.*I", items):
        raise DataError(
            "line 2 must describe a site's number and pairs of species and abundance; only the "
            "condensed format is read."
        )
    return fields


def _value(line: str, number: int, field: Field) -> float:
    cell = line[field[0] : field[1]].strip()
    try:
        value = float(cell or 0) / (1 if "." in cell else 10 ** field[2])
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise DataError(
            f"line {number} has '{cell}' in columns {field[0] + 1} to {field[1]}, where a number "
            "should be."
        )
    return value


def _names(lines: list[str], count: int, what: str) -> list[str]:
    names = [tidy(line[k : k + 8]) for line in lines for k in range(0, 80, 8)][:count]
    if any(names) and len(names) < count:
        raise DataError(f"the file has {count} {what}, but names only {len(names)}.")
    return [name or str(k + 1) for k, name in enumerate(names + [""] * (count - len(names)))]


def read_cornell(text: str) -> pd.DataFrame:
    lines = [*text.splitlines(), "", "", ""]
    site_field, *pairs = _fields(lines[1])
    start = (
        2 if lines[1].rpartition(")")[2].strip() else 3
    )  # the count of pairs may follow the format
    found: dict[tuple[int, int], float] = {}
    sites = set()
    for number, line in enumerate(lines[start:-3], start + 1):
        if not line.strip():
            continue
        if not (site := _value(line, number, site_field)):
            break
        sites.add(int(site))
        for first, second in zip(pairs[::2], pairs[1::2], strict=True):
            species, value = _value(line, number, first), _value(line, number, second)
            if min(site, species) < 0 or site % 1 or species % 1 or (value and not species):
                raise DataError(
                    f"line {number} has a site or a species whose number isn't a whole number from "
                    "1."
                )
            if species and found.setdefault((int(site), int(species)), value) != value:
                raise DataError(
                    f"line {number} gives species {species:g} at site {site:g} a second value."
                )
    else:
        raise DataError(
            "the data of a Cornell file must end with a site numbered 0; this file is cut short."
        )
    if not found:
        raise DataError("the Cornell file has no abundances.")
    n, p = max(sites), max(species for _, species in found)
    reserve(n + 100, p + 100, "This Cornell file", copies=50)
    rest, used = lines[number:-3], -(-p // 10)
    species_names, site_names = _names(rest[:used], p, "species"), _names(rest[used:], n, "sites")
    values = np.zeros((n, p))
    values[tuple(np.array(list(found)).T - 1)] = list(found.values())
    table = pd.DataFrame(values, site_names, species_names).iloc[np.array(sorted(sites)) - 1]
    for noun, labels in (("site", table.index), ("species name", table.columns)):
        if not labels.is_unique:
            raise DataError(
                f"the file has the {named(noun, labels[labels.duplicated()].unique())} more than "
                "once."
            )
    return table if (values % 1).any() or np.abs(values).max() > 2**53 else table.astype(np.int64)
