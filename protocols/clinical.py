"""The named clinical tests, as data.

Those of mobility follow Khalil et al. 2024 and Voisard et al. 2025; those of the hand, MDS-UPDRS part III and PADS
(Varghese et al. 2024).
"""

from dataclasses import dataclass
from typing import Literal

from protocols.errors import KinegateError
from protocols.samples import ON_ARM, Placement

TUG_PHASES = ("sit_to_stand", "walk_out", "turn", "walk_back", "turn_to_sit", "stand_to_sit")


@dataclass(frozen=True)
class ClinicalTest:
    name: str
    kind: Literal["tug", "laps", "timed_walk", "stand", "hand"]
    """How a recording is divided. In `laps`, walks and U-turns alternate."""
    segments: tuple[str, ...]
    instructions: str
    duration_s: float | None = None
    """How long the wearer is asked to keep it up."""


@dataclass(frozen=True)
class Pairing:
    """Two tests that differ in one thing, and the name of the comparison that isolates it."""

    kind: Literal["dual_task_cost_pct", "romberg_ratio"]
    plain: str
    harder: str


_GET_UP_AND_GO = "Rise from the chair, walk to the line, turn, walk back and sit down"
_STAND = "Stand still for 20 seconds, with your feet shoulder-width apart and your eyes"

HAND_TESTS = {
    name: ClinicalTest(name, "hand", (), instructions, 10.0)
    for name, instructions in {
        "rest": "Sit with your forearms and hands resting, and relax.",  # Item 3.17
        "outstretched": "Hold your arms straight out in front, palms down and fingers apart.",  # Item 3.15
        "finger_nose": "Reach out with your index finger, then touch your nose, again and again.",  # Item 3.16
        "hand_movement": "Make a fist and open it wide, again and again, as fast as you can.",  # Item 3.5
        "pronation": "Hold your arm out, and turn the palm up and down as fast and as far as you can.",  # Item 3.6
        "tapping": "Tap your index finger on your thumb, as fast and as wide as you can.",  # Item 3.4
        "rest_counting": "Sit with your forearms and hands resting, and count back from 100 by sevens.",
        "hold_weight": "Hold your arms straight out, with a 1 kg weight in each hand.",
        "drink": "Pick up an empty glass, lift it as if to drink, put it down, and keep still.",
        "cross_arms": "Cross your arms, and keep them crossed.",
        "entrainment": "Hold your arms straight out, and tap a foot in time with the examiner.",
    }.items()
}
ONCE_HAND_TESTS = ("drink", "cross_arms")  # The stillness after the one movement is part of the task.
MOVING_HAND_TESTS = ("finger_nose", "hand_movement", "pronation", "tapping", *ONCE_HAND_TESTS)  # Others hold still.

TESTS = {
    test.name: test
    for test in (
        ClinicalTest("tug", "tug", TUG_PHASES, f"{_GET_UP_AND_GO}."),
        ClinicalTest("cognitive_tug", "tug", TUG_PHASES, f"{_GET_UP_AND_GO}, counting back from 100 by threes."),
        ClinicalTest(
            "walk_32ft",
            "laps",
            ("walk_1", "turn_1", "walk_2", "turn_2", "walk_3", "turn_3", "walk_4"),
            "Walk to the line 8 feet (2.4 m) away and back, twice, without stopping.",
        ),
        ClinicalTest(
            "walk_u_turn",
            "laps",
            ("walk_out", "turn", "walk_back"),
            "Walk to the line 10 m away, turn, walk back and stop.",
        ),
        ClinicalTest("stand_eyes_open", "stand", ("stance",), f"{_STAND} open.", 20.0),
        ClinicalTest("stand_eyes_closed", "stand", ("stance",), f"{_STAND} closed.", 20.0),
        ClinicalTest("walk_30s", "timed_walk", ("walk",), "Walk for 30 seconds, turning where you need to.", 30.0),
        *HAND_TESTS.values(),
    )
}

_TUGS = ("tug", "tug", "cognitive_tug", "cognitive_tug")
BATTERIES = {
    "mobility": ("walk_32ft", "stand_eyes_open", "stand_eyes_closed", *_TUGS),  # Khalil's five tasks.
    # The tasks of PADS, which the shipped models of the hand were trained on.
    "hands": (
        "rest",
        "rest_counting",
        "outstretched",
        "hold_weight",
        "drink",
        "cross_arms",
        "finger_nose",
        "entrainment",
    ),
}

TITLES = {
    "mobility": "Mobility battery",
    "hands": "Hand battery",
    "tug": "Timed Up and Go",
    "cognitive_tug": "Timed Up and Go, counting",
    "walk_32ft": "32-foot walk",
    "walk_u_turn": "10 m walk and back",
    "stand_eyes_open": "Standing, eyes open",
    "stand_eyes_closed": "Standing, eyes closed",
    "walk_30s": "30-second walk",
    "rest": "Hands at rest",
    "outstretched": "Arms outstretched",
    "finger_nose": "Finger to nose",
    "hand_movement": "Opening and closing the hand",
    "pronation": "Turning the palm",
    "tapping": "Finger tapping",
    "rest_counting": "Hands at rest, counting",
    "hold_weight": "Holding a weight",
    "drink": "Lifting a glass",
    "cross_arms": "Crossing the arms",
    "entrainment": "Arms outstretched, tapping a foot",
}

PAIRINGS = (
    Pairing("dual_task_cost_pct", "tug", "cognitive_tug"),
    Pairing("romberg_ratio", "stand_eyes_open", "stand_eyes_closed"),
)


def clinical_test(name: str) -> ClinicalTest:
    if name not in TESTS:
        raise KinegateError(f"{name!r} is not a test: give one of {', '.join(TESTS)}")
    return TESTS[name]


def misplacement(test: str | None, placement: Placement) -> str | None:
    """Why a sensor worn there cannot measure that test, if it cannot."""
    if test is None or (test in HAND_TESTS) == (placement in ON_ARM):
        return None
    kind, places = ("the hand", "wrist or hand") if test in HAND_TESTS else ("mobility", "lower_back or pocket")
    return f"{test} is a test of {kind}, so the sensor must be worn at {places}, not {placement}"
