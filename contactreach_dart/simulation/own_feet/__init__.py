"""The second replay: on the collision shapes of the URDF, under the controller of a plain motor board."""
