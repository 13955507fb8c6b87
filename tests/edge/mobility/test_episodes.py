from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.mobility.freezing.episodes import EpisodeTracker
from edge.mobility.freezing.trembling import TremblingCheck
from edge.mobility.freezing.windows import Window

# A character for each second: trembling and sure, sure alone, unlikely, and outside the domain.
SECONDS = {"S": (0.9, True, None), "f": (0.9, False, None), ".": (0.0, False, None), "x": (0.0, False, "outside")}
UP, SIDEWAYS = (0.0, 0.0, 9.8), (9.8, 0.0, 0.0)
WALKING = [1.0, 1.0, 0.5, 0.5, 0.5, 0.01]
TREMBLING = [0.15, 0.3, 0.005, 0.005, 5.0, 0.01]


def spans_s(story):
    episodes, found = EpisodeTracker(0.5), []
    for second, character in enumerate(story):
        probability, trembling, outside = SECONDS[character]
        found += episodes.push(Window(100 * second, 100 * second + 100, None, trembling, outside), probability)
    return [(start // 100, stop // 100) for start, stop, _ in found + episodes.close()]


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        pytest.param("..ffSSff..", [(2, 8)], id="trembling confirms the whole episode"),
        pytest.param("..ffffff..", [], id="no trembling"),
        pytest.param("..fSfSff..", [], id="no sustained trembling"),
        pytest.param("SSS.SSS", [(0, 7)], id="one doubtful second is bridged"),
        pytest.param("SSSxSSS", [(0, 3), (4, 7)], id="an abstention is not"),
        pytest.param("SSS..ffff", [(0, 3)], id="each episode needs its own trembling"),
        pytest.param("S" * 70, [(0, 30), (30, 60), (60, 70)], id="a long one comes in parts"),
        pytest.param("f" * 500 + "SS", [(411, 501), (501, 502)], id="standing long before is left out"),
        pytest.param("SS" + "f" * 500, [(0, 30), (30, 60), (60, 90), (90, 92)], id="and long after"),
    ],
)
def test_windows_become_episodes(story, expected):
    assert spans_s(story) == expected


@given(st.text("SSf.x", max_size=200))
def test_episodes_are_in_order_and_never_cover_an_abstention(story):
    spans = spans_s(story)
    assert all(one[1] <= other[0] for one, other in pairwise(spans))
    assert all(start < stop and "x" not in story[start:stop] for start, stop in spans)


def test_trembling_counts_only_in_the_posture_last_walked_in():
    is_trembling = TremblingCheck()
    assert not is_trembling(TREMBLING, UP)
    assert not is_trembling(WALKING, UP)
    assert is_trembling(TREMBLING, UP)
    assert not is_trembling(TREMBLING, SIDEWAYS)
    is_trembling(WALKING, SIDEWAYS)  # The sensor has been put on another way.
    assert is_trembling(TREMBLING, SIDEWAYS)
