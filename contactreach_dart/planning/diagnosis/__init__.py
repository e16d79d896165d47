"""Why there is no plan, and what would help."""

from .goal import explain_goal
from .statics import explain_start
from .way import explain_duration, explain_failure, explain_search, out_of_time

__all__ = ["explain_duration", "explain_failure", "explain_goal", "explain_search", "explain_start", "out_of_time"]
