"""Falls, and how each one ends."""
