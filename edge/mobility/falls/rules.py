"""What tells a fall from the rest of life. It needs only an accelerometer, worn any way round.

Impact and then posture is the usual rule. Each other test here is a mean over a tenth of a second or more, which a
low rate or a narrow range changes far less than it does a peak.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from edge.mobility.falls.parameters import FallParameters
from edge.signal.body import angle_deg, dot, integral, unit
from protocols.samples import ACC, GRAVITY_MPS2, GYR, RATE_HZ, Floats, Placement, samples_in

# Around the impact: the posture before is taken from the first stretch, and the fall itself lies in the second.
BEFORE_FROM, BEFORE_TO = samples_in(3.0), samples_in(1.5)
DESCENT, REBOUND = samples_in(1.0), samples_in(0.75)
REST = samples_in(0.75)  # The posture after is taken over this long.
MIN_POSTURE = samples_in(0.25)  # Where a run begins or ends, this much must do.
MAX_GRAVITY_ERROR_MPS2 = 4.0  # A stretch whose mean is further from gravity shows no posture.
BRISK_MPS2 = 3.0  # RMS. Brisk walking moves a sensor more, and stirring on the floor less.

JOLT = samples_in(0.1)  # About as long as the floor takes to stop a trunk.
LANDING, MIN_LANDING_MPS = samples_in(0.25), 0.9  # A knock is as sudden as a landing, but has less speed behind it.
# A body lands already toppled, so the floor's push is far from where gravity was. A seat pushes along the trunk.
MIN_PUSH_MPS2, MIN_POCKET_PUSH_MPS2 = 15.0, 13.0  # A bare quarter turn gives 13.9, and a thigh may land unlevel.
MAX_LIFT_MPS = 0.7  # What falls is light before its peak. What is jerked up, as from a pocket, is light after it.

# A loose sensor flies and spins freely, and then lies dead. A body has feet and hands that bear weight on the way down.
WEIGHTLESS_MPS2, MAX_WEIGHTLESS_S = 2.5, 0.2
MAX_SPIN_DPS = 550.0  # Over a landing's time. A whole body cannot turn so fast.
SETTLING_FROM, MIN_SETTLING_MPS2 = samples_in(0.3), 0.15  # Limbs and flesh still move this long after the impact.


class Impact(NamedTuple):
    peak_mps2: float
    tilt_deg: float
    """Between the postures before and after, or zero if that after is not seen."""
    push_mps2: float
    """The furthest that acceleration gets from that of the posture before."""
    jolt_mps: float
    landing_mps: float
    lift_mps: float
    """The downward speed that is gained after the peak, less that gained before it."""
    is_loose: bool

    def is_like_a_fall(self, limits: FallParameters, placement: Placement) -> bool:
        """Whether it passes every test but those of the rest that follows, which takes longest to see."""
        return (
            self.peak_mps2 >= min_impact_mps2(limits, placement)
            and self.push_mps2 >= (MIN_POCKET_PUSH_MPS2 if placement == "pocket" else MIN_PUSH_MPS2)
            and self.jolt_mps >= limits.min_jolt_mps
            and self.landing_mps >= MIN_LANDING_MPS
            and self.lift_mps <= MAX_LIFT_MPS
            and not self.is_loose
        )


def min_impact_mps2(limits: FallParameters, placement: Placement) -> float:
    return limits.min_pocket_impact_mps2 if placement == "pocket" else limits.min_impact_mps2


def measure_impact(rows: Floats, impact: int) -> Impact | None:
    """Measure the impact at this one of the ring's rows, which end in the posture after. None if too little is seen."""
    acc_mps2 = rows[:, ACC]
    before = acc_mps2[max(impact - BEFORE_FROM, 0) : max(impact - BEFORE_TO, MIN_POSTURE)]
    after = acc_mps2[max(len(rows) - REST, min((impact + len(rows)) // 2, len(rows) - MIN_POSTURE)) :]
    if impact < 2 * MIN_POSTURE or len(rows) - impact < MIN_POSTURE:
        return None
    postures_mps2 = np.array([before.mean(axis=0), after.mean(axis=0)])
    sees_before, sees_after = np.abs(lengths(postures_mps2) - GRAVITY_MPS2) <= MAX_GRAVITY_ERROR_MPS2
    if not sees_before:
        return None
    during = slice(max(impact - DESCENT, 0), impact + REBOUND)
    brief_mps2 = _running_mean(acc_mps2[during], JOLT)
    gravity_mps2 = _running_mean(np.pad(acc_mps2, ((RATE_HZ // 2, RATE_HZ // 2 - 1), (0, 0)), "edge"), RATE_HZ)
    lost_weight_mps2 = lengths(postures_mps2[0]) - lengths(acc_mps2)
    speeds_mps = [_descent_mps(lost_weight_mps2[a:b]) for a, b in ((during.start, impact), (impact, during.stop))]
    return Impact(
        peak_mps2=float(lengths(acc_mps2[impact])),
        tilt_deg=float(angle_deg(*unit(postures_mps2))) if sees_after else 0.0,
        push_mps2=float(lengths(brief_mps2 - postures_mps2[0]).max()),
        jolt_mps=float(lengths(brief_mps2[JOLT:] - brief_mps2[:-JOLT]).max()) * JOLT / RATE_HZ,
        landing_mps=float(lengths(_running_mean((acc_mps2 - gravity_mps2)[during], LANDING)).max()) * LANDING / RATE_HZ,
        lift_mps=speeds_mps[1] - speeds_mps[0],
        is_loose=_is_loose(rows[during], acc_mps2[impact + SETTLING_FROM : during.stop]),
    )


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def movement_mps2(acc_mps2: Floats) -> float:
    """The root mean square about the mean."""
    return sqrt(acc_mps2.var(axis=0).sum())


def _is_loose(rows: Floats, settling_mps2: Floats) -> bool:
    return bool(
        (lengths(rows[:, ACC]) < WEIGHTLESS_MPS2).sum() >= samples_in(MAX_WEIGHTLESS_S)
        or lengths(_running_mean(rows[:, GYR], LANDING)).max() >= MAX_SPIN_DPS  # False without a gyroscope.
        or (len(settling_mps2) >= MIN_POSTURE and movement_mps2(settling_mps2) < MIN_SETTLING_MPS2)
    )


def _descent_mps(lost_weight_mps2: Floats) -> float:
    """The most downward speed that is gained in any one stretch."""
    speed_mps = integral(lost_weight_mps2)
    return float((speed_mps - np.minimum.accumulate(speed_mps)).max())


def _running_mean(vectors: Floats, count: int) -> Floats:
    """The mean of every `count` consecutive rows."""
    summed = np.vstack((np.zeros(3), vectors.cumsum(axis=0)))
    means: Floats = (summed[count:] - summed[:-count]) / count
    return means
