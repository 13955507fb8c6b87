from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.stamp import Stamp
from protocols.events import Quality
from protocols.samples import Stream
from protocols.topics import event_topic, status_topic


def event_of(sensor):
    return Quality(**Stamp(Stream(sensor, "lower_back"))(0, 0), problem="gap", message="")


@pytest.mark.parametrize(
    ("sensor", "level"),
    [("belt", "belt"), ("Zoë 2", "Zoë 2"), ("a/b", "a%2Fb"), ("+#", "%2B%23"), ("\0\n", "%00%0A"), ("4%2F", "4%252F")],
)
def test_event_topic(sensor, level):
    assert event_topic("hall", event_of(sensor)) == f"kinegate/hall/{level}/quality"


def test_status_topic():
    assert status_topic("hall/#") == "kinegate/hall%2F%23/status"


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_name_is_one_level_that_decodes_to_the_name(gateway, sensor):
    topic = event_topic(gateway, event_of(sensor))
    assert [unquote(level) for level in topic.split("/")] == ["kinegate", gateway, sensor, "quality"]
    assert topic.isprintable()
    assert not set(topic) & set("+#")
