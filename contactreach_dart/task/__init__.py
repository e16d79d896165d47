"""What is asked of a robot: phases with their contacts and cones, goals, and what to keep clear of."""
