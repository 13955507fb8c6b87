"""Tremor, in a task and at rest all day."""
