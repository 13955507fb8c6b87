"""The slow end of a trial, which is done off the event loop: measure it, and keep it."""

import logging
from pathlib import Path
from typing import NamedTuple

from edge.daemon.guided.session import Session
from edge.daemon.guided.take import Take, misfit
from edge.storage.trials import keep_trial
from protocols.errors import KinegateError
from protocols.events import Event, Trial

log = logging.getLogger(__name__)


class Accepted(NamedTuple):
    trials: list[Trial]
    events: list[Event]
    outcome: str


def accept(folder: Path, session: Session, takes: list[Take]) -> Accepted:
    """Raises `KinegateError` if a recording does not fit after all. A full disk costs the recording, not the trial."""
    recordings = [take.recording() for take in takes]
    trials, events = [], []
    for take, readings in zip(takes, recordings, strict=True):
        trial, its_events = session.sitting.measure(take.stream, readings)
        if trial.missing:
            raise KinegateError(f"{trial.sensor}: {misfit(trial)}")
        trials.append(trial)
        events += its_events
    outcome = f"Done, in {trials[0].end_s - trials[0].start_s:.1f} s."
    for take, trial, readings in zip(takes, trials, recordings, strict=True):
        try:
            keep_trial(folder, session.command, take.stream, trial, readings)
        except KinegateError as error:
            log.error("%s", error)
            outcome = "Measured, but its recording could not be kept. The gateway's log says why."
    return Accepted(trials, events, outcome)
