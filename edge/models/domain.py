"""The signal that a trial was measured from, and whether a model may score it."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import nan
from typing import Self

from edge.signal.ring import Ring
from protocols.events import Problem
from protocols.manifest import Instrument, TrialDomain
from protocols.samples import ACC, BLOCK_COLUMNS, GYR, RATE_HZ, SPACING, SampleBlock

BRIDGED_S = 0.06  # Readings further apart miss half a cycle of trembling at 8 Hz.
SPOILING: frozenset[Problem] = frozenset({"wrong_units", "saturated", "stuck", "loose"})
MIN_RATE_SHARE = 0.9  # Sensors of one nominal rate differ by a few percent.
MAX_BRIDGED_SHARE = 0.05  # Straight lines drawn across more of a trial lower its spectral and entropy features.


@dataclass(frozen=True)
class TrialSignal:
    sensors: frozenset[Instrument]
    rate_hz: float
    bridged_share: float
    problems: frozenset[Problem]
    ring: Ring | None = None
    """The run that holds the trial, until the next samples come."""
    span: tuple[int, int] | None = None
    """The part of the run to measure again, if not all of it."""

    @classmethod
    def of(cls, ring: Ring, start: int, stop: int, problems: Iterable[Problem]) -> Self:
        """Describe the samples from `start` to `stop`, during which these `problems` were found."""
        spacing_s = ring.cut(start, stop)[:, SPACING]
        rate_hz = float((1 / spacing_s).mean())
        present: dict[Instrument, bool] = {"accelerometer": ring.has_acc, "gyroscope": ring.has_gyr}
        return cls(
            frozenset(sensor for sensor in present if present[sensor]),
            rate_hz,
            float((spacing_s > max(BRIDGED_S, 2 / rate_hz)).mean()),
            SPOILING.intersection(problems),
            ring,
        )

    def narrowed(self, domain: TrialDomain) -> SampleBlock | None:
        """The run's samples without a sensor that the model's cohort lacked, or None if there is no such sensor.

        A second sensor changes the axes, the segments' edges and the measures, so the model must not see its effect.
        """
        if self.ring is None or not domain.sensors or not set(domain.sensors) < self.sensors:
            return None
        start, stop = self.span or (self.ring.start, self.ring.stop)
        rows = self.ring.cut(start, stop)[:, :BLOCK_COLUMNS].copy()
        rows[:, GYR if "accelerometer" in domain.sensors else ACC] = nan
        return SampleBlock(start, rows)

    def outside(self, domain: TrialDomain) -> str | None:
        """Why a model with this domain may not score the trial, if it may not."""
        if lacking := [sensor for sensor in domain.sensors if sensor not in self.sensors]:
            return f"it needs the {lacking[0]}"
        needed_hz = min(domain.min_source_rate_hz or 0, RATE_HZ)  # Every faster source is brought down to this.
        if self.bridged_share > MAX_BRIDGED_SHARE:
            return f"readings were lost over {self.bridged_share:.0%} of the trial"
        if self.rate_hz < MIN_RATE_SHARE * needed_hz:
            return f"it needs {needed_hz:.0f} readings a second, and there were {self.rate_hz:.0f}"
        if spoiling := self.problems & SPOILING:
            return f"the signal had a fault during the trial ({', '.join(sorted(spoiling))})"
        return None
