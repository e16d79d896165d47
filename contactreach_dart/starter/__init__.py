"""A first scenario for a robot, guessed from its URDF alone."""
