"""Holding a simulated motion against all that its plan promised. Each check yields the faults that it finds."""
