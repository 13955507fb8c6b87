"""A car, a washing machine and a charger are nobody's movement."""

from itertools import product

import pytest

import edge
from edge.outcomes.wear import WearDetector
from edge.pipeline.parameters import Parameters
from edge.pipeline.pipeline import Pipeline
from protocols import Readings
from protocols.samples import Stream
from tests.rigs.days_of_wear import joined, real
from tests.rigs.machines import MACHINES, shaken
from tests.rigs.streams import only

CARS = [name for name in MACHINES if name.startswith("car")]
HUMMING = [name for name in MACHINES if "washing" not in name]
SET_UPS = [("lower_back", True), ("lower_back", False), ("pocket", True), ("pocket", False)]
MOVEMENTS = ("walk", "turn", "freeze", "stance", "sit_to_stand", "stand_to_sit", "tug", "fall")


def events_of(readings, placement, not_worn_after_s=300):
    parameters = Parameters(activity={"not_worn_after_s": not_worn_after_s})
    pipeline = Pipeline(Stream("test", placement), [edge.load_model("freeze")], parameters=parameters)
    return pipeline.push(readings) + pipeline.close()


def activities(events, after_s=0):
    return [event.activity for event in only(events, "activity") if event.start_s >= after_s]


def worn_minutes(readings, placement):
    wear, minutes = WearDetector(placement), []
    for at in range(0, len(readings.time_s), 100):
        packet = Readings(readings.time_s[at : at + 100], readings.values[at : at + 100])
        minutes += wear.push(packet, 6000 + packet.time_s[-1])
    return {minute.number - 100 for minute in minutes + wear.end_minute() if minute.is_worn}


@pytest.mark.parametrize(("placement", "has_gyr"), SET_UPS)
@pytest.mark.parametrize("name", MACHINES)
def test_a_machine_gives_no_movement(name, placement, has_gyr):
    events = events_of(shaken(name, 240, has_gyr=has_gyr), placement)
    assert not only(events, *MOVEMENTS)
    assert set(activities(events)) == {"unknown"}


@pytest.mark.parametrize(("name", "has_gyr"), [*product(MACHINES, [False]), *product(HUMMING, [True])])
def test_a_sensor_on_a_machine_is_in_time_not_worn(name, has_gyr):
    assert activities(events_of(shaken(name, 240, has_gyr=has_gyr), "lower_back", 30))[-1] == "not_worn"


@pytest.mark.parametrize(("placement", "has_gyr"), SET_UPS[::3])
@pytest.mark.parametrize("name", MACHINES)
def test_a_sensor_taken_off_and_left_on_a_machine_is_in_time_not_worn(name, placement, has_gyr):
    events = events_of(joined(real("walking", 20), shaken(name, 240), has_gyr=has_gyr), placement, 30)
    assert only(events, "walk")
    assert not [event for event in only(events, *MOVEMENTS) if event.end_s > 26]
    assert activities(events)[-1] == "not_worn"


@pytest.mark.parametrize(("placement", "has_gyr"), SET_UPS[1:3])
@pytest.mark.parametrize("name", CARS)
def test_a_passenger_sits_and_then_walks_away(name, placement, has_gyr):
    ride = shaken(name, 400, is_worn=True, tilt_deg=80 if placement == "pocket" else 30)
    events = events_of(joined(real("walking", 20), ride, real("walking", 20), has_gyr=has_gyr), placement)
    assert not [event for event in only(events, *MOVEMENTS) if event.end_s > 26 and event.start_s < 420]
    assert {each.activity for each in only(events, "activity") if each.end_s > 60 and each.start_s < 415} == {"sitting"}
    assert only(events, "walk")[-1].start_s == pytest.approx(426, abs=4)


@pytest.mark.parametrize(("placement", "has_gyr"), [("lower_back", True), ("pocket", False), ("wrist", True)])
@pytest.mark.parametrize("name", MACHINES)
def test_wear_time_ends_when_the_sensor_is_left_on_a_machine(name, placement, has_gyr):
    readings = joined(real("walking", 20), shaken(name, 240), has_gyr=has_gyr)
    assert worn_minutes(readings, placement) == {0}


@pytest.mark.parametrize("name", CARS)
def test_a_passenger_who_shifts_in_the_seat_wears_the_sensor(name):
    assert len(worn_minutes(shaken(name, 600, is_worn=True), "lower_back")) >= 9


def test_a_ride_between_two_walks_is_worn_even_without_a_gyroscope():
    ride = shaken("car in town", 314, is_worn=True, tilt_deg=30)
    readings = joined(real("walking", 20), ride, real("walking", 20), has_gyr=False)
    assert worn_minutes(readings, "lower_back") == set(range(6))
