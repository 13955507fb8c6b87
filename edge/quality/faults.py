"""Makes `quality` events of faults, without repeating one that lasts."""

from edge.detector import Stamp
from edge.quality.detector import Fault
from protocols.events import Problem, Quality
from protocols.samples import samples_in

PASSING: frozenset[Problem] = frozenset({"lost_samples", "saturated"})
REPEAT_PASSING = samples_in(60.0)
REPEAT_LASTING = samples_in(3600.0)


class Alerts:
    def __init__(self, stamp: Stamp) -> None:
        self._stamp = stamp
        self._quiet_until: dict[tuple[Problem, str], int] = {}

    def __call__(self, fault: Fault) -> list[Quality]:
        if fault.stop < self.quiet_until(fault):
            return []
        key = fault.problem, fault.about
        self._quiet_until[key] = fault.stop + (REPEAT_PASSING if fault.problem in PASSING else REPEAT_LASTING)
        return [Quality(**self._stamp(fault.start, fault.stop), problem=fault.problem, message=fault.message)]

    def quiet_until(self, fault: Fault) -> int:
        """The sample from which such a fault would be told again."""
        return self._quiet_until.get((fault.problem, fault.about), 0)
