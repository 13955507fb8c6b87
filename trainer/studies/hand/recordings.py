"""A cohort's hand tasks with the paper's features: a row for each recording, and a row for each person."""

from dataclasses import dataclass, replace
from pathlib import Path

from edge.features.hand.paper import paper_feature_names, sensor_features
from firmware_bridge.files import read_file
from protocols.clinical import HAND_TESTS
from protocols.errors import KinegateError
from protocols.events import Trial
from protocols.manifest import TrialDomain
from trainer.cohorts.agreement import HAND_SCORE
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.load import choose, open_cohort
from trainer.cohorts.magnetometer import read_magnetometer
from trainer.cohorts.problems import refuse, some
from trainer.cohorts.question import Question, Selection, outcome_of
from trainer.cohorts.table import Table
from trainer.cohorts.tabulate import measure_rows, tabulate
from trainer.studies.plan import Plan
from trainer.studies.recipe.recordings import quick_subset, table_by_trial

SCORES = range(5)  # Of an item of the MDS-UPDRS.


@dataclass(frozen=True, eq=False)
class Recordings:
    each: Table
    """A row for each trial, with columns such as `gyr_norm.paper_rms_1`. `about` adds `file`, `test` and `side`."""
    people: Table
    """A row for each person, as a gateway would gather it."""

    @property
    def are_scored(self) -> bool:
        """Whether the outcome is a score of each recording, and not a class of people."""
        return not self.each.classes


def load(data: Path, plan: Plan, jobs: int, *, quick: bool = False, domain: TrialDomain | None = None) -> Recordings:
    """Measures a cohort's hand tasks.

    With a model's `domain` they are for evaluating it, and the outcome is a score.
    """
    cohort, problems = open_cohort(data)
    outcome = plan.outcome or (HAND_SCORE if HAND_SCORE in cohort.rows else cohort.outcome)
    positive = None if plan.positive is None else str(plan.positive)
    question = Question(outcome, plan.where, positive, not domain, plan.severity, "classes")
    if domain or plan.score_as or outcome_of(cohort.rows, question) == HAND_SCORE:
        question = replace(question, kind="number", positive=None)
    selection = choose(data, cohort, question, problems)
    _check(data, cohort, selection)
    selection = quick_subset(cohort, selection) if quick else selection
    measured = measure_rows(cohort, selection, jobs=jobs, only=domain.sensors if domain else (), domain=domain)
    names = paper_feature_names()
    for index, result in measured.items():
        path = cohort.folder / cohort.rows["file"][index] if cohort.read is read_file and not cohort.part else None
        result.trials = [_with_papers_features(trial, names, None if domain else path) for trial in result.trials]
    people = tabulate(data, cohort, selection, jobs=jobs, for_training=not domain, domain=domain, measured=measured)
    return Recordings(table_by_trial(cohort, selection, measured, people, keep_unused=bool(domain)), people)


def _check(data: Path, cohort: Cohort, selection: Selection) -> None:
    if others := set(cohort.rows["test"][selection.labels.index]) - HAND_TESTS.keys():
        raise KinegateError(f"{data} has the tests {some(sorted(others))}; this study takes {', '.join(HAND_TESTS)}")
    wrong = {} if selection.classes else selection.labels[~selection.labels.isin(SCORES)]
    file = cohort.rows["file"]
    refuse(data, [f"{selection.outcome} of {file[i]} is {x:g}; give 0, 1, 2, 3 or 4" for i, x in wrong.items()])


def _with_papers_features(trial: Trial, names: list[str], path: Path | None) -> Trial:
    features = {name: (trial.features or {}).get(name) for name in names}
    if path and (field_ut := read_magnetometer(path, trial.start_s, trial.end_s)) is not None:
        features |= sensor_features("mag", field_ut)
    return trial.model_copy(update={"features": features, "measures": {}})
