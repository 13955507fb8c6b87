"""Quiet standing and its postural sway."""
