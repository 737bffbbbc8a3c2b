"""A formula bound to data: the response and the design at the analysed sites."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from canonpy.arrays import TableLike
from canonpy.community.memory import Batch, Learnt
from canonpy.errors import DataError, FormulaError
from canonpy.formula.contrasts import Contrasts, check_coding
from canonpy.formula.design import Design, Predictor
from canonpy.formula.evaluate import Evaluator
from canonpy.formula.names import Context, Workspace, references, surroundings
from canonpy.formula.parser import parse
from canonpy.formula.rows import NaAction, choose, complete_rows
from canonpy.formula.syntax import Dot, Formula, Name, Node, Unary, is_condition, substitute
from canonpy.formula.terms import Terms, expand
from canonpy.options import check_known
from canonpy.tables import checks
from canonpy.tables.sites import Sites
from canonpy.tables.variables import Factor, Mixed, Numbers, Square, Variable, as_factor


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of a fit that concern its rows and its coding."""

    subset: TableLike = None
    na_action: NaAction = "fail"
    contrasts: Contrasts = None
    context: Context = None
    display: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Specification:
    """All that a model needs to be fitted, refitted with other terms, and applied to new data."""

    formula: Formula
    response: Variable | None
    design: Design
    sites: Sites
    workspace: Workspace  # its sites are those of `subset`, before `na_action`
    settings: Settings
    learnt: Learnt

    @property
    def response_name(self) -> str:
        left = self.formula.left
        return left.name if isinstance(left, Name) else str(left)

    def with_design(self, design: Design) -> "Specification":
        return replace(self, design=design, formula=design.terms.formula(self.formula.left))

    def updated(self, change: Formula, context: Context = None) -> "Specification":
        """R's `update`: a dot on either side stands for what is there now."""
        left = self.formula.left
        if change.left is not None and left is not None:
            left = substitute(change.left, left)
        now = self.design.terms.right_side(split_conditions=True)
        right = substitute(_single_conditions(change.right), Unary("(", now))
        return self.rebound(Formula(left, right), context)

    def rebound(self, formula: Formula, context: Context = None) -> "Specification":
        """Another formula on the same data, which may name more of them."""
        outside = surroundings(context)
        workspace = self.workspace.including(filter(None, [formula.left]), outside, context)
        bound = _bind(formula, workspace, self.settings, outside, self)
        return bound.with_design(bound.design.with_terms(bound.design.terms.constraints))

    def terms_of(self, right: Node) -> Terms:
        """Expand another right side, in which a dot stands for the columns of the data."""
        return expand(right, _dot_columns(self.formula.left, self.workspace))


def _single_conditions(node: Node) -> Node:
    """One `Condition` for each conditioned term, so that they can be taken out one by one."""
    if not is_condition(node):
        return node.map(_single_conditions)
    return Unary("(", expand(node, None).right_side(split_conditions=True))


def specify(formula: Formula, data: TableLike, settings: Settings) -> Specification:
    """Bind a formula to its data."""
    outside = surroundings(settings.context)
    if formula.left is not None:
        for node in formula.left.walk():
            if isinstance(node, Dot):
                raise node.place.error("'.' can't stand on the left side, except in update().")
    workspace = Workspace.around(formula.left, data, outside)
    workspace = workspace.including([], outside, settings.context)
    if settings.subset is not None:  # the labels may come from a table on the right side
        terms = expand(formula.right, _dot_columns(formula.left, workspace))
        workspace = workspace.including(terms.nodes.values(), outside)
    workspace = choose(workspace, settings.subset, settings.na_action, outside)
    return _bind(formula, workspace, replace(settings, subset=None, context=None), outside, None)


def two_sided(text: str) -> Formula:
    """Read a formula that must have a response."""
    formula = parse(text)
    if formula.left is None:
        raise FormulaError(f"the formula needs a response on its left side, as in 'Y {formula}'.")
    return formula


def _bind(
    formula: Formula,
    workspace: Workspace,
    settings: Settings,
    outside: Mapping[str, Any],
    previous: Specification | None,
) -> Specification:
    terms = expand(formula.right, _dot_columns(formula.left, workspace))
    workspace = workspace.including(terms.nodes.values(), outside)
    batch = Batch(
        workspace.sites.given, workspace.sites.kept, dict(previous.learnt) if previous else {}
    )
    evaluator = Evaluator(workspace.values, workspace.functions, batch)
    evaluated = [(node, evaluator.variable(node)) for node in terms.nodes.values()]
    response = _response_as_before(previous, formula, workspace, evaluated) if previous else None
    if response is None and formula.left is not None:
        evaluated.insert(0, (formula.left, evaluator.variable(formula.left)))
    sites = complete_rows(workspace, evaluated, settings.na_action)
    checks.enough_rows(len(sites))
    values = {str(node): sites.analysed(variable) for node, variable in evaluated}
    for label, variable in values.items():
        checks.complete(variable, label, sites.labels)
    if response is None and formula.left is not None:
        response = values[str(formula.left)]
    codings = _codings(settings.contrasts, values, terms, strict=previous is None)
    variables = {key: predictor(values[key], key, sites, codings) for key in terms.nodes}
    variables |= _removed_factors(terms, workspace, outside, sites)
    if any(isinstance(node, Dot) for node in formula.right.walk()):
        formula = terms.formula(formula.left)
    sites = replace(sites, variables={k: v for k, v in workspace.values.items() if _is_column(v)})
    design = Design(len(sites), terms, variables, settings.display)
    return Specification(formula, response, design, sites, workspace, settings, batch.learnt)


def _response_as_before(
    previous: Specification,
    formula: Formula,
    workspace: Workspace,
    right: list[tuple[Node, Variable]],
) -> Variable | None:
    """The earlier response, if nothing that it depends on has changed: it may be very large."""
    kept = workspace.sites.kept & ~np.any([variable.missing for _, variable in right], axis=0)
    same = previous.formula.left == formula.left and np.array_equal(previous.sites.kept, kept)
    return (
        previous.response if same and previous.workspace.functions == workspace.functions else None
    )


def _is_column(value: object) -> bool:
    return isinstance(value, Factor) or (isinstance(value, Numbers) and value.width == 1)


def _dot_columns(left: Node | None, workspace: Workspace) -> list[str] | None:
    """The columns of the data that are not in the response."""
    if (data := workspace.sites.data) is None:
        return None
    taken = {name for name, _, _ in references(left)} if left else set()
    for table in [workspace.values[name] for name in taken]:
        if isinstance(table, Numbers) and table.columns is not None:
            for k in np.flatnonzero(table.columns.isin(data.columns)):
                name, own = table.columns[k], data[table.columns[k]]
                if own.dtype.kind in "biuf" and isinstance(table.values, np.ndarray):
                    values = own.to_numpy(dtype=float, na_value=np.nan)
                    taken |= {name} if np.array_equal(values, table.values[:, k], True) else set()
    return [name for name in data.columns if name not in taken]


def _codings(
    contrasts: Contrasts, values: Mapping[str, Variable], terms: Terms, *, strict: bool
) -> dict[str | None, str]:
    """Codings by the label of a factor; the key None holds the coding of all the others."""
    if contrasts is None:
        return {}
    if not isinstance(contrasts, Mapping):
        return {None: check_coding(contrasts)}
    known: dict[str, str] = {}
    for key, node in terms.nodes.items():
        variable = values[key]
        if isinstance(variable, Mixed):
            known |= {name: name for name in variable.parts}
        elif isinstance(variable, Factor) or getattr(variable, "logical", False):
            known |= {key: key, getattr(node, "name", key): key}
    if strict:
        check_known("factor", contrasts, known)
    return {
        known[name]: check_coding(coding) for name, coding in contrasts.items() if name in known
    }


def predictor(
    variable: Variable, name: str, sites: Sites, codings: Mapping[str | None, str]
) -> Predictor:
    """A variable made ready for coding."""
    if isinstance(variable, Square):
        raise DataError(f"{name} holds distances, which can't be predictors. See pcnm() and pco().")
    if isinstance(variable, Mixed):
        parts = {key: predictor(part, key, sites, codings) for key, part in variable.parts.items()}
        return Mixed({key: part for key, part in parts.items() if not isinstance(part, Mixed)})
    if isinstance(variable, Numbers):
        if not (variable.logical and variable.width == 1):
            return replace(variable, values=variable.matrix)
        variable = as_factor(variable)
    factor = checks.informative(variable, name, sites.labels)
    return replace(factor, coding=factor.coding or codings.get(name, codings.get(None)))


def _removed_factors(
    terms: Terms, workspace: Workspace, outside: Mapping[str, Any], sites: Sites
) -> dict[str, Predictor]:
    """Factors that the formula takes out still get centroids, as in vegan."""
    found: dict[str, Predictor] = {}
    for key, node in terms.removed.items():
        try:
            values = workspace.including([node], outside).values  # a misspelt name is an error
        except DataError:  # a column that couldn't be used is the very kind to take out
            continue
        if isinstance(node, Name) and isinstance(factor := values[node.name], Factor):
            factor = factor.take(np.flatnonzero(sites.kept)).used()
            if not factor.missing.any() and 1 < len(factor.levels) <= len(sites) // 2:
                found[key] = factor
    return found
