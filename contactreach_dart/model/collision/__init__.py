"""Distances between solids: the broad phase on boxes, and the narrow phase on convex pieces."""
