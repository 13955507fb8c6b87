"""The interface of every detector, and what a detector is given. docs/architecture.md shows how to add one."""

from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from edge.models.model import Model
from edge.parameters import TaskParameters
from edge.signal.ring import Ring
from edge.stamp import Stamp
from protocols.samples import Stream

NEVER = 1 << 62  # A sample that no stream reaches.

Finding = object
"""An event, which is published, or any other object, which only other detectors see."""

Kind = TypeVar("Kind")
Parameters = TypeVar("Parameters", bound=TaskParameters)


@dataclass
class StreamContext:
    """What all the runs of one stream share."""

    stamp: Stamp
    models: Sequence[Model] = ()
    """A running gateway may replace them between two packets."""
    parameters: Collection[TaskParameters] = ()
    wanted_features: Mapping[tuple[str, str], Collection[str]] = field(default_factory=dict)
    """The features that models need, by test and segment."""
    guided_test: str | None = None
    """The test that new runs hold in place of the stream's own, while a guided test lasts."""
    has_ended: bool = False
    """While a run is closed: whether the stream ends or pauses with it, rather than going on after a gap."""
    _lasting: dict[type, Any] = field(default_factory=dict)

    @property
    def stream(self) -> Stream:
        """The stream as a new run sees it."""
        own = self.stamp.stream
        return replace(own, test=self.guided_test, repeats=True) if self.guided_test else own

    def across_gaps(self, kind: type[Kind]) -> Kind:
        """The stream's one object of this class, made at the first call. Keep in it what must outlast a run."""
        if kind not in self._lasting:
            self._lasting[kind] = kind()
        return cast(Kind, self._lasting[kind])


class Run:
    """One unbroken run of samples, and what has been found in it. A gap, or a sensor that comes or goes, ends it."""

    def __init__(self, ring: Ring, context: StreamContext) -> None:
        self.ring = ring
        self.context = context
        self.stamp = context.stamp
        self.stream = context.stream
        self.is_usable = True
        """False while the signal is so wrong that nothing measured from it is published."""
        self.damaged_until = 0
        """No movement that began before this sample is published, though the signal may be usable again."""
        self._findings: dict[type, deque[Any]] = defaultdict(deque)
        self._found_at: dict[type, deque[int]] = defaultdict(deque)

    def parameters(self, kind: type[Parameters]) -> Parameters:
        """One task's parameters: those that the user set, or else the defaults."""
        return next((each for each in self.context.parameters if isinstance(each, kind)), None) or kind()

    def recent(self, kind: type[Kind]) -> Sequence[Kind]:
        """The findings of exactly this class, oldest first. They include all that were made within the ring."""
        return self._findings[kind]

    def latest(self, kind: type[Kind]) -> Kind | None:
        """The run's last finding of exactly this class, however old it is."""
        findings = self._findings[kind]
        return findings[-1] if findings else None

    def record(self, finding: Finding) -> None:
        """Remember a finding, and forget those of its class that the ring has left behind."""
        findings, found_at, start = self._findings[type(finding)], self._found_at[type(finding)], self.ring.start
        while found_at and found_at[0] < start:
            findings.popleft()
            found_at.popleft()
        findings.append(finding)
        found_at.append(self.ring.stop)


class Detector:
    """Finds and measures one kind of movement in one run. A subclass needs only `update`."""

    wake_at = NEVER
    """For a detector with its own `scan`: it is also updated at every hop from this sample on."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.ring = run.ring

    def update(self, earlier: Sequence[Finding], *, final: bool) -> Sequence[Finding]:
        """Return what is newly known, now that the ring has reached `ring.stop`. It is called at every hop.

        Args:
            earlier: What the detectors before this one in the table have just found. `run.recent` has older findings.
            final: Whether the run has ended, so that whatever is still open must be closed.
        """
        raise NotImplementedError

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        """Optional, for speed: return those of the coming hops at which `update` may have work.

        The pipeline skips the others, unless an earlier detector finds something there. Each hop is offered once, in
        order, when its samples are in the ring: from a file, up to 40 s before its turn. So a scan may depend on the
        samples before each hop, and not on findings. At a run's end, `hops` holds only its last sample's `stop`.
        """
        return hops
