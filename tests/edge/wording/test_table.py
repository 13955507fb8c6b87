"""The table covers every event, and its numbers and names read well."""

import subprocess
import sys

import pytest

from edge.clinical.change import load_changes
from edge.outcomes.trends import trends_of
from edge.web.payloads import event_payload, event_types_payload, trends_payload
from edge.wording.events import EVENT_STYLES
from edge.wording.measures import format_number, format_significant, measure
from edge.wording.text import summary
from protocols.events import EVENT_TYPES, BaseEvent, HandTask, RestTremor, Stance, Walk
from tests.rigs.days import changes_in, day, declining, header, tug


def test_every_type_of_event_has_a_row_and_a_choice_in_the_history():
    assert EVENT_STYLES.keys() == EVENT_TYPES.keys()
    assert {kind for choice in event_types_payload()["filters"] for kind in choice["types"]} == EVENT_TYPES.keys()


def test_every_event_class_is_in_the_union():
    classes = {each for each in BaseEvent.__subclasses__() if each.__module__.startswith("protocols.")}
    assert classes == set(EVENT_TYPES.values())


@pytest.mark.parametrize("kind", EVENT_TYPES)
def test_a_row_names_only_fields_that_its_event_has(kind):
    style, fields = EVENT_STYLES[kind], {*EVENT_TYPES[kind].model_fields, "duration_s"}
    if kind in ("trial", "comparison", "asymmetry"):  # These hold other events' measures by name.
        fields |= {name for each in (Walk, Stance, HandTask) for name in each.model_fields}
        fields |= {"turn_duration_s", "turn_peak_turn_rate_dps"}
    named = {*style.measures, style.headline, *(entity.field for entity in style.entities or ())}
    assert named - fields <= {None}


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (1.005, 2, "1.01"),
        (-1.005, 2, "-1.01"),
        (2.5, 0, "3"),
        (-0.001, 2, "0.00"),
        (12345.6, 0, "12,346"),
        (40, None, "40"),
        (40.5, None, "40.5"),
        (1e-7, None, "0"),
        (1e30, 0, "1" + ",000" * 10),
    ],
)
def test_a_number_is_rounded_as_it_is_written(value, decimals, text):
    assert format_number(value, decimals) == text


def test_a_sign_and_significant_figures():
    assert [format_number(value, 2, signed=True) for value in (0.125, 0.001, -0.125)] == ["+0.13", "0.00", "-0.13"]
    assert [format_significant(value) for value in (1.005, 1234.5, 0.5, -0.0)] == ["1.01", "1230", "0.5", "0"]


@pytest.mark.parametrize(
    ("name", "value", "label", "text", "phrase"),
    [
        ("impact_speed_mps", 1.234, "Impact speed", "1.23 m/s", "impact speed 1.23 m/s"),
        ("falls_per_h", 0.25, "Falls", "0.3 per hour", "falls 0.3 per hour"),
        ("rms_tilt_deg", 3.0, "RMS tilt", "3°", "RMS tilt 3°"),
        ("arm_symmetry", 0.987, "Arm symmetry", "0.99", "arm symmetry 0.99"),
        ("outcome", "got_up", "Outcome", "Got up", "outcome got up"),
        ("confirmed", False, "Confirmed", "No", "not confirmed"),
        ("steps", 1, "Steps", "1", "1 step"),
        ("worn_s", 600.0, "Time worn", "10 min", "worn 10 min"),
        ("worn_s", 9000.0, "Time worn", "2.5 h", "worn 2.5 h"),
    ],
)
def test_a_measure_reads_well_with_a_row_or_without(name, value, label, text, phrase):
    shown = measure(name).format(value)
    assert (shown.label, shown.text, shown.phrase) == (label, text, phrase)


def test_a_card_and_the_line_beside_it_agree():
    payload = event_payload(tug("belt", 0).model_copy(update={"speed_mps": 1.005}))
    assert payload["card"].values[-1].text == "1.01 m/s"
    assert payload["text"].endswith("1.01 m/s")


def test_trends_are_rounded_for_the_page_and_keep_their_own_fields():
    trends = trends_of("P01", [day(0, speed_mps=1.005), day(1)], [], load_changes(), 14)
    payload = trends_payload(trends.model_copy(update={"today": day(2, worn_h=0.5, steps=1200, tremor_s=45)}))
    display = payload.pop("display")
    assert payload.keys() == dict(trends).keys()
    assert display["charts"][0]["points"] == [{"value": 1.005, "text": "1.01"}, None]
    assert [f"{each.label} {each.text}" for each in display["today"]] == [
        "Time worn 30 min",
        "Steps 1,200",
        "Rest tremor 45 s",
    ]


def test_a_change_names_its_measure_and_unit():
    change = changes_in(declining("P01"))[0].model_copy(update={"measure": "speed_mps", "baseline": 1, "recent": 0.705})
    assert event_payload(change)["text"] == f"Gait speed from 1.00 to 0.71 m/s, since {change.since}"


@pytest.mark.parametrize(
    ("measures", "line"),
    [
        ({"tremor_hz": 5.0, "tremor_constancy_pct": 80}, "rest, left: tremor 5.0 Hz, constancy 80%"),
        ({"tremor_constancy_pct": 0}, "rest, left: no tremor"),
        ({"probability": 0.9}, "rest, left (recognised, 0.90): tremor unknown"),
    ],
)
def test_a_hand_task_says_whether_there_was_tremor(measures, line):
    assert summary(HandTask(**header("watch", 0), task="rest", side="left", **measures)) == line


def test_only_an_episode_of_tremor_has_a_band_and_only_an_hour_its_shares():
    times = {"worn_s": 16, "rest_s": 16, "tremor_s": 16, "tremor_pct": 100, "tremor_of_rest_pct": 100}
    episode, hour = (event_payload(RestTremor(**header("watch", 0), period=p, **times)) for p in ("episode", "hour"))
    assert (episode["band"], episode["text"]) == ("Rest tremor", "Episode: for 16 s")
    assert (hour["band"], hour["text"]) == (None, "Hour: for 16 s, 100% of the time worn, 100% of rest")


def test_the_table_loads_nothing_heavy_and_nothing_of_the_running_half():
    script = "import sys, edge.wording.text; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "matplotlib"} & set(loaded)
    assert {name.split(".")[1] for name in loaded if name.startswith("edge.")} == {"wording"}
