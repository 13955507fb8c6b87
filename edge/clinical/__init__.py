"""Whole tests made from the detectors' events: the Timed Up and Go, named trials and comparisons."""
