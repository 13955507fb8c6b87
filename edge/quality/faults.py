"""A fault of the signal, and how often a lasting one is reported."""

from dataclasses import dataclass

from protocols.events import Problem
from protocols.samples import samples_in

TRANSIENT: frozenset[Problem] = frozenset({"lost_samples", "saturated", "impossible"})
REPEAT_TRANSIENT = samples_in(60.0)
REPEAT_LASTING = samples_in(3600.0)


@dataclass(frozen=True)
class Fault:
    """A finding that the pipeline publishes as a `quality` event, unless it has just done so."""

    start: int
    stop: int
    problem: Problem
    message: str
    about: str = ""
    """Tells apart two faults of one kind, such as a stuck accelerometer and a stuck gyroscope."""


def abstention(now: int, message: str) -> Fault:
    """The fault of a model that cannot score the signal at the sample `now`."""
    return Fault(now, now, "model_abstained", message, about=message)


class FaultThrottle:
    """Keeps a fault that lasts from being reported at every window."""

    def __init__(self) -> None:
        self._quiet_until: dict[tuple[Problem, str], int] = {}

    def admit(self, fault: Fault) -> bool:
        """Return whether to report this fault. If so, others like it are held back for a while."""
        if fault.stop < self.quiet_until(fault):
            return False
        pause = REPEAT_TRANSIENT if fault.problem in TRANSIENT else REPEAT_LASTING
        self._quiet_until[fault.problem, fault.about] = fault.stop + pause
        return True

    def quiet_until(self, fault: Fault) -> int:
        """The sample from which such a fault would be reported again."""
        return self._quiet_until.get((fault.problem, fault.about), 0)
