"""Where a foot's collision shapes meet a flat support: on a sole, or on a ball."""
