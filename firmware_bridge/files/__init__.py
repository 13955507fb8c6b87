"""Reads recordings, in a format recognised by content."""

from firmware_bridge.files.formats import read_file
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.plain_csv import is_marked_simulated
from firmware_bridge.files.recording import read_header
