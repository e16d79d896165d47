"""Motions in which contacts lift and land: their phases, timing, first guess and solve."""
