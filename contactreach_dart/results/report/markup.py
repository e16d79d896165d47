"""HTML and SVG elements in which text stays text: only what ``tag`` has made is passed on as markup."""

from __future__ import annotations

import functools
import html
import re

# Characters that XML forbids or that UTF-8 cannot encode.
UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Finished markup, which is not escaped again."""


def escape(text: str) -> Markup:
    """Text as markup that shows it letter for letter."""
    return text if isinstance(text, Markup) else Markup(html.escape(UNWRITABLE.sub("\ufffd", text)))


def join(*parts: str) -> Markup:
    """Text and markup, one after the other."""
    return Markup("".join(map(escape, parts)))


def tag(name: str, /, *children: str, **attributes: str | float | None) -> Markup:
    """An element. ``class_`` is written ``class`` and ``font_size`` ``font-size``; None leaves an attribute out."""
    return Markup(f"{void(name, **attributes)}{''.join(map(escape, children))}</{name}>")


def void(name: str, /, **attributes: str | float | None) -> Markup:
    """An HTML element that has no end tag, such as ``input``."""
    written = "".join([_attribute(key, value) for key, value in attributes.items() if value is not None])
    return Markup(f"<{name}{written}>")


@functools.lru_cache(1024)  # charts repeat the same few
def _attribute(key: str, value: str | float) -> str:
    written = escape(value) if isinstance(value, str) else f"{value:.5g}"
    return f' {key.rstrip("_").replace("_", "-")}="{written}"'
