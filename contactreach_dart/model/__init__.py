"""The robot alone: its URDF, its DART skeleton, its collision shapes and its traced dynamics."""
