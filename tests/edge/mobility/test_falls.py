"""Falls and their outcomes: on a few acted falls, and on made-up mishaps that are not falls."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from edge.detector import Detector, StreamContext
from edge.mobility.activity.log import ActivityLog
from edge.mobility.falls.detector import FallDetector
from edge.mobility.falls.outcome import FallOutcomeDetector
from edge.mobility.falls.parameters import FallParameters
from edge.models.model import load_model
from edge.pipeline.pipeline import Pipeline
from edge.pipeline.scheduler import detect, resampled
from edge.stamp import Stamp
from edge.web.payloads import event_payload
from edge.wording.text import FALL_NOTICE
from protocols import Fall, FallOutcome, Readings
from protocols.samples import GRAVITY_MPS2, RATE_HZ, Stream
from tests.rigs import accidents
from tests.rigs.streams import events_of, everyday, only, recording

FALLS = [
    ("sisfall-all", "F01_SA01_R01", "lower_back"),  # A slip while walking.
    ("sisfall-all", "F05_SA01_R01", "lower_back"),  # A trip while jogging.
    ("sisfall-all", "F08_SA01_R01", "lower_back"),  # While getting up.
    ("sisfall-all", "F14_SA01_R01", "lower_back"),  # Backwards from a seat.
    ("mobifall", "FKL_10_1", "pocket"),  # Onto the knees first.
    ("mobifall", "SDL_10_1", "pocket"),
]
NOT_FALLS = [
    *(("sisfall-all", f"D{number}_SA01_R01", "lower_back") for number in ("04", "11", "13", "18", "19")),
    *(("mobifall", name, "pocket") for name in ("JUM_10_1", "SCH_10_1", "CSI_10_1")),
]


def impact_s(readings):
    return readings.time_s[np.linalg.norm(readings.values[:, :3], axis=1).argmax()]


def part(readings, rows):
    return Readings(readings.time_s[rows].copy(), readings.values[rows].copy())


@pytest.mark.parametrize(("set_name", "name", "placement"), FALLS)
def test_a_fall_is_published_once_within_five_seconds_and_is_nothing_else(set_name, name, placement):
    readings, feed = everyday(set_name, name), Pipeline(Stream("test", placement, id="run"), [load_model("freeze")])
    published = [
        (readings.time_s[first : first + 10][-1], event)
        for first in range(0, len(readings.time_s), 10)
        for event in feed.push(part(readings, slice(first, first + 10)))
    ]
    ((at_s, fall),) = ((at_s, event) for at_s, event in published if event.type == "fall")
    assert fall.start_s < impact_s(readings) < fall.end_s < at_s < impact_s(readings) + 5
    assert fall.impact_s == pytest.approx(impact_s(readings), abs=0.011)
    assert fall.impact_mps2 == pytest.approx(np.linalg.norm(readings.values[:, :3], axis=1).max(), abs=0.1)

    events = [event for _, event in published] + feed.close()
    assert events == events_of(readings, placement, [load_model("freeze")])
    others = only(events, "turn", "sit_to_stand", "stand_to_sit", "walk", "freeze", "tug")
    assert [other for other in others if other.start_s < fall.end_s and other.end_s > fall.impact_s - 0.5] == []
    assert [(each.fall_id, each.outcome) for each in only(events, "fall_outcome")] == [(fall.id, "unknown")]


@pytest.mark.parametrize(("set_name", "name", "placement"), FALLS)
def test_a_poor_sensor_worn_askew_finds_it_too(set_name, name, placement):
    readings = part(everyday(set_name, name), slice(None, None, 5))
    turned_mps2 = Rotation.random(random_state=1).apply(readings.values[:, :3])
    readings.values[:, :3], readings.values[:, 3:] = turned_mps2.clip(-2 * GRAVITY_MPS2, 2 * GRAVITY_MPS2), np.nan
    assert len(only(events_of(readings, placement), "fall")) == 1


def test_a_link_that_drops_just_after_the_impact_gives_the_fall_at_once():
    readings, feed = everyday(*FALLS[0][:2]), Pipeline(Stream("test", "lower_back"))
    assert not only(feed.push(part(readings, readings.time_s < impact_s(readings) + 0.7)), "fall")
    fall, outcome = only(feed.report("disconnected", "The link dropped."), "fall", "fall_outcome")
    assert (outcome.fall_id, outcome.outcome, outcome.down_s) == (fall.id, "unknown", pytest.approx(0.7, abs=0.03))


@pytest.mark.parametrize(("set_name", "name", "placement"), NOT_FALLS)
def test_running_collapsing_into_a_chair_lying_down_stumbling_and_jumping_are_not_falls(set_name, name, placement):
    assert only(events_of(everyday(set_name, name), placement), "fall", "fall_outcome") == []


@pytest.mark.parametrize(
    ("mishap", "how"),
    [
        (accidents.dropped, {}),
        (accidents.dropped, {"spin_deg": 90, "onto": "sofa"}),
        (accidents.dropped, {"height_m": 0.5, "thrown_mps": 4, "spin_deg": 270}),
        (accidents.dropped, {"height_m": 0.3, "thrown_mps": 2, "onto": "sofa"}),
        (accidents.flop_onto_a_bed, {}),
        (accidents.put_on_a_table, {}),
        (accidents.pulled_from_a_pocket, {"duration_s": 0.5}),
    ],
)
def test_a_mishap_with_a_hard_peak_is_not_a_fall(mishap, how):
    readings = mishap(**how)
    assert np.linalg.norm(readings.values[:, :3], axis=1).max() > FallParameters().min_impact_mps2
    assert [only(events_of(readings, placement), "fall") for placement in ("lower_back", "pocket")] == [[], []]


def lying_on(duration_s, gap_s=(0, 0), unrest_mps2=0.05):
    """A slip at 7.2 s, after which the wearer stays as they landed."""
    fall, time_s = everyday(*FALLS[0][:2]), np.arange(duration_s * RATE_HZ) / RATE_HZ
    values = fall.values[-1] + np.random.default_rng(0).normal(0, unrest_mps2, (len(time_s), 6))
    values[:800] = fall.values[:800]
    return part(Readings(time_s, values), (time_s < gap_s[0]) | (time_s >= gap_s[1]))


def with_activities(readings, activities, **parameters):
    """The falls and outcomes, when each activity is known 3 s after the time at which it begins."""

    class Told(Detector):
        def update(self, earlier, *, final):
            start_s = max((start_s for start_s in activities if (start_s + 3) * RATE_HZ <= self.ring.stop), default=0)
            self.run.context.across_gaps(ActivityLog).add(start_s * RATE_HZ, activities[start_s])
            return []

    context = StreamContext(Stamp(Stream("test", "lower_back")), parameters=[FallParameters(**parameters)])
    kinds = FallDetector, Told, FallOutcomeDetector
    findings = detect(resampled([readings]), context, lambda run: [kind(run) for kind in kinds])
    return [each for each in findings if isinstance(each, Fall | FallOutcome)]


@pytest.mark.parametrize(
    ("activities", "gap_s", "expected"),
    [
        ({7: "lying", 20: "standing"}, (0, 0), [("back_on_feet", 20)]),
        ({7: "lying", 15: "sitting", 60: "walking"}, (0, 0), [("still_down", 37), ("back_on_feet", 60)]),
        ({}, (0, 0), [("still_down", 37)]),  # The walk before the fall is only taken to go on.
        ({7: "lying", 60: "standing"}, (15, 25), [("still_down", 37), ("back_on_feet", 60)]),
        ({7: "lying", 50: "walking"}, (15, 50), [("back_on_feet", 50)]),
        ({7: "lying"}, (15, 50), [("still_down", 60)]),
        ({7: "lying", 50: "not_worn"}, (0, 0), [("still_down", 37), ("not_worn", 53)]),
    ],
)
def test_the_outcomes_follow_the_activity(activities, gap_s, expected):
    fall, *outcomes = with_activities(lying_on(70, gap_s), {0: "walking"} | activities)
    assert fall.activity_before == "walking"
    assert [(each.outcome, each.end_s) for each in outcomes] == [(o, pytest.approx(s, abs=0.5)) for o, s in expected]
    for each in outcomes:
        assert (each.fall_id, each.down_s) == (fall.id, pytest.approx(each.end_s - fall.impact_s))


def test_a_gap_is_no_news_and_the_end_of_the_recording_is():
    outcomes = only(events_of(lying_on(45, (12, 14))), "fall_outcome")
    assert [(each.outcome, round(each.down_s)) for each in outcomes] == [("still_down", 30), ("unknown", 38)]


def test_the_page_gives_both_a_card_and_cautions_once():
    fall, outcome = map(event_payload, with_activities(lying_on(30), {0: "walking", 7: "lying", 20: "standing"}))
    assert (fall["band"], fall["card"].notice) == ("Fall", FALL_NOTICE)
    assert (outcome["band"], outcome["card"].headline, outcome["card"].notice) == ("After a fall", "Back on feet", None)


def test_a_hard_sit_that_ends_a_recording_from_a_pocket_is_still_a_tug():
    assert [event.type for event in only(events_of(recording("pocket-tug", "s15_04_sp"), "pocket"), "fall", "tug")] == [
        "tug"
    ]


def test_a_sensor_that_nobody_wears_cannot_fall():
    assert with_activities(lying_on(20), {0: "not_worn"}) == []


def test_the_pause_and_the_wait_can_be_set():
    restless = lying_on(30, unrest_mps2=1.0)
    assert with_activities(restless, {0: "walking"}) == []
    _, outcome = with_activities(restless, {0: "walking"}, max_rest_mps2=2.5, still_down_after_s=10)
    assert (outcome.outcome, outcome.down_s) == ("still_down", 10)
