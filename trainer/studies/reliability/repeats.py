"""Which of a table's columns measure the same thing twice: two trials of a test, or the two halves of a walk."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from edge.models.trial_features import MEASURES, NUMBERED, WHOLE, describe
from protocols.change import change_key
from protocols.clinical import TESTS
from protocols.samples import Floats
from trainer.cohorts.table import Table
from trainer.studies.reliability.cohort import SECOND

DURATION = "duration_s"
# Steps are not among them: a count of a dozen is too coarse for a limit drawn from a normal curve.
HEADLINES = {
    DURATION: "Total time (s)",
    "speed_mps": "Gait speed (m/s)",
    "cadence_spm": "Cadence (steps/min)",
    "step_length_m": "Step length (m)",
    "stride_time_s": "Stride time (s)",
    "turn_duration_s": "Turn time (s)",
    "turn_mean_rate_dps": "Mean turn rate (°/s)",
    "turn_peak_turn_rate_dps": "Peak turn rate (°/s)",
    "sit_to_stand_duration_s": "Rise time (s)",
    "stand_to_sit_duration_s": "Sitting-down time (s)",
}
# Of each test, the name of a part, and the segment that plays it in each half. The middle turn is in neither.
HALVES = {
    "walk_32ft": {"walk_out": ("walk_1", "walk_3"), "turn": ("turn_1", "turn_3"), "walk_back": ("walk_2", "walk_4")},
    "walk_u_turn": {"walk": ("walk_out", "walk_back")},
}
# What the paper takes of each subtask's signal, beyond the gateway's measures.
_CHANNELS = ("acc_v", "acc_ap")
_FEATURES = ("regularity", "period_s", "peak_frequency_hz", "peak_power", "bandwidth_hz", "range", "sd", "median")


@dataclass(frozen=True, eq=False)
class Repeat:
    test: str | None
    """None for a user's own columns."""
    columns: dict[str, tuple[str, str]]
    """Each measure's two columns."""
    of_halves: bool = False

    @property
    def name(self) -> str:
        return (self.test or "trials") + " halves" * self.of_halves

    @property
    def headlines(self) -> list[str]:
        """The measures that get a detectable change."""
        if self.test is None:
            return list(self.columns)
        if TESTS[self.test].kind == "stand":  # Its length is set by the examiner, and no sway measure leads.
            return [name for name in self.columns if "." not in name and name != DURATION]
        timed = TESTS[self.test].duration_s is not None
        known = [name for name in HEADLINES if name in self.columns and not (timed and name == DURATION)]
        return known or list(self.columns)

    def key(self, measure: str) -> str:
        return change_key(self.test, measure) if self.test else measure

    def of_trial(self, place: int) -> list[str]:
        return [pair[place] for pair in self.columns.values()]

    def values(self, table: Table, measure: str) -> Floats:
        return np.asarray(table.features[list(self.columns[measure])], float)


def find_repeats(table: Table) -> tuple[Table, list[Repeat]]:
    """Returns the table, with the total time of each half added, and the repeats that it holds."""
    table = replace(table, features=pd.concat([table.features, _half_durations(table.features)], axis=1))
    known = dict.fromkeys(table.features.dropna(axis=1, how="all"))
    own = {name: (name, name + SECOND) for name in known}
    repeats = [Repeat(None, own)]
    for test in TESTS:
        measures = {_measure(name): name for name in known if name.startswith(f"{test}.{NUMBERED[0]}.")}
        first = {measure: name for measure, name in measures.items() if measure}
        repeats.append(Repeat(test, {key: (name, name.replace(".1.", ".2.", 1)) for key, name in first.items()}))
        halves = {DURATION: (_half(test, 0), _half(test, 1))} | {
            measure.replace(one, part, 1): (name, first.get(measure.replace(one, other, 1), ""))
            for part, (one, other) in HALVES.get(test, {}).items()
            for measure, name in first.items()
            if measure.startswith((f"{one}_", f"{one}."))
        }
        repeats.append(Repeat(test, halves, of_halves=True))
    for repeat in repeats:
        for measure in [name for name, pair in repeat.columns.items() if not all(each in known for each in pair)]:
            del repeat.columns[measure]
    return table, [repeat for repeat in repeats if repeat.columns]


def _measure(column: str) -> str | None:
    name = describe(column)
    if name.segment == MEASURES:
        return name.feature
    is_papers = name.segment != WHOLE and name.channel in _CHANNELS and name.feature in _FEATURES
    return f"{name.segment}.{name.channel}.{name.feature}" if is_papers else None


def _half(test: str, place: int) -> str:
    return f"{test} half {place + 1}"


def _half_durations(features: pd.DataFrame) -> pd.DataFrame:
    totals = {}
    for test, parts in HALVES.items():
        for place in (0, 1):
            columns = [f"{test}.{NUMBERED[0]}.{MEASURES}.{pair[place]}_{DURATION}" for pair in parts.values()]
            totals[_half(test, place)] = features.reindex(columns=columns).sum(axis=1, skipna=False)
    return pd.DataFrame(totals)
