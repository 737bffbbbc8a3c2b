"""A report as one HTML page that needs nothing else."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape

from canonpy.display import html
from canonpy.display.document import Block, Document, Grid, Heading

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid rgba(128,128,128,.4); }
table { font-size: .87rem; }
figure { margin: 1.5rem 0; }
img { display: block; max-width: 100%; background: white; }
figcaption, li { font-size: .9rem; }
@page { margin: 18mm; }
@media print {
  :root { color-scheme: light; }
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0; }
  table { font-size: 8pt; }
  div { overflow: visible !important; }
  h2, p:has(+ table), p:has(+ p + table) { break-after: avoid; }
  figure, tr, table:not(:has(tr:nth-child(30))) { break-inside: avoid; }
}
"""


@dataclass(frozen=True)
class Section:
    title: str
    document: Document
    figures: dict[str, bytes]  # SVG, by caption


def _to_page_width(block: Block) -> Block:
    if isinstance(block, Grid) and block.by_row:
        return replace(block, most=min(block.most, 8))
    return block


def page(
    title: str, sections: Sequence[Section], methods: Sequence[str], sources: Sequence[str]
) -> str:
    body, number = [f"<h1>{escape(title)}</h1>"], 0
    for section in sections:
        if section is not sections[0] or section.title != title:
            body.append(f"<h2>{escape(section.title)}</h2>")
        blocks = (block for block in section.document if block != Heading(section.title))
        body.append(html.render([_to_page_width(block) for block in blocks]))
        for caption, svg in section.figures.items():
            number += 1
            image = (
                f'<img alt="{escape(caption)}" '
                f'src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
            )
            body.append(
                f"<figure>{image}<figcaption><b>Figure {number}.</b> {escape(caption)}</figcaption>"
                "</figure>"
            )
    body += ["<h2>Methods</h2>", *(f"<p>{escape(paragraph)}</p>" for paragraph in methods)]
    if sources:
        body += [
            "<h2>References</h2><ul>",
            *(f"<li>{escape(source)}</li>" for source in sources),
            "</ul>",
        ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style>"
    )
    return "\n".join(
        ['<!DOCTYPE html><html lang="en">', f"<head>{head}</head><body>", *body, "</body></html>\n"]
    )
