"""Whether a wearer who is not walking stands, sits or lies, and whether the sensor is worn at all.

A trunk sensor tilts little between standing and sitting upright. So the posture last seen is kept until something
outweighs it: a rise or a sit, walking, a lasting tilt, or, when it was not seen, how much the trunk sways.
"""

from math import acos, degrees, dist, hypot, log

from edge.mobility.activity.log import LoggedActivity
from edge.mobility.activity.machines import RideTracker
from edge.mobility.activity.parameters import ActivityParameters
from edge.mobility.activity.windows import Vector, Window
from protocols.events.activity import ActivityName
from protocols.samples import samples_in

UPRIGHT_MEMORY = 10  # Windows of walking that upright is the mean of. A belt slips over minutes.
REMOUNTED_DEG, REMOUNTED_WINDOWS = 35.0, 3  # Nobody keeps walking this far from their usual posture.
STEADY_DEG = 15.0  # Between windows of one walk.
UPSIDE_DOWN_DEG = 140.0  # No bed tilts so far: the sensor was put on another way.
STILL_LYING_DEG = 8.0  # Less tilt than it took to lie down is still lying.
MAX_LYING_SWAY_MPS2 = 0.5  # To begin lying. Someone who bends to the floor moves more.
MAX_RECLINED_SWAY_MPS2 = 0.2  # A chair's back holds the trunk. Someone who stoops over a task moves more.
MIN_SEATED_THIGH_DEG = 45.0

# Evidence is the log odds of sitting against standing.
SURE = 4.0
RECLINED = 2.5  # For each window.
EVEN_SWAY_MPS2 = 0.09  # A seated trunk mostly sways less than this, and a standing one more.
MAX_SWAY_EVIDENCE = 0.7  # For each window.
SUPPORTED_SWAY_MPS2, SUPPORTED = 0.03, 0.15  # Nobody stands this still for a minute, so a sit was missed.

MOTIONLESS_MPS2 = 0.05  # Between two windows' means: five times a sensor's noise. Breathing or a twitch gives more.
PICKED_UP_MPS2 = 0.5  # A knock on the table gives less.
VIBRATION_LEAK = 0.1  # Of a vibration's size, what it may add to the difference between two means.
RIDING_PATIENCE = 6  # A passenger's small shifts are lost among the corners.
LYING_PATIENCE = 3  # A sleeper keeps still for longer than anyone awake.

_RIDING: dict[ActivityName, LoggedActivity] = {"sitting": "riding_seated", "standing": "riding_upright"}


class PostureTracker:
    """Follows one stream, across its gaps."""

    def __init__(self, parameters: ActivityParameters, *, is_on_thigh: bool) -> None:
        self.upright: Vector | None = None
        """Gravity in the sensor's axes while the wearer stands or walks, once that is known."""
        self.remounts = 0
        """How often the sensor has been found to be worn another way."""
        self._parameters, self._is_on_thigh = parameters, is_on_thigh
        self._walked = 0  # Windows that `upright` is the mean of.
        self._walking: list[Vector] = []  # The latest windows, while they are all of walking.
        self._evidence, self._is_seen, self._is_lying = 0.0, False, False
        self._gravity_mps2: Vector = (0.0, 0.0, 0.0)
        self._motionless = self._steady = 0  # Samples: with no shift of the wearer's, and with no vehicle's either.
        self._is_worn = True

    def note_gap(self) -> None:
        """The wearer may have sat down or risen meanwhile."""
        self._evidence, self._is_seen, self._walking = 0.0, False, []

    def note_upright(self, gravity_mps2: Vector) -> None:
        """Take a moment of standing or a few steps, which serve until the next such, or a lasting walk."""
        if self.upright is None or self._walked < REMOUNTED_WINDOWS:
            self.upright, self._walked = gravity_mps2, 0

    def note_seat(self, *, is_seated: bool) -> None:
        self._evidence, self._is_seen, self._is_lying = SURE if is_seated else -SURE, True, False

    def note_fall(self, before_mps2: Vector) -> None:
        """`before_mps2` is gravity just before it."""
        if self.upright is None:
            self.note_upright(before_mps2)
        self._evidence, self._is_seen, self._is_lying = SURE, True, True

    def note_movement(self, window: Window, *, is_walking: bool) -> bool:
        """Take a window of locomotion. Returns False if the wearer is too far from upright to be walking."""
        gravity_mps2 = self._gravity_mps2 = window.gravity_mps2
        self._motionless = self._steady = 0
        if not is_walking:
            self.note_gap()
            return self._is_worn
        is_steady = bool(self._walking) and _angle_deg(gravity_mps2, self._walking[-1]) < STEADY_DEG
        self._walking = [*self._walking[1 - REMOUNTED_WINDOWS :], gravity_mps2] if is_steady else [gravity_mps2]
        is_lasting = len(self._walking) == REMOUNTED_WINDOWS
        if self.upright is None and not (is_lasting or self._is_worn):
            return False
        if self.upright is not None and _angle_deg(gravity_mps2, self.upright) > REMOUNTED_DEG:
            if not is_lasting:
                return False
            self.remounts += self._walked >= REMOUNTED_WINDOWS
            self.upright = None
        if self.upright is None:
            self.upright, self._walked = gravity_mps2, 0
        if is_steady:
            self._walked = min(self._walked + 1, UPRIGHT_MEMORY)
            self.upright = [
                old + (new - old) / self._walked for old, new in zip(self.upright, gravity_mps2, strict=True)
            ]
        self._is_worn = True
        self.note_seat(is_seated=False)
        return True

    def classify(self, window: Window, ride: RideTracker) -> tuple[LoggedActivity, int]:
        """Take a window without locomotion. Returns the posture, and the sample from which it is thought to hold."""
        moved_mps2, self._gravity_mps2 = dist(window.gravity_mps2, self._gravity_mps2), window.gravity_mps2
        if ride.since is None:
            limit_mps2 = MOTIONLESS_MPS2 + VIBRATION_LEAK * ride.vibration_mps2 if self._is_worn else PICKED_UP_MPS2
            is_motionless = moved_mps2 < limit_mps2
        else:
            is_motionless = not ride.has_shifted
        self._steady = self._steady + window.stop - window.start if is_motionless and moved_mps2 < PICKED_UP_MPS2 else 0
        self._motionless = self._motionless + window.stop - window.start if is_motionless else 0
        patience = samples_in(self._parameters.not_worn_after_s) * (LYING_PATIENCE if self._is_lying else 1)
        if ride.since is not None and self._steady < patience:
            patience = samples_in(self._parameters.not_worn_after_s) * RIDING_PATIENCE
        self._is_worn = self._motionless < patience and (self._is_worn or not is_motionless)
        if not self._is_worn:
            self.upright, self._is_lying = None, False  # It may be put on again in any way.
            return "not_worn", window.stop - self._motionless
        tilt_deg = 0.0 if self.upright is None else _angle_deg(window.gravity_mps2, self.upright)
        if tilt_deg > UPSIDE_DOWN_DEG and window.sway_mps2 < MAX_LYING_SWAY_MPS2 and not self._is_on_thigh:
            self.upright, self.remounts = None, self.remounts + 1
        posture: ActivityName = "unknown"
        if self.upright is not None:
            posture = self._of_thigh(tilt_deg) if self._is_on_thigh else self._of_trunk(tilt_deg, window.sway_mps2)
        if ride.since is None or posture == "lying":
            return posture, window.start
        return _RIDING.get(posture, "shaken"), window.start

    def _of_thigh(self, tilt_deg: float) -> ActivityName:
        """A thigh is level in a chair and in bed alike, so only a fall shows lying."""
        if tilt_deg >= MIN_SEATED_THIGH_DEG:
            self._is_seen = False
            return "lying" if self._is_lying else "sitting"
        self._is_lying = False
        return "sitting" if self._is_seen and self._evidence > 0 else "standing"

    def _of_trunk(self, tilt_deg: float, sway_mps2: float) -> ActivityName:
        lying_deg = self._parameters.min_lying_deg
        if self._is_lying:
            self._is_lying = tilt_deg > lying_deg - STILL_LYING_DEG
        else:
            self._is_lying = tilt_deg > lying_deg and sway_mps2 < MAX_LYING_SWAY_MPS2
        if self._is_lying:
            self._evidence, self._is_seen = SURE / 2, False  # From a bed one sits up first, and may rise unseen.
            return "lying"
        if tilt_deg > self._parameters.min_reclining_deg and sway_mps2 < MAX_RECLINED_SWAY_MPS2:
            self._evidence += RECLINED
            self._is_seen |= self._evidence >= SURE
        elif not self._is_seen:
            self._evidence += max(min(log(EVEN_SWAY_MPS2 / (sway_mps2 + 1e-6)), MAX_SWAY_EVIDENCE), -MAX_SWAY_EVIDENCE)
        elif self._evidence < 0:
            self._evidence += SUPPORTED if sway_mps2 < SUPPORTED_SWAY_MPS2 else -SUPPORTED
        self._evidence = max(min(self._evidence, SURE), -SURE)
        return "sitting" if self._evidence > 0 else "standing"


def _angle_deg(one: Vector, other: Vector) -> float:
    cosine = (one[0] * other[0] + one[1] * other[1] + one[2] * other[2]) / max(hypot(*one) * hypot(*other), 1e-12)
    return degrees(acos(max(min(cosine, 1.0), -1.0)))
