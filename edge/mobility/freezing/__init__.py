"""Freezing of gait."""
