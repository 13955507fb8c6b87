from pathlib import Path
from typing import get_args

import pytest

from protocols.clinical import TESTS
from protocols.events import (
    Asymmetry,
    Comparison,
    HandTask,
    Influence,
    Phase,
    Problem,
    RestTremor,
    Score,
    Transition,
    Trial,
    Tug,
    Turn,
)
from protocols.events.base import BaseEvent

DOCS = Path(__file__).parents[2] / "docs"


def fields(*models):
    return {name for model in models for name in model.model_fields} - set(BaseEvent.model_fields)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("reference/measures.md", fields(Turn, Transition, Tug, Phase) | set(get_args(Problem))),
        ("tests.md", fields(Trial, Comparison) | set(TESTS)),
        ("reference/measures.md", fields(HandTask, RestTremor, Asymmetry)),
        ("reference/models.md", fields(Score, Influence)),
    ],
)
def test_the_manual_defines_every_name(page, names):
    text = (DOCS / page).read_text("utf-8")
    assert {name for name in names if f"`{name}`" not in text} == set()
