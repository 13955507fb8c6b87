"""Tremor and slowness of the hand."""

from typing import Literal

from protocols.events.base import BaseEvent
from protocols.events.trials import Measures
from protocols.samples import Side


class HandTask(BaseEvent):
    """One task of one hand. Amplitudes are peak to peak, at the sensor."""

    type: Literal["hand_task"] = "hand_task"
    task: str
    side: Side | None = None
    probability: float | None = None
    """That the task was recognised rightly. Null if it was named."""
    tremor_hz: float | None = None
    """From 3 to 12 Hz. Null when there is no tremor."""
    tremor_amplitude_cm: float | None = None
    """How far the sensor travels, while the tremor is present."""
    tremor_max_amplitude_cm: float | None = None
    """In its largest two seconds. MDS-UPDRS rates the largest amplitude."""
    tremor_rotation_deg: float | None = None
    """How far the sensor turns, while the tremor is present."""
    tremor_constancy_pct: float | None = None
    """The share of the task with tremor: 0 if there is none, and null if the recording cannot show it."""
    tremor_band_rms_mps2: float | None = None
    """All acceleration from 3 to 12 Hz, be it tremor or not."""
    tremor_band_rms_dps: float | None = None
    """All rotation from 3 to 12 Hz, be it tremor or not."""
    repetitions: int | None = None
    """Whole cycles, out and back. This and all below are null in a task that holds a posture."""
    rate_hz: float | None = None
    """Cycles a second, pauses included."""
    amplitude_deg: float | None = None
    """The median cycle's rotation."""
    peak_speed_dps: float | None = None
    """The median of the cycles' peak angular velocities."""
    decrement_pct: float | None = None
    """The amplitude lost from the first cycle to the last, along a fitted line. Negative if it grows."""
    speed_decrement_pct: float | None = None
    """Likewise, of peak speed."""
    rhythm_cv_pct: float | None = None
    """The standard deviation of the cycles' durations over their mean."""
    hesitations: int | None = None
    """Cycles that take over one and a half times as long as those around them."""


class RestTremor(BaseEvent):
    """Tremor while the hand rests: one episode, or the sum of an hour."""

    type: Literal["rest_tremor"] = "rest_tremor"
    period: Literal["hour", "episode"]
    """An hour is cut short where the samples begin or end."""
    side: Side | None = None
    worn_s: float
    """The time with samples from a sensor that seems to be worn."""
    rest_s: float
    """The part of `worn_s` without voluntary movement."""
    tremor_s: float
    """The part of `rest_s` with tremor."""
    tremor_pct: float | None
    """`tremor_s` over `worn_s`. Null if the sensor was not worn."""
    tremor_of_rest_pct: float | None
    """`tremor_s` over `rest_s`. Null if the hand never rested."""
    tremor_hz: float | None = None
    """This and the amplitudes are medians over the time with tremor."""
    tremor_amplitude_cm: float | None = None
    tremor_rotation_deg: float | None = None


class Asymmetry(BaseEvent):
    """One person's two hands in the same task. It has the source and times of the later of them."""

    type: Literal["asymmetry"] = "asymmetry"
    task: str
    hand_tasks: list[str]
    """The ids of the left hand's event and the right's."""
    left: Measures
    right: Measures
    asymmetry_pct: Measures
    """100 (right - left) / (|right| + |left|) for each measure: 0 if alike, 100 if only the right hand has any."""
