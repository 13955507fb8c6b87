"""Updates the detectors at fixed hops, so that no result depends on packet size, and skips the hops with no work."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import isnan

from edge.detector import NEVER, Detector, Finding, Run, StreamContext
from edge.models.model import Model
from edge.quality.limits import possible
from edge.signal.front_end import FrontEnd
from edge.signal.ring import CAPACITY, HOP, Ring
from edge.stamp import Stamp
from firmware_bridge.resample import Resampler
from protocols.samples import ACC, GYR, Readings, SampleBlock, Stream

Update = tuple[Run, list[Finding]]
"""What a run's detectors found at one hop. Its ring stands at that hop until the next update is asked for."""
MakeDetectors = Callable[[Run], Sequence[Detector]]


class Scheduler:
    """Gives each unbroken run of one stream a ring and its own detectors."""

    def __init__(self, context: StreamContext, make_detectors: MakeDetectors, capacity: int = CAPACITY) -> None:
        self._context, self._make_detectors = context, make_detectors
        self.capacity = capacity
        """The samples in the ring of each new run."""
        self._front_end = FrontEnd()
        self._run: Run | None = None
        self._detectors: Sequence[Detector] = ()
        self._wake_at = NEVER
        self.next_hop = 0
        """The sample at which the detectors are next offered work, or zero between runs."""

    def push(self, block: SampleBlock) -> Iterator[Update]:
        """Take the next samples, and yield each hop at which something is found."""
        samples = block.rows
        if not len(samples):
            return
        has_acc, has_gyr = not isnan(samples.item(ACC.start)), not isnan(samples.item(GYR.start))
        run = self._run
        if not run or (block.first_index, has_acc, has_gyr) != (run.ring.filled, run.ring.has_acc, run.ring.has_gyr):
            yield from self.close()
            run = self._start(Ring(block.first_index, has_acc=has_acc, has_gyr=has_gyr, capacity=self.capacity))
        ring = run.ring
        while len(samples):
            samples = samples[self._front_end.fill(ring, samples) :]
            if hops := range(self.next_hop, ring.filled + 1, HOP):
                self.next_hop = hops[-1] + HOP
                wanted = [detector.scan(hops, final=False) for detector in self._detectors]
                wanted_by_any = set().union(*wanted)
                for hop in hops:
                    if hop in wanted_by_any or hop >= self._wake_at:
                        ring.stop = hop
                        if findings := self._update(run, [hop in each for each in wanted], final=False):
                            yield run, findings
            ring.stop = ring.filled

    def close(self) -> Iterator[Update]:
        """End the current run, if there is one, and yield what was still open."""
        run, self._run, self.next_hop = self._run, None, 0
        if run:
            for detector in self._detectors:
                detector.scan(range(run.ring.stop, run.ring.stop + 1), final=True)
            yield run, self._update(run, [True] * len(self._detectors), final=True)

    def _start(self, ring: Ring) -> Run:
        self._run = run = Run(ring, self._context)
        self._detectors = self._make_detectors(run)
        self._wake_at, self.next_hop = 0, ring.first_index + HOP
        return run

    def _update(self, run: Run, is_wanted: list[bool], *, final: bool) -> list[Finding]:
        findings: list[Finding] = []
        now, self._wake_at = run.ring.stop, NEVER
        for detector, wanted in zip(self._detectors, is_wanted, strict=True):
            if wanted or findings or now >= detector.wake_at:
                found = detector.update(tuple(findings), final=final)
                for finding in found and possible(found):
                    run.record(finding)
                    findings.append(finding)
            if detector.wake_at < self._wake_at:
                self._wake_at = detector.wake_at
        return findings


def detect(
    blocks: Iterable[SampleBlock], context: StreamContext, make_detectors: MakeDetectors, capacity: int = CAPACITY
) -> Iterator[Finding]:
    """Yield all that some detectors find in a whole recording."""
    scheduler = Scheduler(context, make_detectors, capacity)
    for block in blocks:
        for _, findings in scheduler.push(block):
            yield from findings
    for _, findings in scheduler.close():
        yield from findings


def detect_alone(
    blocks: Iterable[SampleBlock], stream: Stream, detector: Callable[[Run], Detector], models: Sequence[Model] = ()
) -> list[Finding]:
    """Return what one detector finds in a whole recording, with no other beside it."""
    return list(detect(blocks, StreamContext(Stamp(stream), models), lambda run: [detector(run)]))


def resampled(parts: Iterable[Readings]) -> Iterator[SampleBlock]:
    """Yield a whole recording's samples at 100 Hz, for `detect`."""
    resampler = Resampler()
    for readings in parts:
        yield from resampler.push(readings)
    yield from resampler.close()
