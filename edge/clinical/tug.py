"""The Timed Up and Go, recognised as a pattern of what the other detectors found between a rise and a sit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge.mobility.gait.bouts import Steps
from edge.mobility.transitions.detector import TransitionSpan
from edge.mobility.turns.detector import U_TURN_DEG, TurnSpan
from protocols.clinical import TUG_PHASES
from protocols.samples import RATE_HZ, samples_in

MIN_LENGTH, MAX_LENGTH = samples_in(4.0), samples_in(130.0)  # The range of 5 to 120 s, with room for error.
MIN_STEPS = 4  # For three metres each way, less the steps that hide in the rise and the sit.
MIN_LAST_TURN_DEG = 90.0  # The rest of it may be made while sitting down.
MAX_TURN_DEG = 250.0
MAX_VEER_DEG = 70.0  # A larger turn on the way is a corner, and the walk is an errand.

WHOLE_DEG = 155.0  # A smaller turn may be only a piece of a U-turn.
MAX_JOINED_DEG = 225.0
MAX_FULL_STEPS_WITHIN_TURN = 2
FULL_STEP_SHARE = 0.6  # Of the strength of the wearer's firmer steps.
MAX_BLIND_PAUSE = samples_in(3.0)  # Without an accelerometer, a longer pause might hold a walk.


class Segment(NamedTuple):
    name: str
    start: int | None
    stop: int | None
    angle_deg: float | None = None


class Unfit(Exception):
    """Says what a recording lacks for a test."""


@dataclass(frozen=True)
class TugSpan:
    start: int
    stop: int
    phases: list[Segment]


def join_pieces(pieces: Sequence[TurnSpan], steps: Steps | None) -> list[TurnSpan]:
    """Make one turn of pieces that a pause or a freeze divided: they go the same way, with no walking between."""
    joined: list[TurnSpan] = []
    for piece in pieces:
        if joined and _continues(joined[-1], piece, steps):
            last = joined.pop()
            piece = TurnSpan(last.start, piece.stop, last.angle_deg + piece.angle_deg)
        joined.append(piece)
    return joined


def _continues(last: TurnSpan, piece: TurnSpan, steps: Steps | None) -> bool:
    sizes_deg = abs(last.angle_deg), abs(piece.angle_deg)
    if last.angle_deg * piece.angle_deg < 0 or max(sizes_deg) >= WHOLE_DEG or sum(sizes_deg) > MAX_JOINED_DEG:
        return False
    if not steps:
        return piece.start - last.stop < MAX_BLIND_PAUSE
    full_mps2 = FULL_STEP_SHARE * steps.full_strength_mps2
    between = steps.between(last.stop, piece.start)
    return sum(strength_mps2 >= full_mps2 for strength_mps2 in between.strengths_mps2) <= MAX_FULL_STEPS_WITHIN_TURN


def match_tug(rise: TransitionSpan, pieces: Sequence[TurnSpan] | None, steps: Steps, sit: TransitionSpan) -> TugSpan:
    """Raises `Unfit`. With no gyroscope `pieces` is None, and any walk between a rise and a sit passes."""
    if sit.stop - rise.start < MIN_LENGTH:
        raise Unfit(f"the wearer sat down again after only {(sit.stop - rise.start) / RATE_HZ:.1f} s")
    if len(steps) < MIN_STEPS:
        raise Unfit(f"no walk between the rise and the sit: {len(steps)} steps were found, and {MIN_STEPS} are needed")
    edges: list[tuple[int | None, int | None] | tuple[int, int, float]]
    if pieces is None:
        edges = [(rise.stop, None), (None, None), (None, None), (None, None)]
    else:
        out, back = _two_turns(join_pieces(pieces, steps))
        if steps.start >= out.start:
            raise Unfit("no walk before the first turn")
        returned = max(back.start, out.stop)
        edges = [
            (rise.stop, out.start),
            (out.start, out.stop, out.angle_deg),
            (out.stop, returned),
            (returned, min(back.stop, sit.stop), back.angle_deg),
        ]
    edges = [(rise.start, rise.stop), *edges, (sit.start, sit.stop)]
    return TugSpan(rise.start, sit.stop, [Segment(name, *each) for name, each in zip(TUG_PHASES, edges, strict=True)])


def _two_turns(turns: list[TurnSpan]) -> tuple[TurnSpan, TurnSpan]:
    large = [turn for turn in turns if abs(turn.angle_deg) > MAX_VEER_DEG]
    angles = ", ".join(f"{abs(turn.angle_deg):.0f}°" for turn in large) or "none"
    if len(large) != 2 or not (
        U_TURN_DEG <= abs(large[0].angle_deg) <= MAX_TURN_DEG
        and MIN_LAST_TURN_DEG <= abs(large[1].angle_deg) <= MAX_TURN_DEG
    ):
        raise Unfit(f"two turns of about 180° are needed between the rise and the sit; found {angles}")
    return large[0], large[1]
