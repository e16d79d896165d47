"""Why there is no plan, and what would help."""

from .goal import explain_goal
from .statics import explain_start
from .steps import explain_reach, explain_steps
from .way import explain_braking, explain_duration, explain_failure, explain_search, out_of_time

__all__ = [
    "explain_braking",
    "explain_duration",
    "explain_failure",
    "explain_goal",
    "explain_reach",
    "explain_search",
    "explain_start",
    "explain_steps",
    "out_of_time",
]
