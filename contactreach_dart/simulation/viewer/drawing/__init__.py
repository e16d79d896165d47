"""What to draw of a plan or a refusal, as plain values. The DART viewer and the report's 3-D view both render it."""

from .compose import draw_plan, draw_refusal
from .items import Drawing, Item, Lines, Solid, Text

__all__ = ["Drawing", "Item", "Lines", "Solid", "Text", "draw_plan", "draw_refusal"]
