"""What the site has beyond `docs/`: the README, the vignettes, and the figures of the examples."""

import contextlib
import io
import posixpath
import re
import tempfile
from pathlib import Path

from matplotlib import pyplot
from mkdocs.structure.files import File
from nbconvert import MarkdownExporter
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).parents[2]
NOTEBOOKS = [path.relative_to(ROOT).as_posix() for path in sorted(ROOT.glob("vignettes/*.ipynb"))]
# From a path in the repository to its page
PAGES = {"README.md": "index.md", "data/README.md": "data.md", "LICENSE": "licence.md"}
PAGES |= {path: path.replace(".ipynb", ".md") for path in NOTEBOOKS}
SOURCES = {page: path for path, page in PAGES.items()}
ILLUSTRATED = ("gallery.md", "figures.md")


def on_files(files, config):
    made = {page: (ROOT / path).read_text("utf-8") for path, page in PAGES.items()}
    made["code.css"] = HtmlFormatter().get_style_defs(".codehilite")
    for path in NOTEBOOKS:
        made |= _notebook(path)
    for page in ILLUSTRATED:
        made |= _illustrated(page)
        files.remove(files.get_file_from_path(page))
    for page, content in made.items():
        files.append(File.generated(config, page, content=content))
    return files


def on_page_markdown(markdown, page, **_):
    """Links are written to work in the repository; here they are led to the pages."""
    here = page.file.src_uri
    folder = posixpath.dirname(SOURCES.get(here, f"docs/{here}"))

    def led(link):
        path = posixpath.normpath(posixpath.join(folder, link[1]))
        target = PAGES.get(
            NOTEBOOKS[0] if path == "vignettes" else path, path.removeprefix("docs/")
        )
        return "](" + posixpath.relpath(target, posixpath.dirname(here) or ".")

    return re.sub(r"\]\(([\w./-]+)(?=[#)])", led, markdown)


def _notebook(path):
    """With the outputs that it was saved with."""
    folder = {"output_files_dir": Path(path).stem}
    text, resources = MarkdownExporter().from_filename(str(ROOT / path), folder)
    images = {f"vignettes/{name}": data for name, data in resources["outputs"].items()}
    return {PAGES[path]: text.replace("![png]", "![The figure that this code draws]"), **images}


def _illustrated(page):
    """Run a page's examples, and set each figure beside the code that drew it."""
    names, images = {}, {}

    def example(block):
        exec(compile(block[1], page, "exec"), names)  # noqa: S102
        drawn = []
        for number in pyplot.get_fignums():
            pyplot.figure(number).savefig(image := io.BytesIO(), dpi=130, bbox_inches="tight")
            images[name := f"images/{Path(page).stem}-{len(images)}.png"] = image.getvalue()
            drawn.append(f"![The figure that this code draws]({name})")
        pyplot.close("all")
        beside = "\n\n".join(['<div class="example" markdown>', block[0], *drawn, "</div>"])
        return beside if drawn else block[0]

    pyplot.switch_backend("agg")
    text = (ROOT / "docs" / page).read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = re.sub(r"```python\n(.*?)```", example, text, flags=re.DOTALL)
    return {page: text, **images}
