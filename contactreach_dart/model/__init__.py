"""From a URDF to a DART skeleton, its traced dynamics, contacts and collision shapes."""
