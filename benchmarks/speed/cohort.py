"""A cohort of 300 people beside one of 30: python -m benchmarks cohort

Each person has one of `ipol`'s walks, scaled a little so that no two are alike to the cache. Their classes are made up.
"""

import io
import os
import tempfile
from contextlib import redirect_stderr
from functools import partial
from itertools import cycle
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks import recordings
from benchmarks.rows import NotMeasured
from benchmarks.speed.growth import LINEAR, SCALE, grown, least_cpu_s
from firmware_bridge.recorder import Recorder
from protocols import Readings
from protocols.recording import RecordingHeader
from trainer import run_study
from trainer.cohorts.load import choose, load_table, open_cohort
from trainer.cohorts.question import Question
from trainer.learn.held_out import HeldOut, figures

USUAL_PEOPLE, FEWEST_PEOPLE = 30, 16


def write_cohort(folder, people, walks):
    lines, random = ["person,file,placement,test,diagnosis,age,sex"], np.random.default_rng(people)
    for person, walk in zip(range(people), cycle(walks)):
        path = folder / f"{people}-{person}.kinegate"
        with Recorder(path, RecordingHeader(path.stem, "lower_back")) as recorder:
            recorder.write(Readings(walk.time_s, walk.values * random.normal(1, 0.01, 6)))
        about = f"{('control', 'pd')[person % 2]},{55 + person % 29},{'fm'[person // 2 % 2]}"
        lines.append(f"p{person},{path.name},lower_back,walk_u_turn,{about}")
    (cohort := folder / f"{people}.csv").write_text("\n".join(lines))
    return cohort


def check(path):
    cohort, problems = open_cohort(path)
    choose(path, cohort, Question(), problems)


def tabulate(path):
    assert len(load_table(path, None, jobs=1).labels) > 0.8 * int(path.stem), "too few of the trials fit their test"


def study(path):
    run_study("diagnosis", path, path.with_suffix(""), quick=True, jobs=1)


def intervals(people):
    y, probability = np.arange(people) % 2, np.random.default_rng(0).random(people)
    figures(HeldOut.of(np.column_stack((1 - probability, probability)), 0.5, y, np.arange(people)))


def measure(_):
    try:
        walks = [recordings.readings(case) for case in recordings.cases("ipol")]
    except FileNotFoundError as missing:
        raise NotMeasured(f"it {missing}") from None
    jobs = (
        ("reading and checks", check),
        ("features", tabulate),
        ("features, cached", tabulate),
        ("quick study", study),
    )
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, KINEGATE_HOME=home):
        sizes = FEWEST_PEOPLE, USUAL_PEOPLE, SCALE * USUAL_PEOPLE
        warm_up, *cohorts = (write_cohort(Path(home), people, walks) for people in sizes)
        with redirect_stderr(io.StringIO()):
            study(warm_up)
            times_s = [[least_cpu_s(partial(job, cohort), 1) for cohort in cohorts] for _, job in jobs]
    for (name, _), pair_s in zip(jobs, times_s, strict=True):
        yield grown(f"{SCALE * USUAL_PEOPLE} people: {name}", f"{USUAL_PEOPLE} people", *pair_s, LINEAR)
    many = SCALE * USUAL_PEOPLE
    pair_s = (least_cpu_s(partial(intervals, people), 2) for people in (many, SCALE * many))
    # The jackknife leaves each person out in turn, so the resamples themselves grow from 2,300 to 5,000.
    yield grown(f"{SCALE * many:,} people: intervals of an estimate", f"{many} people", *pair_s, 2 * LINEAR)
