"""The lines of a genotype file that is text, perhaps gzipped."""

import codecs
import gzip
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from canonpy.errors import DataError

_LAST_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
"""The empty block that ends every file of bgzip (SAM specification, 4.1.2)."""
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _opener(path: Path) -> Any:
    with path.open("rb") as stream:
        head = stream.read(14)
        if head[:4] == _LAST_BLOCK[:4] and head[12:] == b"BC":  # its blocks end where lines do
            stream.seek(max(0, stream.seek(0, os.SEEK_END) - len(_LAST_BLOCK)))
            if stream.read() != _LAST_BLOCK:
                raise DataError(f"'{path.name}' is cut short: it lacks bgzip's last block.")
    return gzip.open if head[:2] == b"\x1f\x8b" else open


def encoding_of(path: Path) -> str:
    """UTF-8, unless the file starts with the mark of another."""
    with _opener(path)(path, "rb") as stream:
        head = stream.read(3)
    return next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8")


def opened(path: Path) -> IO[str]:
    stream: IO[str] = _opener(path)(path, "rt", encoding=encoding_of(path), errors="replace")
    return stream


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Those that aren't blank."""
    with opened(path) as stream:
        for number, line in enumerate(stream, 1):
            if line.isspace():
                continue
            if not line.endswith("\n"):
                raise DataError(
                    f"'{path.name}' may be cut short: line {number} has no end. If the file is "
                    "whole, add a line break to it."
                )
            if not (line.isascii() or line.startswith("##")) and "\ufffd" in line:
                raise DataError(f"line {number} of '{path.name}' is not UTF-8. Save it as that.")
            yield number, line
