"""What text in a table's cells and headings means."""

import re
from collections import defaultdict
from collections.abc import Iterable

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

NOT_MEASURED = re.compile(
    r"[<>≤≥~].*|n[./]? ?[dam]\.?|b\.?d\.?l?\.?|lo[dq]|tr\.?|trace|null|missing|[-–—?.*+]+|#.+[!?]",
    re.IGNORECASE,
)
"""What people type in a numeric column in place of a number."""

_IDENTIFIER = re.compile(
    r"#? ?(?:|id|no|nr|name|label|code|index|row ?(?:name|id)?s?|unnamed: ?0|"
    r"(?:site|sample|plot|station|relev[eé]|quadrat|otu|asv|feature|taxon)s?"
    r"(?: ?(?:id|no|nr|number|name|label|code))?)"
)


def is_identifier(heading: object) -> bool:
    """Whether a heading is empty or says that its column identifies the rows."""
    return bool(_IDENTIFIER.fullmatch(re.sub(r"[-_.\s]+", " ", str(heading)).strip().casefold()))


def lookalikes(levels: Iterable[str]) -> list[list[str]]:
    """Groups of levels that differ only in case or spaces."""
    groups = defaultdict(list)
    for level in levels:
        groups["".join(level.split()).casefold()].append(level)
    return [group for group in groups.values() if len(group) > 1]
