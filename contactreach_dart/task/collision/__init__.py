"""Which of the robot's links, the obstacles and the ground are kept apart."""
