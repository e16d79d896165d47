"""Reachable sets (the paper's section 5): along a route, and in every direction."""
