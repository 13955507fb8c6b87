"""The walk measures against real labels."""

from benchmarks.accuracy.gait_events.contacts import score
from benchmarks.accuracy.gait_events.courses import score_pocket
from benchmarks.accuracy.gait_events.labels import ipol, mobilised
