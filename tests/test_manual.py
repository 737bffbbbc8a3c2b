"""The manual's examples and the vignettes run, and the API reference matches the docstrings.

`make vignettes` runs this file as a script, which writes what is generated.
"""

import inspect
import re
import runpy
import tempfile
import warnings
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import canonpy as cp
from canonpy.display.result import Result
from canonpy.formula.model_matrix import ModelMatrix
from canonpy.model.rsquare import RSquared

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("vignettes/*.ipynb"))
PREFACE = """# API reference

Written from the docstrings by `make vignettes`. The public API is what `import canonpy` exports,
with the methods and attributes of what that returns, whose classes are in `canonpy.results`.
Examples assume `import canonpy as cp` and
each data set loaded under its own name. Every result that prints as a table also has `to_html()`,
`to_markdown()` and `to_latex()`.
"""


def run_examples(page):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(compile(code, page.name, "exec"), names)  # noqa: S102
    return names


def executed(path, folder):
    notebook = nbformat.read(path, 4)
    client = NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": folder}})
    return client.execute()


def signature(function):
    whole = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in whole.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def text_of(member):
    """A docstring as Markdown."""
    intro, *sections = re.split(r"\n(\w+)\n-{4,}\n", inspect.getdoc(member))
    parts = [intro.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```pycon\n{body.strip()}\n```")
        elif title in ("Parameters", "Attributes"):
            entries = re.findall(r"^(\S.*)\n((?:    .*\n?)+)", body, re.MULTILINE)
            parts.append(
                "\n".join(f"- `{name}`: {' '.join(text.split())}" for name, text in entries)
            )
        else:
            parts.append(f"{title}: {' '.join(body.split())}")
    return "\n\n".join(parts)


def result_classes(base=Result):
    """Those that users meet, which are the ones that list their attributes."""
    for cls in base.__subclasses__():
        if "Attributes" in cls.__doc__:
            yield cls
        yield from result_classes(cls)


def members(cls):
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        own = not name.startswith("_") and name not in dir(Result) and name not in dir(tuple)
        if own and isinstance(member, property):
            yield f"- `{name}`: {inspect.getdoc(member)}"
        elif own and inspect.isfunction(member):
            yield f"#### `{cls.__name__}.{name}{signature(member)}`\n\n{text_of(member)}"


def reference():
    exported = {name: getattr(cp, name) for name in cp.__all__}
    exported |= {f"datasets.{name}": getattr(cp.datasets, name) for name in cp.datasets.__all__}
    parts = [PREFACE.strip(), "## Functions"]
    parts += [
        f"### `{n}{signature(f)}`\n\n{text_of(f)}"
        for n, f in exported.items()
        if inspect.isfunction(f)
    ]
    parts.append("## Results")
    others = sorted(
        {*result_classes(), cp.Distances, ModelMatrix, RSquared} - {cp.Ordination},
        key=lambda c: c.__name__,
    )
    for cls in [cp.Ordination, *others]:
        parts += [
            f"### {cls.__name__}\n\n{text_of(cls)}",
            *sorted(members(cls), key=lambda part: part[0] == "#"),
        ]
    errors = [e for e in exported.values() if inspect.isclass(e) and issubclass(e, Exception)]
    bases = {e: ", ".join(base.__name__ for base in e.__bases__) for e in errors}
    parts += [
        "## Errors and warnings",
        "\n".join(f"- `{e.__name__}({bases[e]})`: {e.__doc__}" for e in errors),
    ]
    return "\n\n".join(parts) + "\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)
    links = re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_vignette_runs_without_a_warning(path, tmp_path):
    outputs = [o for cell in executed(path, tmp_path).cells for o in cell.get("outputs", [])]
    assert not [o.text for o in outputs if re.search("(Canonpy|Alias)Warning", o.get("text", ""))]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_the_api_reference_is_in_step_with_the_docstrings():
    assert (ROOT / "docs/api.md").read_text("utf-8") == reference(), "run `make vignettes`"


def test_the_demo_prints_its_tables_and_writes_its_triplot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "docs/demo.py"))
    assert capsys.readouterr().out.count("Permutation test for rda") == 2
    assert (tmp_path / "triplot.png").stat().st_size > 10_000


if __name__ == "__main__":
    warnings.simplefilter("error", cp.CanonpyWarning)
    (ROOT / "docs/api.md").write_text(reference(), "utf-8")
    figure = run_examples(ROOT / "README.md")["ax"].figure
    figure.savefig(ROOT / "docs/triplot.png", dpi=85, bbox_inches="tight")
    for path in NOTEBOOKS:
        with tempfile.TemporaryDirectory() as folder:
            nbformat.write(executed(path, folder), path)
