"""Joins `signal`, `detect`, `assess` and `score` into the one path from readings to events."""
