import pytest

from edge.cli.output import event_lines
from edge.stamp import Stamp
from protocols.events import Comparison, Phase, Stance, Trial, Turn, Walk
from protocols.samples import Stream


def words(event_class, simulated=False, **fields):
    """The lines of an event whose other measures are unknown."""
    header = Stamp(Stream("belt", "lower_back", simulated=simulated))(100, 250)
    unknown = {name: None for name, field in event_class.model_fields.items() if field.is_required()}
    lines = [" ".join(line.split()) for line in event_lines(event_class.model_construct(**unknown | header | fields))]
    return [line.removeprefix("1.00 s 2.50 s ") for line in lines]


@pytest.mark.parametrize(
    ("simulated", "angle_deg", "direction", "steps", "line"),
    [
        (False, -90.4, "right", 3, "turn 90° right, peak 120°/s, 3 steps"),
        (True, 90.4, None, None, "turn 90° in an unknown direction, peak 120°/s [simulated]"),
    ],
)
def test_a_turn(simulated, angle_deg, direction, steps, line):
    assert words(Turn, simulated, angle_deg=angle_deg, direction=direction, peak_rate_dps=120.2, steps=steps) == [line]


def test_what_is_unknown_is_left_out():
    assert words(Walk, cadence_spm=110.2) == ["walk 110 steps/min"]


def test_a_stance_gives_its_sway_and_its_doubt():
    stance = {"duration_s": 20.0, "sway_rms_mps2": 0.0612, "ellipse_area_m2ps4": 0.02}
    line = "stance 20.00 s, sway RMS 0.061 m/s², 95% ellipse 0.0200 m²/s⁴"
    assert words(Stance, seen_standing=True, **stance) == [line]
    assert words(Stance, seen_standing=False, **stance) == [f"{line}, may be seated"]


def test_a_trial_lists_its_segments_or_what_it_lacked():
    turn = Phase(name="turn", start_s=1.0, end_s=2.5, duration_s=1.5, angle_deg=-178.0)
    fits = words(Trial, test="walk_u_turn", missing=[], segments=[turn], measures={"steps": 12.0, "speed_mps": None})
    assert fits == ["trial walk_u_turn: 12 steps", "turn 1.50 s, 178°"]
    assert words(Trial, test="tug", missing=["no turn"], segments=[], measures={}) == [
        "trial does not fit tug: no turn"
    ]


@pytest.mark.parametrize(
    ("kind", "what", "value"),
    [
        ("difference", "difference of a, second less first", "+1.25 s"),
        ("dual_task_cost_pct", "dual-task cost of b over a", "+1.3%"),
        ("romberg_ratio", "Romberg ratio of b over a", "×1.25"),
    ],
)
def test_a_cost_or_a_ratio_does_not_keep_its_measures_unit(kind, what, value):
    (line,) = words(Comparison, kind=kind, tests=["a", "b"], measures={"duration_s": 1.25})
    assert line == f"comparison {what}: time {value}"
