"""Whether a pose can be held at rest, by how much, and which such poses meet a goal."""
