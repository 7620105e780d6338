"""One HTML page about a solve, with no script and nothing to fetch."""

import base64
import io

from sdpframe.data import Answer, Rounded
from sdpframe.reporting.canvas import draw, new_figure
from sdpframe.reporting.charts import CHARTS, Chart
from sdpframe.support import PathLike, replacing
from sdpframe.support.version import __version__

from .summary import (
    html_table,
    html_text,
    named_values,
    problem_text,
    solution_items,
    solution_title,
    summary,
)

MOST_BOXES = 2000  # a longer solution is running text, which a browser lays out faster
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { margin: 0; background: #f6f7f9; color: #1f2937; font: 15px/1.5 system-ui, sans-serif }
main { max-width: 1180px; margin: auto; padding: 28px 20px }
h1 { margin: 0; font-size: 26px } h2 { margin: 0 0 10px; font-size: 17px }
h1, li, section p { overflow-wrap: anywhere }
header p, footer, .note { margin: 4px 0 0; color: #5b6472 }
section { margin: 18px 0; padding: 16px 20px; background: white; border: 1px solid #e5e7eb;
  border-radius: 8px; overflow-x: auto }
.status { margin-left: 8px; padding: 3px 12px; border-radius: 14px; font-size: 14px;
  vertical-align: middle; white-space: nowrap; background: #fef3c7; color: #78350f }
.status.optimal { background: #d1fae5; color: #064e3b }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 3px 22px 3px 0; text-align: left; vertical-align: top }
th { font-weight: 500; color: #5b6472; white-space: nowrap }
.parts td { border-top: 1px solid #e5e7eb; white-space: nowrap }
.charts { display: grid; gap: 14px;
  grid-template-columns: repeat(auto-fit, minmax(min(320px, 100%), 1fr)) }
.charts img { width: 100% }
.items { display: flex; flex-wrap: wrap; gap: 5px; margin: 0; padding: 0; list-style: none;
  max-height: 260px; overflow-y: auto }
.items li { position: relative; padding: 1px 8px;
  border-radius: 4px; background: #e8f1f8; font-size: 13px }
ol.items { column-gap: 18px; padding-right: 18px }
ol.items li:not(:last-child)::after { content: "›"; position: absolute; right: -12px;
  color: #5b6472 }
"""


def write_report(
    result: Answer, path: PathLike, *, title: str = "A solve", rounded: Rounded | None = None
) -> None:
    """Write the page. The result of a relaxation is rounded here, unless `rounded` is given."""

    if rounded is None and hasattr(result.problem, "round"):
        rounded = result.problem.round(result)
    listed = rounded or named_values(result)
    page = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{html_text(title)} · sdpframe</title><style>{STYLE}</style></head>
<body><main>
<header><h1>{html_text(title)} <span class="status {result.status}">{result.status}</span></h1>
<p>{html_text(problem_text(result.problem))}</p></header>
<section>{html_table(summary(result, rounded, bound=True))}</section>
{_solution(listed) if listed else ""}
{"" if result.search else _charts(result)}
{_parts(result) if result.switches else ""}
<footer>Written by sdpframe {__version__}</footer>
</main></body></html>
"""
    with replacing(path) as file:
        file.write(page.encode())


def _charts(result: Answer) -> str:
    charts = "".join(_image(chart, result, words) for words, chart in CHARTS.items())
    note = '<p class="note">Dotted lines mark where the parts changed.</p>'
    return (
        f'<section><div class="charts">{charts}</div>{note * (len(result.switches) > 1)}</section>'
    )


def _image(chart: Chart, result: Answer, words: str) -> str:
    figure, svg = new_figure(4.4, 3.2), io.BytesIO()
    chart(figure.subplots(), result)
    draw(figure, svg, "svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return f'<img alt="{words}" src="{source}">'


def _solution(rounded: Rounded) -> str:
    items, tag = solution_items(rounded), "ol" if rounded.kind == "ordering" else "ul"
    if len(items) > MOST_BOXES:
        body = f'<p class="items">{html_text(", ".join(items))}</p>'
    else:
        body = f'<{tag} class="items">{"".join(f"<li>{html_text(i)}</li>" for i in items)}</{tag}>'
    title = f"{html_text(solution_title(rounded))} ({len(items):,})"
    return f"<section><h2>{title}</h2>{body}</section>"


def _parts(result: Answer) -> str:
    kinds = list(dict.fromkeys(kind for _, parts in result.switches for kind in parts))
    rows = [("th", ["from iteration", *kinds])]
    for iteration, parts in result.switches:
        rows.append(("td", [str(iteration + 1), *(parts.get(kind, "") for kind in kinds)]))
    lines = ("".join(f"<{tag}>{html_text(cell)}</{tag}>" for cell in cells) for tag, cells in rows)
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    heading = f"Parts chosen by {html_text(result.parts['method'])}"
    return f'<section><h2>{heading}</h2><table class="parts">{table}</table></section>'
