"""A recording's signal with its events drawn on it. `figure` and `strip` need matplotlib, so import them late."""
