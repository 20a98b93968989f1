"""A web page in one file, which holds its own pictures and needs no network. Text is always escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from satpy_fy3.errors import printable
from satpy_fy3.outputs.atomic import atomic_write

_HEAD = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body {font: 15px/1.45 sans-serif; color: #222; background: white; max-width: 1120px; margin: 1em auto; padding: 0 .8em}
h1 {font-size: 1.6em} h2 {border-bottom: 1px solid #ccc; margin-top: 1.4em} img {max-width: 100%}
h2, h3, p, li, figcaption {overflow-wrap: anywhere} pre, .table {overflow-x: auto} summary {cursor: pointer}
table {border-collapse: collapse} td, th {text-align: left; padding: .15em .6em; border-bottom: 1px solid #e3e3e3}
.figures {display: grid; grid-template-columns: repeat(auto-fill, minmax(min(300px, 100%), 1fr)); gap: 1em}
figure {margin: 0} figcaption {font-size: .9em} figcaption div {padding: 0 .4em}
.bad {background: #ffe2bf} .good {background: #e3effa} .unknown {background: #eee}
p.bad, p.good, p.unknown {padding: .6em 1em; font-weight: bold} td.bad, div.bad {font-weight: bold}
.synthetic {background: #222; color: white; padding: .2em .6em; font-weight: bold; display: inline-block; margin: 0}
@media (min-width: 900px) {td {white-space: nowrap}}
@media (max-width: 600px) {table {font-size: min(12px, 2.6vw)} td, th {padding: .15em .3em}}
</style>
"""


class Html(str):
    """Text that is already HTML. Only this module makes it."""


def tag(name: str, *content: object, kind: str = "") -> Html:
    """Return an element. `kind` is its class in the style sheet."""
    inner = "".join(each if isinstance(each, Html) else escape(printable(each)) for each in content)
    attribute = f' class="{escape(kind)}"' if kind else ""
    return Html(f"<{name}{attribute}>{inner}</{name}>")


def listing(items: Iterable[object]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def preformatted(lines: Iterable[str]) -> Html:
    return tag("pre", Html("\n".join(escape(printable(line)) for line in lines)))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """Return a table. A cell is a text, or a `td` element."""
    lines = [tag("tr", *(tag("th", cell) for cell in header))]
    lines += [tag("tr", *(cell if isinstance(cell, Html) else tag("td", cell) for cell in row)) for row in rows]
    return tag("div", tag("table", *lines), kind="table")


def picture(figure: Figure, description: str) -> Html:
    png = io.BytesIO()
    figure.savefig(png, format="png")
    source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    return Html(f'<img alt="{escape(printable(description))}" src="{source}">')


def write_html(title: str, body: Iterable[Html], is_synthetic: bool, path: Path) -> None:
    mark = [tag("p", "SYNTHETIC DATA", kind="synthetic")] if is_synthetic else []
    text = _HEAD + "\n".join([tag("title", title), *mark, tag("h1", title), *body, "</html>\n"])
    with atomic_write(path) as partial:
        partial.write_text(text, encoding="utf-8")
