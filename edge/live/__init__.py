"""Joins each configured sensor to a pipeline of its own, and knows its state."""
