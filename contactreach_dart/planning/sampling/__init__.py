"""Feasible states around the start, and the ellipsoid of their outputs (the paper's section 3)."""
