"""A bout of walking."""

from typing import Literal

from protocols.events.base import BaseEvent


class Walk(BaseEvent):
    """A bout of walking. A long one comes in consecutive parts.

    Times, lengths and rhythm come from the steady, straight steps. Variability is the standard deviation within each
    foot, and asymmetry is the absolute difference between the two feet's means.
    """

    type: Literal["walk"] = "walk"
    kind: Literal["level", "stairs", "running"] = "level"
    """`stairs` or `running` if over a fifth of its time is. Only level walks count towards a day's speed."""
    heel_strikes_s: list[float] | None
    """From the stream's first sample."""
    heel_strike_sides: list[Literal["left", "right"]] | None = None
    """The foot of each heel strike."""
    toe_offs_s: list[float | None] | None = None
    """For each heel strike, when the other foot then leaves the ground; null if it was not seen to."""
    steps: int | None = None
    """The number of heel strikes."""
    steady_steps: int | None = None
    """Those with no turning, starting, stopping or break in rhythm."""
    cadence_spm: float | None
    """Steps per minute."""
    speed_mps: float | None
    height_m: float | None = None
    """The wearer's height, which scaled speed and lengths."""
    height_is_default: bool | None = None
    """True if no height was given."""

    step_time_s: float | None = None
    """From a heel strike to the other foot's."""
    step_time_variability_s: float | None = None
    step_time_asymmetry_s: float | None = None

    stride_time_s: float | None = None
    """From a heel strike to the same foot's next."""
    stride_time_variability_s: float | None = None
    stride_time_asymmetry_s: float | None = None

    stance_time_s: float | None = None
    """From a foot's heel strike to its toe-off."""
    stance_time_variability_s: float | None = None
    stance_time_asymmetry_s: float | None = None

    swing_time_s: float | None = None
    """From a foot's toe-off to its heel strike."""
    swing_time_variability_s: float | None = None
    swing_time_asymmetry_s: float | None = None

    double_support_time_s: float | None = None
    """From a heel strike to the other foot's toe-off. A stride holds two of these."""
    double_support_time_variability_s: float | None = None
    double_support_time_asymmetry_s: float | None = None

    step_length_m: float | None = None
    step_length_variability_m: float | None = None
    step_length_asymmetry_m: float | None = None
    stride_length_m: float | None = None

    forward_step_regularity: float | None = None
    """Autocorrelation of acceleration at one step: 1 if every step is like the last."""
    sideways_step_regularity: float | None = None
    vertical_step_regularity: float | None = None

    forward_stride_regularity: float | None = None
    """Autocorrelation of acceleration at one stride."""
    sideways_stride_regularity: float | None = None
    vertical_stride_regularity: float | None = None

    forward_symmetry: float | None = None
    """Step regularity over stride regularity: 1 if the two legs act alike."""
    sideways_symmetry: float | None = None
    vertical_symmetry: float | None = None

    forward_harmonic_ratio: float | None = None
    """Higher is smoother and more symmetric."""
    sideways_harmonic_ratio: float | None = None
    vertical_harmonic_ratio: float | None = None

    forward_low_band_power_m2ps4: float | None = None
    """Of acceleration from 0.3 to 5 Hz, in (m/s²)²."""
    sideways_low_band_power_m2ps4: float | None = None
    vertical_low_band_power_m2ps4: float | None = None

    forward_high_band_power_m2ps4: float | None = None
    """Of acceleration from 5 to 8 Hz, in (m/s²)²."""
    sideways_high_band_power_m2ps4: float | None = None
    vertical_high_band_power_m2ps4: float | None = None
