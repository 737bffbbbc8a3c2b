"""Finding the sites' labels in a column of a table that would be matched by position."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import pandas as pd

from canonpy.errors import DataError, warn
from canonpy.tables import words

MOST = 0.8
"""Share of a column's values that must be labels, if not all of them are."""
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_HEADINGS = (words.is_identifier, words.names_places, words.names_individuals)


def check(data: pd.DataFrame, labels: pd.Index, owner: str) -> None:
    """An error if a column has the labels in another order, and a warning if it nearly does."""
    sites = _Labels(labels.map(str).tolist())
    for name, values in data.items():
        named = any(test(name) for test in _HEADINGS)
        # Any ranking of the sites is 1 to n in some order, so that alone doesn't make it labels
        if not named and values.dtype.kind in ("biuf" if sites.counted else "bf"):
            continue
        if values.nunique() < MOST * len(sites.distinct):
            continue
        own = values.map(str).tolist()
        way = f"data.set_index({name!r}), so that rows are matched by label"
        if set(own) == sites.distinct:
            if own != sites.texts:
                raise DataError(
                    f"column '{name}' of data holds the row labels of {owner}, in another order. "
                    f"Use {way}."
                )
        elif sites.nearly_reordered_in(own):
            warn(
                f"data is matched to {owner} by position, but its column '{name}' seems to hold "
                f"the row labels in another order. Spell them alike, and use {way}."
            )


@dataclass(frozen=True)
class _Labels:
    """What is needed of the labels is found once, and only if a column asks for it."""

    texts: list[str]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.texts)

    @cached_property
    def counted(self) -> bool:
        """Whether they are 1 to n."""
        return all(str(k + 1) in self.distinct for k in range(len(self.texts)))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {_key(text): k for k, text in enumerate(self.texts)}

    def nearly_reordered_in(self, column: list[str]) -> bool:
        if len(self._places) < len(self.texts):
            return False
        spare, found = len(column) - max(MOST * len(self.texts), 8), []
        for seen, key in enumerate(map(_key, column), 1):
            if key in self._places:
                found.append(self._places[key])
            if seen - len(found) > spare:
                return False
        # Labels that only count on from another start, or skip a number, are still in one order
        return any(a > b for a, b in pairwise(found))


def _key(label: str) -> str:
    """Without case, punctuation, leading zeros, or the family name that PLINK repeats."""
    half = label[: len(label) // 2]
    once = half if label == f"{half}_{half}" else label
    return " ".join([part.lstrip("0") for part in _PARTS.findall(once.casefold())])
