"""Several tables of the same sites, read with a formula's rules for rows."""

from collections.abc import Mapping

from canonpy.arrays import TableLike
from canonpy.formula.names import Workspace, surroundings
from canonpy.formula.rows import NaAction, choose, complete_rows
from canonpy.formula.syntax import Name
from canonpy.tables import checks
from canonpy.tables.coerce import coerce
from canonpy.tables.sites import Sites, check_orientation
from canonpy.tables.variables import Variable


def read_together(
    given: Mapping[str, TableLike], subset: TableLike = None, na_action: NaAction = "fail"
) -> tuple[Sites, dict[str, Variable]]:
    """Match the tables to the first, apply `subset` and `na_action`, and check what is left."""
    tables = {name: coerce(table, name) for name, table in given.items()}
    check_orientation(tables)
    owner, first = next(iter(tables.items()))
    workspace = Workspace(Sites.of(first, owner), {owner: first.variable})
    workspace = workspace.including([Name(name) for name in tables], tables)
    workspace = choose(workspace, subset, na_action, surroundings(None))
    sites = complete_rows(
        workspace, [(Name(name), workspace.values[name]) for name in tables], na_action
    )
    checks.enough_rows(len(sites))
    variables = {name: sites.analysed(workspace.values[name]) for name in tables}
    for name, variable in variables.items():
        checks.complete(variable, name, sites.labels)
    return sites, variables
