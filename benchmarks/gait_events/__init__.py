"""The walk measures against real labels."""

from benchmarks.gait_events.contacts import score
from benchmarks.gait_events.courses import score_pocket
from benchmarks.gait_events.labels import ipol, mobilised
