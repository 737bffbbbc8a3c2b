"""Tables of predictors as terms, among them the design matrices of patsy and formulaic."""

from typing import Any

import pandas as pd

from canonpy.arrays import TableLike
from canonpy.limits import TERMS
from canonpy.tables.coerce import Input, coerce
from canonpy.tables.sites import title_of
from canonpy.tables.variables import Mixed, Numbers, Square, split


def read_terms(given: TableLike, name: str) -> tuple[Input, dict[str, Any]]:
    """A table of predictors, and its terms: its columns, or the terms of a design matrix."""
    slices = _term_slices(given)
    table = coerce(getattr(given, "__wrapped__", given), name)
    variable = table.variable
    if isinstance(variable, Square):
        return table, {name: variable}
    if slices is not None:
        assert isinstance(variable, Numbers)
        info = getattr(given, "design_info", None) or given.model_spec
        values, columns = variable.matrix, pd.Index(info.column_names)
        return table, {
            label: Numbers(values[:, where], columns[where], coded=parts)
            for label, parts, where in slices
        }
    terms = split(variable, title_of(given, name))
    if len(terms) > TERMS:
        return table, {name: variable}
    if isinstance(variable, Numbers | Mixed) and list(terms) == list(map(str, range(len(terms)))):
        terms = {f"{name}{k + 1}": part for k, part in enumerate(terms.values())}
    return table, terms


def _term_slices(given: TableLike) -> list[tuple[str, frozenset[str], slice]] | None:
    """(label, factors, columns) for each term but the intercept of a patsy or formulaic matrix."""
    info: Any = getattr(given, "design_info", None)
    spec: Any = getattr(given, "model_spec", None)
    if hasattr(info, "term_slices"):
        found = [(t.name(), [f.name() for f in t.factors], s) for t, s in info.term_slices.items()]
    elif hasattr(spec, "term_slices"):
        found = [(str(t), [f.expr for f in t.factors], s) for t, s in spec.term_slices.items()]
    else:
        return None
    return [(label, frozenset(parts), s) for label, parts, s in found if parts not in ([], ["1"])]
