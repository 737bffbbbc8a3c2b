"""`report`: results, figures and their methods, in one file."""

import io
import os
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

from canonpy.display.result import Account, Result
from canonpy.errors import MissingFileError, OptionError
from canonpy.options import checked
from canonpy.reports.bibliography import SOURCES
from canonpy.reports.html_page import Section, page
from canonpy.version import __version__


@checked
def report(
    *results: Result, path: str | os.PathLike[str] = "report.html", title: str | None = None
) -> Path:
    """Write results as one self-contained HTML page, with a methods paragraph and references.

    Nothing is computed at random for it: to report a test, pass the test. An existing file is
    replaced only once the new one is whole.

    Parameters
    ----------
    results
        Fitted models, tests, partitionings or any other results, in the order to show them.
    path
        The file to write.
    title
        By default, the kind of the first result.

    Examples
    --------
    >>> parts = cp.varpart(dune, "~ A1", "~ Management", data=dune_env)
    >>> cp.report(parts, parts.test(), path=getfixture("tmp_path") / "dune.html").name
    'dune.html'
    """
    for result in results or [None]:
        if not isinstance(result, Result):
            hint = " Give the file as path=." if isinstance(result, str | os.PathLike) else ""
            raise OptionError(
                f"report() takes canonpy's results, not {type(result).__name__}.{hint}"
            )
    target = Path(path).expanduser()
    if not target.parent.is_dir() or target.is_dir():
        raise MissingFileError(f"'{target}' must name a file in a folder that exists.")
    if target.suffix.lower() in (".pdf", ".docx", ".doc", ".tex", ".md"):
        raise OptionError(
            f"a report is HTML, not {target.suffix}. For a PDF, print it from a browser."
        )
    accounts = [result._account() for result in results]
    sections = [
        Section(
            about.title,
            result._full_document(),
            {caption: _svg(draw) for caption, draw in about.figures.items()},
        )
        for result, about in zip(results, accounts, strict=True)
    ]
    methods = [*_paragraphs(accounts), f"Analyses were made with canonpy {__version__}."]
    sources = sorted(
        {SOURCES[key] for about in accounts for key in about.sources}, key=str.casefold
    )
    _write_whole(target, page(title or accounts[0].title, sections, methods, sources))
    return target


def _paragraphs(accounts: list[Account]) -> list[str]:
    """One for each model. A test repeats its model's sentences and adds one, so it joins them."""
    paragraphs: list[list[str]] = []
    for about in accounts:
        shared = set(about.methods[:-1] or about.methods)
        if own := next((paragraph for paragraph in paragraphs if shared <= set(paragraph)), None):
            own += [sentence for sentence in about.methods if sentence not in own]
        else:
            paragraphs.append(list(about.methods))
    return [" ".join(paragraph) for paragraph in paragraphs]


def _svg(draw: Callable[[], Any]) -> bytes:
    from matplotlib import pyplot

    before, buffer = set(pyplot.get_fignums()), io.BytesIO()
    try:
        with pyplot.ioff():
            axes = draw()
        figure = (axes[0] if isinstance(axes, tuple) else axes).figure
        figure.savefig(buffer, format="svg", dpi=200, bbox_inches="tight", metadata={"Date": None})
    finally:
        for number in set(pyplot.get_fignums()) - before:
            pyplot.close(number)
    return buffer.getvalue()


def _write_whole(target: Path, text: str) -> None:
    target = target.resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
