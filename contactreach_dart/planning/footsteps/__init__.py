"""Finding the steps of a gait: the paper's method, one level up.

Samples say where a foot can be put, a route over cells says where the body goes, and a step that fails is an
observation that changes the route.
"""
