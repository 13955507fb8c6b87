"""Writes readings, at their own rate, for other tools."""

from firmware_bridge.writers.bids import Entities, write_bids
from firmware_bridge.writers.plain_csv import write_csv
