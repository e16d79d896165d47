"""Solvers of nonlinear and quadratic programs. They know nothing of robots."""
