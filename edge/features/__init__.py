"""The feature catalogue: named measures of a window or segment, defined in docs/reference/features.md."""
