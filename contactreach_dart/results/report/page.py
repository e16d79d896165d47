"""The parts of a report's page. Each escapes the text that it is given."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path

from ... import __version__
from .chart import Chart
from .markup import Markup, join, tag, void

HEAD = Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">')


def page(title: str, *parts: str, script: str = "") -> str:
    """A whole report."""
    return document(title, tag("body", tag("main", *parts, tag("footer", f"contactreach {__version__}"))), script)


def document(title: str, body: Markup, script: str = "") -> str:
    """A whole HTML document. It needs nothing but itself, so the browser may load nothing and run only ``script``."""
    style = Markup(Path(__file__).with_name("style.css").read_text("utf-8"))
    policy, program = "default-src 'none'; style-src 'unsafe-inline'", join()
    if script:
        policy += f"; script-src 'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
        program = tag("script", Markup(script), type="module")
    rules = void("meta", http_equiv="Content-Security-Policy", content=policy)
    head = tag("head", HEAD, rules, tag("title", title), tag("style", style), program)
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
    """Charts side by side: one to four to a row, and fewer on a narrow screen."""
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
