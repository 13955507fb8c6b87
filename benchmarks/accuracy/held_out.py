"""Analyzes the sets that trained the activity model, with models that never saw the person or never saw the set."""

import hashlib
import json
import shutil
import tempfile
from pathlib import Path

import trainer
from benchmarks import recordings
from benchmarks.accuracy.score import analyze
from trainer.cohorts.cache import pipeline_digest
from trainer.studies.activity.study import HELD_OUT
from trainer.studies.activity.table import CREDITS

TRAINING_SETS = tuple(CREDITS)
CACHE = Path(__file__).parents[2] / "build" / "activity-study"
PEOPLE_LEFT_OUT, SET_LEFT_OUT = "people left out", "set left out"


def cached_study():
    """Returns the activity study's output, which is made again only if the pipeline or the study has changed."""
    digest = hashlib.sha256(pipeline_digest().encode())
    for source in sorted(Path(trainer.__file__).parent.glob("studies/activity/*.py")):
        digest.update(source.read_bytes())
    for name in TRAINING_SETS:
        digest.update(recordings.archive(name).read_bytes())
    stamp = CACHE / "digest"
    if not stamp.exists() or stamp.read_text() != digest.hexdigest():
        shutil.rmtree(CACHE, ignore_errors=True)
        with tempfile.TemporaryDirectory() as folder:
            for name in TRAINING_SETS:
                recordings.unpack(name, Path(folder))
            trainer.run_study("activity", folder, CACHE)
        stamp.write_text(digest.hexdigest())
    return CACHE


def models_for(study, left_out, set_name, cases):
    """Returns, for each recording, the folder of the study's model that was fitted without its wearer."""
    pattern = "fold-*" if left_out == PEOPLE_LEFT_OUT else set_name
    lists = sorted((study / HELD_OUT).glob(f"{pattern}/people.json"))
    by_person = {person: path.parent for path in lists for person in json.loads(path.read_text())}
    people = [f"{set_name}/{case.truth['person']}" for case in cases]
    if missing := [person for person in people if person not in by_person]:
        raise FileNotFoundError(
            f"{study / HELD_OUT / pattern} has no model that left out {missing[0]}; "
            "give the output of `kinegate-train run activity` on all the training sets"
        )
    return [by_person[person] for person in people]


def analyze_with(models, cases):
    """Returns each recording's events, as found with the model in the same place of `models`."""
    found = {}
    for model in dict.fromkeys(models):
        own = [case for case, each in zip(cases, models, strict=True) if each == model]
        found |= zip((case.name for case in own), analyze(own, "--model", model.resolve()), strict=True)
    return [found[case.name] for case in cases]
