"""What no body can do. An event beyond these limits comes from a wrong signal, and is never published."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from edge.detector import Finding
from edge.quality.faults import Fault
from protocols.events.base import BaseEvent
from protocols.samples import samples_in


class Limit(NamedTuple):
    """The sizes, whatever their sign, that one field of an event can have."""

    field: str
    most: float
    least: float = 0.0


_SEAT_CHANGE = (
    Limit("height_change_m", 1.5),  # A tall person's waist is 1.2 m above the floor, and the measure is rough.
    Limit("peak_vertical_speed_mps", 4.0),  # An athlete's jump leaves the ground more slowly.
)
_TREMOR = (Limit("tremor_amplitude_cm", 100.0),)  # More than an arm's length.
_SPRINT = (Limit("speed_mps", 12.5), Limit("cadence_spm", 330.0))  # Just beyond the fastest sprinters.

LIMITS: dict[str, tuple[Limit, ...]] = {
    # A dancer's pirouette is under three turns a second. Anyone may go on turning, so the angle has no limit.
    "turn": (Limit("mean_rate_dps", 1000.0), Limit("peak_rate_dps", 1500.0)),
    "sit_to_stand": _SEAT_CHANGE,
    "stand_to_sit": _SEAT_CHANGE,
    "walk": (*_SPRINT, Limit("step_length_m", 3.0)),  # A sprinter's step is 2.7 m.
    "stance": (Limit("sway_rms_mps2", 3.0),),  # A lean of 18°, which is far outside the feet.
    "tug": (*_SPRINT, Limit("duration_s", inf, least=2.0)),  # Six metres, two turns, a rise and a sit.
    "hand_task": (*_TREMOR, Limit("rate_hz", 15.0)),  # The fastest drummers tap ten times a second.
    "rest_tremor": _TREMOR,
}


def possible(findings: Sequence[Finding]) -> Sequence[Finding]:
    """Return what one detector found, with a `Fault` in place of each impossible event and of its segment."""
    kept: list[Finding] = []
    for finding in findings:
        if isinstance(finding, BaseEvent) and (fault := _broken_limit(finding)):
            kept = [each for each in kept if isinstance(each, Fault) or getattr(each, "start", None) != fault.start]
            kept.append(fault)
        else:
            kept.append(finding)
    return kept


def _broken_limit(event: BaseEvent) -> Fault | None:
    for field, most, least in LIMITS.get(event.type, ()):
        value = getattr(event, field)
        if value is not None and not least <= abs(value) <= most:
            message = (
                f"A {event.type} event was dropped: nobody's {field} can be {value:g}. "
                "If this recurs, check the units and the placement, and that acceleration includes gravity."
            )
            return Fault(samples_in(event.start_s), samples_in(event.end_s), "impossible", message, about=event.type)
    return None
