"""Reachability as an analysis of its own: where the output can rest, and where it can be after each step."""
