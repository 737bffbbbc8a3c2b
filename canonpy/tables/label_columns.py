"""Finding the sites' labels in a column of a table that would be matched by position."""

import re
from itertools import pairwise

import pandas as pd

from canonpy.errors import DataError, warn
from canonpy.tables import words

MOST = 0.8
"""Share of a column's values that must be labels, if not all of them are."""
_INDIVIDUAL = re.compile(r"(?:iid|ind|indv|indiv|individual|animal|accession)[-_. ]?(?:id)?", re.I)


def check(data: pd.DataFrame, labels: pd.Index, owner: str) -> None:
    """An error if a column has the labels in another order, and a warning if it nearly does."""
    texts = pd.Index(labels.map(str))
    # Any ranking of the sites is 1 to n in some order, so that alone doesn't make it their labels
    counted = all(str(k) in texts for k in range(1, len(texts) + 1))
    fewest = MOST * texts.nunique()
    for name, values in data.items():
        named = words.is_identifier(name) or words.names_places(name)
        named = named or bool(_INDIVIDUAL.fullmatch(str(name)))
        if not named and values.dtype.kind in ("biuf" if counted else "bf"):
            continue
        if values.nunique() < fewest:
            continue
        own = pd.Index(values.map(str))
        way = f"data.set_index({name!r}), so that rows are matched by label"
        if set(own) == set(texts):
            if list(own) != list(texts):
                raise DataError(
                    f"column '{name}' of data holds the row labels of {owner}, in another order. "
                    f"Use {way}."
                )
        elif _nearly_reordered(own, texts):
            warn(
                f"data is matched to {owner} by position, but its column '{name}' seems to hold "
                f"the row labels in another order. Spell them alike, and use {way}."
            )


def _nearly_reordered(own: pd.Index, labels: pd.Index) -> bool:
    keys = {_key(label): k for k, label in enumerate(labels)}
    places = [(k, keys[key]) for k, key in enumerate(map(_key, own)) if key in keys]
    enough = len(keys) == len(labels) and len(places) >= max(MOST * len(labels), 8)
    # Labels that only count on from another start, or skip a number, are still in one order
    return enough and any(a[1] > b[1] for a, b in pairwise(places))


def _key(label: str) -> str:
    """Without case, punctuation, leading zeros, or the family name that PLINK repeats."""
    once = re.sub(r"^(.+)_\1$", r"\1", label)
    return " ".join(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", once.casefold()))
