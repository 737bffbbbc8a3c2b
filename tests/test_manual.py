"""The manual's examples and the vignettes run, and the API reference matches the docstrings.

`make vignettes` runs this file as a script, which writes what is generated.
"""

import inspect
import os
import re
import runpy
import tempfile
import warnings
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import canonpy as cp
from tests import api_pages

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("vignettes/*.ipynb"))


def run_examples(page):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(compile(code, page.name, "exec"), names)  # noqa: S102
    return names


def executed(path, folder):
    notebook = nbformat.read(path, 4)
    client = NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": folder}})
    return client.execute()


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
    written = {page.name: page.read_text("utf-8") for page in ROOT.glob("docs/api/*.md")}
    assert written == api_pages.pages(), "run `make vignettes`"


def test_the_api_reference_has_every_function_and_result():
    listed = {name for _, *names in api_pages.TOPICS.values() for name in " ".join(names).split()}
    functions = {name for name in cp.__all__ if inspect.isfunction(getattr(cp, name))}
    assert {*functions, *cp.results.__all__} - listed == set()


def test_the_readme_shows_the_table_that_its_example_prints(capsys):
    run_examples(README)
    assert f"```text\n{capsys.readouterr().out}```" in README.read_text("utf-8")


def test_the_demo_prints_its_tables_and_writes_its_triplot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "docs/demo.py"))
    assert capsys.readouterr().out.count("Permutation test for rda") == 2
    assert (tmp_path / "triplot.png").stat().st_size > 10_000


if __name__ == "__main__":
    warnings.simplefilter("error", cp.CanonpyWarning)
    for name, text in api_pages.pages().items():
        (ROOT / "docs/api" / name).write_text(text, "utf-8")
    figure = run_examples(README)["ax"].figure
    figure.savefig(ROOT / "docs/triplot.png", dpi=85, bbox_inches="tight")
    os.environ["TQDM_DISABLE"] = "1"  # on a slow machine, bars would be saved with the outputs
    for path in NOTEBOOKS:
        with tempfile.TemporaryDirectory() as folder:
            nbformat.write(executed(path, folder), path)
