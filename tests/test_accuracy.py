"""Holds every figure of `make accuracy` to its guard in benchmarks/accuracy/figures.py."""

from functools import cache

import pytest

from benchmarks.accuracy.figures import FIGURES, marks
from benchmarks.recordings import readings
from edge.models.defaults import DEFAULT_MODELS
from edge.models.model import load_model
from tests.rigs.recordings import cases
from tests.rigs.streams import events_of

ROWS = [pytest.param(name, figure, id=f"{name}-{figure.name}") for name in FIGURES for figure in FIGURES[name]]


@cache
def reached(set_name):
    models = [load_model(name) for name in DEFAULT_MODELS]
    found = [events_of(readings(case), case.placement, models, height_m=case.height_m) for case in cases(set_name)]
    return marks(set_name, [[event.model_dump(mode="json") for event in events] for events in found])


@pytest.mark.parametrize(("set_name", "figure"), ROWS)
def test_the_figure_holds(set_name, figure):
    value = reached(set_name)[figure.name]
    assert figure.meets(value, figure.guard), f"{figure.name} is {value}, and must be {figure.sign} {figure.guard}"


def test_finding_nothing_meets_only_the_figures_that_count_false_events():
    met = set()
    for set_name, figures in FIGURES.items():
        values = marks(set_name, [[] for _ in cases(set_name)])
        met |= {figure.name for figure in figures if figure.meets(values[figure.name], figure.guard)}
    assert met == {"no_false_tug", "bend_ignored"}
