"""An event as lines of a table."""

from edge.wording import details, known
from protocols.clinical import TUG_PHASES
from protocols.events import Event, Phase, Score, Trial, Tug

HEADING = f"{'start':>10} {'end':>10}  {'event':<13} details"
SHOWN_INFLUENCES = 3


def event_lines(event: Event) -> list[str]:
    """A line for the event, and one for each of a test's phases or a score's heaviest features."""
    mark = "  [simulated]" if event.simulated else ""
    phases = event.phases if isinstance(event, Tug) else event.segments if isinstance(event, Trial) else []
    if isinstance(event, Trial) and tuple(phase.name for phase in phases) == TUG_PHASES:
        phases = []  # Its `tug` event has shown them.
    return [
        f"{_times(event)}  {event.type:<13} {details(event)}{mark}",
        *(f"{_times(phase)}    {phase.name:<13} {_phase_details(phase)}{mark}" for phase in phases),
        *(
            f"{'':25}{each.effect:+.2f} from {each.feature} of {each.value:g}, typically {each.typical:g}{mark}"
            for each in (event.influences[:SHOWN_INFLUENCES] if isinstance(event, Score) else ())
        ),
    ]


def _times(span: Event | Phase) -> str:
    return " ".join(f"{'?':>8}  " if edge_s is None else f"{edge_s:8.2f} s" for edge_s in (span.start_s, span.end_s))


def _phase_details(phase: Phase) -> str:
    size_deg = None if phase.angle_deg is None else abs(phase.angle_deg)
    return (
        known(
            ("{:.2f} s", phase.duration_s),
            ("{:.0f}°", size_deg),
            ("{} steps", phase.steps or None),
            ("trunk range {:.0f}°", phase.trunk_range_deg),
        )
        or "needs a gyroscope"
    )
