"""From text to lines of cells, with the separator found by trial."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from canonpy.errors import DataError, OptionError
from canonpy.files.sheet import Line, is_numeric, tidy

SEPARATORS = ("\t", ";", ",", "|", " ")
"""In order of preference. A space stands for any run of them."""
SAMPLE = 200


def split(text: str, sep: str | None) -> tuple[list[Line], str]:
    """The lines of cells, and the separator."""
    text = re.sub(r"\r\r?\n?", "\n", text)
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's own
        text, sep = text[hint.end() - 1 :], sep or hint[1]
    if sep is not None and (len(sep) != 1 or sep in '"\r\n'):
        raise OptionError(f"sep must be one character, such as ';', '\\t' or ' ', not {sep!r}.")
    chosen = sep or _best(text)
    try:
        return list(_lines(text, chosen)), chosen
    except csv.Error as error:
        raise DataError(f"the file can't be split at {chosen!r}: {error}.") from None


def _lines(text: str, sep: str) -> Iterator[Line]:
    if sep == " ":
        text = "\n".join(line.strip(" ") for line in text.replace("\t", " ").split("\n"))
    gap = r"[^\S\n\t]+" if sep != " " else r"(?!)"
    text = re.sub(rf'"{gap}(?={re.escape(sep)}|\n|$)', '"', text)  # spaces after a closing quote
    reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            yield Line(start, list(map(tidy, cells)))
            start = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"look at the quotation marks on line {start} ({error})") from None


def _best(text: str) -> str:
    filled = (line for line in io.StringIO(text) if not re.match(r'"?# |\s*$', line))
    sample = "".join(islice(filled, SAMPLE))[: 2**22]
    scores = {sep: _score(sample, sep) for sep in SEPARATORS}
    best = max(SEPARATORS, key=lambda sep: round(scores[sep], 2))
    lines = [line for line in sample.split("\n") if line]
    if (
        best == ","
        and lines
        and "," not in lines[0]
        and all(re.fullmatch(r"-?[0-9]+,[0-9]+\s*", line) for line in lines[1:])
    ):
        raise DataError(
            "the commas could be separators or decimal marks. Pass sep=',' for the first, or "
            "sep=';' for the second."
        )
    return (
        best
        if scores[best] > 0
        else next((sep for sep in ",;\t" if lines and sep in lines[0]), ";")
    )


def _score(sample: str, sep: str) -> float:
    """How rectangular, and how numeric, the lines become."""
    lines: list[Line] = []
    try:
        lines.extend(line for line in _lines(sample, sep) if line.filled)
    except csv.Error:
        if len(lines) < 2:
            return 0
    widths = Counter(len(line.cells) for line in lines)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    if width < 2:
        return 0
    cells = [cell for line in lines[1:] for cell in line.cells[:50]]
    numeric = sum(map(is_numeric, cells)) / max(1, len(cells))
    rectangular = (widths[width] + (len(lines[0].cells) == width - 1) / 2) / len(lines)
    return rectangular + numeric / 2 - (0.1 if sep == " " else 0)  # spaces are common inside cells
