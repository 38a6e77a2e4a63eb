"""One HTML page that needs no other file and runs no script."""

import base64
import io
from collections.abc import Iterable
from html import escape

from matplotlib.figure import Figure

from h2gym_benchmarks.report.table import Table, is_figure

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>h2gym leaderboard</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2530; background: white;
       max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 3rem; border-bottom: 2px solid #1f77b4; }
nav a { margin-right: 1rem; white-space: nowrap; }
.scroll { overflow-x: auto; margin: 1.5rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: 600; padding-bottom: .4rem; white-space: nowrap; }
th, td { padding: .25rem .6rem; text-align: left; border-bottom: 1px solid #dde3ea; }
th { background: #f1f4f8; vertical-align: bottom; }
td:first-child { white-space: nowrap; }
.figure { text-align: right; }
td.figure { white-space: nowrap; }
img { max-width: 100%; display: block; margin: 1.5rem 0; }
</style>
<h1>h2gym leaderboard</h1>
"""


def page(introduction: str, sections: Iterable[tuple[str, Iterable[str]]]) -> str:
    """Each section is a heading and its pieces of HTML."""
    links, body = [], []
    for heading, pieces in sections:
        name = escape(heading)
        links.append(f'<a href="#{name}">{name}</a>')
        body += [f'<h2 id="{name}">{name}</h2>', *pieces]
    top = f"{_HEAD}<p>{escape(introduction)}</p>\n<nav>{' '.join(links)}</nav>"
    return "\n".join([top, *body, "</html>\n"])


def table(content: Table) -> str:
    columns = zip(*content.rows, strict=True)
    styles = [' class="figure"' if all(map(is_figure, cells)) else "" for cells in columns]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(styles, cells, strict=False)
        return f"<tr>{''.join(f'<{tag}{s}>{escape(cell)}</{tag}>' for s, cell in pairs)}</tr>"

    rows = "\n".join([row("th", content.columns), *(row("td", cells) for cells in content.rows)])
    caption = f"<caption>{escape(content.title)}</caption>"
    return f'<div class="scroll"><table>{caption}\n{rows}</table></div>'


def image(figure: Figure, description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="webp", dpi=100, pil_kwargs={"quality": 88})
    data = base64.b64encode(content.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/webp;base64,{data}">'
