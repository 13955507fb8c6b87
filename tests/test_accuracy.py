"""Holds each laboratory figure of `make accuracy` to its guard, and a few everyday recordings to theirs."""

from fnmatch import fnmatch
from functools import cache

import pytest

from benchmarks.accuracy import everyday
from benchmarks.accuracy.figures import FIGURES, Figure, marks
from benchmarks.recordings import readings
from edge.models.defaults import DEFAULT_MODELS
from edge.models.model import load_model
from tests.rigs.recordings import cases, everyday_cases
from tests.rigs.streams import events_of

ROWS = [pytest.param(name, figure, id=f"{name}-{figure.name}") for name in FIGURES for figure in FIGURES[name]]

# A set, a pattern for the names of a few recordings, and their guards. The shipped activity model was fitted on the
# first three sets, so these catch a regression and estimate nothing.
EVERYDAY_GUARDS = {
    ("harth", "S038"): {"activity_right": 0.9, "walking_f1": 0.95, "false_steps_per_h": 150, "false_falls_per_h": 0},
    ("har70", "501"): {"activity_right": 0.88, "lying_f1": 0.93, "walking_f1": 0.95, "stance_while_down": 0.1},
    ("dsads", "*_p1"): {"walking_covered": 0.96, "false_steps_per_h": 150, "false_transitions_per_h": 4},
    ("mobifall", "*_2_1"): {"walking_covered": 0.85, "fall_found": 1, "recordings_with_false_fall": 0},
}


def events_in(recordings):
    models = [load_model(name) for name in DEFAULT_MODELS]
    found = [events_of(readings(case), case.placement, models, height_m=case.height_m) for case in recordings]
    return [[event.model_dump(mode="json") for event in events] for events in found]


@cache
def reached(set_name):
    return marks(set_name, events_in(cases(set_name)))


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


@pytest.mark.parametrize(("set_name", "pattern"), EVERYDAY_GUARDS)
def test_a_few_everyday_recordings_hold(set_name, pattern):
    chosen = [case for name, case in everyday_cases(set_name).items() if fnmatch(name, pattern)]
    values, guards = everyday.figures(chosen, events_in(chosen)), EVERYDAY_GUARDS[set_name, pattern]
    assert {name: values[name] for name in guards if not Figure(name, None).meets(values[name], guards[name])} == {}
