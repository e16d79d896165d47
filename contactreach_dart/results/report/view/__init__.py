"""The motion in 3-D, to orbit and scrub in a browser. It is drawn by three.js, and needs no network and no server."""

from .embed import notebook_html, view_parts

__all__ = ["notebook_html", "view_parts"]
