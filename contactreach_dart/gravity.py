"""The gravity that plans are made and replayed for."""

GRAVITY = 9.81  # m/s²
GRAVITY_VECTOR = (0.0, 0.0, -GRAVITY)
