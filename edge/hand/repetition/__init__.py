"""Repeated movements, such as finger tapping."""
