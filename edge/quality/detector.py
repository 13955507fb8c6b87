"""Faults in the signal that would otherwise pass for a wearer who does nothing, or for a wrong measure."""

from collections.abc import Collection, Iterator, Sequence

from edge.detector import NEVER, Detector, Finding, Run
from edge.quality.faults import Fault
from edge.quality.summary import Summary, spread_dps, summarise
from edge.quality.units import ARM_MOVING_MPS2, UnitsCheck
from protocols.events import HandTask, Problem, Stance, Transition, Tug, Turn, Walk
from protocols.samples import ON_ARM, RATE_HZ, Floats, samples_in

WINDOW = samples_in(2.0)
MOVEMENTS = (Turn, Transition, Walk, Stance, Tug, HandTask)  # Each is measured from the whole of its span.

MIN_RATE_HZ = 40.0  # Twice the band that the measures use.
MIN_LOST_SHARE = 0.03
LOOSE_TILT_DPS = 130.0  # Root mean square. A strapped sensor stays under 60, and a phone on a belt under 110.
LOOSE_WINDOWS = 3
# Units show when the wearer moves. A movement at a stream's very start, with no jolt to it, waits for the first steps.
STREAM_START, UNITS_SHOW_BY = samples_in(1.0), samples_in(10.0)
ARM_MOVING_DPS = 20.0  # RMS. An arm cannot turn this much unseen by an accelerometer.

_TRUNK_COSTS = {
    "no_accelerometer": "only turns can be found, and not their direction",
    "no_gyroscope": "turns cannot be found, and tilt is less exact",
    "low_rate": "steps cannot be timed exactly, and fast movement is missed",
}
_ARM_COSTS = {
    "no_accelerometer": "tremor is measured in degrees, and not in centimetres",
    "no_gyroscope": "nothing is measured in degrees, and a tremor that only turns the hand may be missed",
    "low_rate": "fast tremor is missed, or taken for a slower one",
}


class QualityDetector(Detector):
    """Finds a `Fault` in every window that shows one, and marks the run as unusable while its units are wrong."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._on_arm = run.stream.placement in ON_ARM
        self._units = run.context.across_gaps(UnitsCheck)
        self._units.start(run)
        self._loose_windows = 0
        self.wake_at = self.ring.first_index + WINDOW

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        return ()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Fault]:
        ring = self.ring
        stop = ring.stop
        if stop < self.wake_at and not (final and stop - ring.first_index >= WINDOW // 2):
            return []
        self.wake_at, start = stop + WINDOW, max(stop - WINDOW, ring.first_index)
        rows = ring.cut_ahead(start, stop)
        summary = summarise(rows, on_arm=self._on_arm)
        faults = self._units.faults(summary, rows, final=final)
        self.run.is_usable = not faults
        return faults + [Fault(start, stop, *each) for each in self._other_faults(summary, rows)]

    def _other_faults(self, summary: Summary, rows: Floats) -> Iterator[tuple[Problem, str] | tuple[Problem, str, str]]:
        cost = _ARM_COSTS if self._on_arm else _TRUNK_COSTS
        if not self.ring.has_acc:
            yield "no_accelerometer", f"There is no acceleration: {cost['no_accelerometer']}."
        if not self.ring.has_gyr:
            yield "no_gyroscope", f"There is no rotation: {cost['no_gyroscope']}."
        if summary.spacing_s > 1 / MIN_RATE_HZ:
            advice = f"Record at {MIN_RATE_HZ:.0f} Hz or more."
            yield "low_rate", f"Readings come at {1 / summary.spacing_s:.0f} Hz: {cost['low_rate']}. {advice}"
        if summary.lost_share >= MIN_LOST_SHARE:
            yield (
                "lost_samples",
                f"Readings were lost, and {summary.lost_share:.0%} of these samples are bridged. "
                "With a wireless sensor, keep the receiver nearer.",
            )
        if summary.clipped_channel >= 0:
            sensor, axis = divmod(summary.clipped_channel, 3)
            name = ("accelerometer", "gyroscope")[sensor]
            yield (
                "saturated",
                f"The {name}'s {'xyz'[axis]} axis hit its limit, so peaks are cut. Set a wider range.",
                name,
            )
        acc_is_stuck, gyr_is_stuck = self._stuck(summary, rows)
        if acc_is_stuck:
            yield "stuck", "The accelerometer repeats one value. Restart the sensor.", "acc"
        if gyr_is_stuck:
            yield (
                "stuck",
                "The gyroscope repeats one value. Restart it or, if there is none, remove its columns.",
                "gyr",
            )
        self._loose_windows = self._loose_windows + 1 if summary.tilt_dps > LOOSE_TILT_DPS else 0
        if self._loose_windows >= LOOSE_WINDOWS and self.run.stream.placement == "lower_back" and self.run.is_usable:
            yield "loose", "The sensor swings more than a lower back can. Tighten its belt, or check the placement."

    def _stuck(self, summary: Summary, rows: Floats) -> tuple[bool, bool]:
        """Whether the accelerometer and the gyroscope are stuck."""
        # Some gyroscopes report exactly zero at rest, and any one axis may sit on one value in a still wearer.
        flat_acc, flat_gyr = summary.flat_acc_axes, summary.flat_gyr_axes
        if not self._on_arm:
            return flat_acc == 3 or (summary.is_moving and flat_acc > 0), summary.is_moving and flat_gyr > 0
        # With gravity taken out, a coarse accelerometer on a still hand may repeat zero while the gyroscope lives on.
        return (
            flat_acc == 3 and not (flat_gyr < 3 and spread_dps(rows) < ARM_MOVING_DPS),
            flat_gyr == 3 and summary.movement_mps2 > ARM_MOVING_MPS2,
        )


class EarlyMovementDetector(Detector):
    """Until the units have proved right, checks them again whenever a movement ends between two windows.

    It withholds a movement at the stream's start while nothing has shown the units, and finds it again if they hold.
    """

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._units = run.context.across_gaps(UnitsCheck)
        self._withheld: list[Finding] = []

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        return ()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> Sequence[Finding]:
        if self._units.is_proved and not self._withheld:
            return []
        run, now = self.run, self.ring.stop
        movements = [each for each in earlier if isinstance(each, MOVEMENTS)]
        if movements and run.is_usable and not final:
            rows = self.ring.last(WINDOW)
            if faults := self._units.faults(summarise(rows, on_arm=False), rows, final=False):
                run.is_usable = False
                return faults
        if not run.is_usable or run.damaged_until > STREAM_START:
            self._withheld, self.wake_at = [], NEVER
        elif self._withheld and (final or now >= UNITS_SHOW_BY):
            released, self._withheld, self.wake_at, run.damaged_until = self._withheld, [], NEVER, 0
            return released
        elif self._withheld or (self._may_withhold() and not final):
            self._withheld += [each for each in movements if samples_in(each.start_s) < STREAM_START]
            if self._withheld:
                self.wake_at, run.damaged_until = UNITS_SHOW_BY, STREAM_START
        return []

    def _may_withhold(self) -> bool:
        """It takes both sensors to show the units, and a named test is judged as a whole."""
        is_unknown = self.ring.stop < UNITS_SHOW_BY and not self._units.has_moved
        return is_unknown and self.ring.has_acc and self.ring.has_gyr and not self.run.stream.test


class ShortRunDetector(Detector):
    """Finds a `Fault` in a run that ends before one window, and keeps what its end cut short from being published."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._has_measured = False

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        return ()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Fault]:
        if self.ring.stop - self.ring.first_index >= WINDOW:
            return []
        if not final:
            is_published = self.run.is_usable and self.run.damaged_until <= self.ring.first_index
            self._has_measured |= is_published and any(isinstance(each, MOVEMENTS) for each in earlier)
            return []
        self.run.damaged_until = self.ring.stop
        if self._has_measured:  # A whole movement fitted into it.
            return []
        message = f"Under {WINDOW / RATE_HZ:g} s of unbroken samples is too little to measure anything."
        return [Fault(self.ring.first_index, self.ring.stop, "too_short", message)]
