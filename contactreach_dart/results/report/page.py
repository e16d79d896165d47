"""The parts of a report's page. Each escapes the text that it is given."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from ... import __version__
from .chart import Chart
from .markup import Markup, join, tag

# The page needs nothing but itself, so the browser may load and run nothing else.
HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


def page(title: str, *parts: str) -> str:
    """A whole HTML document."""
    style = Markup(Path(__file__).with_name("style.css").read_text("utf-8"))
    head = tag("head", HEAD, tag("title", title), tag("style", style))
    body = tag("body", tag("main", *parts, tag("footer", f"contactreach {__version__}")))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def banner(subject: str, verdict: str, explanation: str, good: bool, figures: Sequence[tuple[str, str]] = ()) -> Markup:
    """What opens a page: its subject, the verdict, and a few figures as (name, value)."""
    tiles = [tag("div", tag("dt", name), tag("dd", value)) for name, value in figures]
    return tag(
        "header",
        tag("p", subject, class_="subject"),
        tag("h1", verdict),
        tag("p", explanation, class_="explanation"),
        tag("dl", *tiles) if tiles else "",
        class_="good" if good else "bad",
    )


def section(title: str, introduction: str, *parts: str) -> Markup:
    """A titled part of the page; nothing, if it would hold nothing."""
    if not any(parts):
        return join()
    return tag("section", tag("h2", title), tag("p", introduction, class_="caption") if introduction else "", *parts)


def gallery(charts: Iterable[Chart], columns: int = 3) -> Markup:
    """Charts side by side: two, three or four to a row, and fewer on a narrow screen."""
    drawn = [chart.svg() for chart in charts]
    return tag("div", *drawn, class_=f"gallery by-{columns}") if drawn else join()


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """A table; nothing, if it has no rows."""
    body = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    return tag("table", tag("tr", *(tag("th", heading) for heading in headings)), *body) if body else join()


def folded(summary: str, *parts: str) -> Markup:
    """Parts that show when the reader asks for them; nothing, if there are none."""
    return tag("details", tag("summary", summary), *parts) if any(parts) else join()


def bar(share: float, tone: str = "") -> Markup:
    """A bar that is ``share`` full. Its tone is ``tight``, ``broken`` or plain."""
    return tag("span", tag("i", style=f"width:{min(max(share, 0.0), 1.0):.1%}"), class_=f"bar {tone}".strip())
