"""Reports: one HTML file that opens offline, with the motion in 3-D and its charts as inline SVG."""

from .plan import render_plan
from .refusal import render_refusal

__all__ = ["render_plan", "render_refusal"]
