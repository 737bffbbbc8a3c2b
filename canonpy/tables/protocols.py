"""What canonpy's own results can stand for, to the layers below them."""

from typing import Any, Protocol, TypeGuard, runtime_checkable

import pandas as pd


@runtime_checkable
class StandsForTable(Protocol):
    """A result, such as spatial eigenvectors, that can go wherever a table can."""

    def _as_table(self) -> pd.DataFrame: ...


@runtime_checkable
class HasScores(Protocol):
    """An ordination of any kind."""

    def scores(self, display: Any, *, choices: Any) -> pd.DataFrame: ...


def has_scores(given: object) -> TypeGuard[HasScores]:
    """Asked of its class, since a data frame answers to the name of any of its columns."""
    return issubclass(type(given), HasScores)
