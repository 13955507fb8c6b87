from dataclasses import dataclass, fields

import pytest

from edge.outcomes.quarters import Key, Minutes, Quarter, Total, merge_rules
from edge.storage.days_db import open_days


def test_a_minute_counts_once_and_all_else_adds_up():
    ones = Quarter(**{field.name: 1 for field in fields(Quarter)})
    twice = ones + ones
    once = {field.name for field in fields(Quarter) if getattr(twice, field.name) == 1}
    assert once == {field.name for field in fields(Quarter) if field.type == Minutes}
    assert (twice.worn, twice.turns) == (1, 2)


def test_a_new_field_must_say_how_it_merges():
    @dataclass
    class Stated:
        falls: Total = 0

    @dataclass
    class Unstated:
        falls: int = 0

    assert merge_rules(Stated)["falls"](1, 1) == 2
    with pytest.raises(TypeError, match=r"Unstated\.falls does not say how it merges"):
        merge_rules(Unstated)


def test_stored_rows_of_one_quarter_merge(tmp_path):
    key = Key("P01", "belt", "lower_back", 7)
    with open_days(tmp_path / "days.sqlite", create=True) as database:
        for text in ('{"heard": 3, "worn": 1, "steps": 20.0}', '{"heard": 6, "steps": 1.0, "turns": 1.0}'):
            database._sql.execute("INSERT INTO quarters VALUES (?, ?, ?, ?, ?)", [*key, text])
        assert database.quarters() == {key: Quarter(heard=7, worn=1, steps=21, turns=1)}
