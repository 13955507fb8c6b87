"""How each type of event is shown. A new type needs one row in `EVENT_STYLES`, and no change to any view."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from protocols.samples import ANYWHERE, ON_ARM, ON_BODY, Placement

# Dark enough for white lettering. No view relies on colour alone: the label is always beside it.
BLUE, GREEN, GREY, MAGENTA = "#1f6cb0", "#1b7a5a", "#5d6f7a", "#a23b84"
ORANGE, PURPLE, RED, TEAL = "#b25a00", "#7a4fa3", "#c0263c", "#0b6477"
MAROON = "#6b1020"

# The rows above the page's trace, from the top. Any other number adds a row. Movements also shade the signal.
ACTIVITY_LANE, SPAN_LANE, MOVEMENT_LANE = -1, 0, 1


class Entity(NamedTuple):
    """One field of an event, as a sensor in Home Assistant. Its unit and rounding are the measure's."""

    field: str
    name: str
    placements: tuple[Placement, ...] = ANYWHERE


@dataclass(frozen=True)
class EventStyle:
    label: str
    colour: str = GREY
    measures: tuple[str, ...] = ("duration_s",)
    """The fields that lead, in order: numbers, words or booleans. Every event has `duration_s`, from its span."""
    headline: str | None = None
    """A field whose word says which kind this event is. It comes before the measures, and names the event's band."""
    lane: int | None = MOVEMENT_LANE
    """Where its band lies above the page's trace. None for an event that is no stretch of the signal."""
    card: Literal["live", "history"] | None = None
    """Whether the page gives it a card as well as a line: in every view, or in all but Live."""
    filters: tuple[str, ...] = ()
    """The choices in the history's filter that include it. By default, one with its own label."""
    placements: tuple[Placement, ...] = ANYWHERE
    """The sensors for which Home Assistant shows it."""
    entities: tuple[Entity, ...] | None = None
    """By default, the headline and each leading measure."""
    is_of_person: bool = False
    """Whether its `sensor` is a person's name, as in a day."""


_RESULTS = "Tests and scores"  # The first choice in the table is the one that the history opens with.
_GAIT = ("steps", "cadence_spm", "speed_mps")
_SWAY = ("sway_rms_mps2", "sway_path_rate_mps3", "ellipse_area_m2ps4")
_TREMOR = ("tremor_hz", "tremor_amplitude_cm", "tremor_rotation_deg")
_STROKES = ("repetitions", "rate_hz", "amplitude_deg", "peak_speed_dps", "decrement_pct", "rhythm_cv_pct")
_HAND = (*_TREMOR, "tremor_constancy_pct", *_STROKES, "hesitations")
_TRIAL = ("duration_s", *_GAIT, "turn_duration_s", "turn_peak_turn_rate_dps", *_SWAY, *_HAND)
_TRANSITION = ("height_change_m", "trunk_range_deg")

# In the order of a plot's lanes and of the history's filter. In one lane of the trace, a later type is drawn on top.
EVENT_STYLES = {
    "tug": EventStyle(
        "Timed Up and Go",
        TEAL,
        ("duration_s", *_GAIT),
        lane=SPAN_LANE,
        card="live",
        filters=(_RESULTS, "Timed Up and Go"),
        placements=ON_BODY,
        entities=(Entity("duration_s", "Timed Up and Go"),),
    ),
    "trial": EventStyle("Test", GREY, _TRIAL, "test", lane=None, card="history", filters=(_RESULTS,), entities=()),
    "activity": EventStyle(
        "Activity",
        GREY,
        (),  # An event's span is only a part of the activity, so its duration would mislead.
        "activity",
        lane=ACTIVITY_LANE,
        placements=ON_BODY,
        entities=(Entity("activity", "Activity"),),
    ),
    "walk": EventStyle(
        "Walk",
        BLUE,
        _GAIT,
        filters=("Walks",),
        placements=ON_BODY,
        entities=(
            Entity("speed_mps", "Walking speed"),
            Entity("cadence_spm", "Cadence"),
            Entity("steps", "Steps in last walk"),
        ),
    ),
    "turn": EventStyle(
        "Turn",
        ORANGE,
        ("angle_deg", "peak_rate_dps", "steps"),
        filters=("Turns",),
        placements=ON_BODY,
        entities=(Entity("peak_rate_dps", "Peak turning rate"),),
    ),
    "sit_to_stand": EventStyle(
        "Rise",
        GREEN,
        _TRANSITION,
        filters=("Rises and sits",),
        placements=ON_BODY,
        entities=(Entity("duration_s", "Time to rise"),),
    ),
    "stand_to_sit": EventStyle("Sit", PURPLE, _TRANSITION, filters=("Rises and sits",), entities=()),
    "stance": EventStyle("Standing", GREY, ("duration_s", *_SWAY), lane=SPAN_LANE, entities=()),
    "freeze": EventStyle(
        "Freeze",
        RED,
        ("probability",),
        filters=("Freezing",),
        placements=ON_BODY,
        entities=(Entity("duration_s", "Last freeze"),),
    ),
    "fall_outcome": EventStyle(
        "After a fall",
        MAGENTA,
        ("down_s",),
        "outcome",
        lane=SPAN_LANE,
        card="live",
        filters=(_RESULTS, "Falls"),
        placements=ON_BODY,
        entities=(Entity("outcome", "Last fall's outcome"), Entity("down_s", "Time down after last fall")),
    ),
    "fall": EventStyle(
        "Fall",
        MAROON,
        ("impact_mps2", "tilt_deg", "activity_before"),
        card="live",
        filters=(_RESULTS, "Falls"),
        placements=ON_BODY,
        entities=(Entity("impact_mps2", "Last fall's impact"), Entity("activity_before", "Activity before last fall")),
    ),
    "hand_task": EventStyle(
        "Hand task",
        TEAL,
        _HAND,
        "task",
        card="live",
        filters=(_RESULTS, "Hands"),
        placements=ON_ARM,
        entities=(
            Entity("task", "Last hand task"),
            Entity("tremor_hz", "Tremor frequency"),
            Entity("tremor_amplitude_cm", "Tremor amplitude"),
        ),
    ),
    "rest_tremor": EventStyle(
        "Rest tremor",
        MAGENTA,
        ("tremor_s", "tremor_pct", "tremor_of_rest_pct", *_TREMOR),
        lane=SPAN_LANE,
        filters=("Hands",),
        placements=ON_ARM,
        entities=(Entity("tremor_hz", "Rest tremor frequency"),),
    ),
    "asymmetry": EventStyle(
        "Asymmetry",
        GREY,
        # These set two hands apart even when neither has a tremor.
        ("tremor_band_rms_dps", "tremor_band_rms_mps2", "rate_hz", "amplitude_deg"),
        "task",
        lane=None,
        filters=("Hands",),
        entities=(),
    ),
    "comparison": EventStyle(
        "Comparison", GREY, _TRIAL, lane=None, card="history", filters=("Comparisons",), entities=()
    ),
    # Not in Home Assistant, since a score needs its model's card beside it.
    "score": EventStyle("Score", GREY, (), lane=None, card="live", filters=(_RESULTS,), entities=()),
    "day": EventStyle(
        "Day",
        GREY,
        ("worn_s", "steps", "speed_mps", "turns", "rises", "freezes", "freezing_s", "tremor_s"),
        "date",
        lane=None,
        filters=("Days",),
        is_of_person=True,
        entities=(
            Entity("worn_s", "Last day's wear time"),
            Entity("steps", "Last day's steps", ON_BODY),
            Entity("speed_mps", "Last day's walking speed", ON_BODY),
            Entity("freezing_s", "Last day's freezing", ON_BODY),
            Entity("tremor_s", "Last day's tremor", ON_ARM),
        ),
    ),
    "change": EventStyle("Change", GREY, (), lane=None, filters=(_RESULTS, "Changes"), is_of_person=True, entities=()),
    "quality": EventStyle(
        "Sensor problem",
        GREY,
        (),
        "problem",
        lane=None,
        filters=("Sensor problems",),
        entities=(Entity("problem", "Last problem"),),
    ),
}


def phase_style(name: str) -> EventStyle:
    """The row of the movement that a test's phase is named after, as `walk_out` is after `walk`; else a test's."""
    return next(
        (style for kind, style in EVENT_STYLES.items() if f"{name}_".startswith(f"{kind}_")), EventStyle("Test")
    )
