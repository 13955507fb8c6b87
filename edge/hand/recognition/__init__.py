"""Recognises hand tasks in a stream that names no test. docs/reference/models.md gives the method."""
