"""Faults of the signal."""
