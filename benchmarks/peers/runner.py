"""Runs in the peers' environment: recordings on standard input, the named detectors' events on standard output."""

import json
import pickle
import sys
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from mobgap.consts import SF_SENSOR_COLS
from mobgap.data import GaitDatasetFromData
from mobgap.gait_sequences import GsdIluz
from mobgap.initial_contacts import IcdIonescu
from mobgap.pipeline import MobilisedPipelineHealthy, MobilisedPipelineImpaired
from mobgap.turning import TdElGohary
from mobgap.utils.conversions import to_body_frame
from scipy.spatial.transform import Rotation
from skdh.context import PredictGaitLumbarLgbm
from skdh.gait import GaitLumbar
from skdh.sit2stand import Sit2Stand

RATE_HZ = 100  # mobgap was validated at this rate, and at 200 Hz no scale of Sit2Stand's wavelet falls in its band.
GRAVITY_MPS2 = 9.80665
HEIGHT_M, SENSOR_HEIGHT_M = 1.7, 1.0  # Both peers ask for one. A set that gives none has no reference speed either.
MIN_BOUT_S = 3.0  # GaitLumbar's default of 8 s would drop the shortest walks.
MAX_BREAK_S = 3.0  # A longer pause ends a walk, as in Mobilise-D's reference bouts.


@dataclass
class Recording:
    """A recording that is evenly sampled, with x up. An absent sensor reads zero."""

    time_s: np.ndarray
    acc_mps2: np.ndarray
    gyr_dps: np.ndarray
    height_m: float
    sensor_height_m: float


def resampled(given):
    time_s = np.arange(0, given["time_s"][-1], 1 / RATE_HZ)
    acc_mps2, gyr_dps = (
        np.zeros((len(time_s), 3))
        if triple is None
        else np.column_stack([np.interp(time_s, given["time_s"], axis) for axis in np.transpose(triple)])
        for triple in (given["acc_mps2"], given["gyr_dps"])
    )
    return Recording(
        time_s, acc_mps2, gyr_dps, given["height_m"] or HEIGHT_M, given["sensor_height_m"] or SENSOR_HEIGHT_M
    )


def levelled(recording):
    """Takes out the sensor's tilt, since mobgap takes x as vertical and then times strikes better."""
    up = np.median(recording.acc_mps2, axis=0)
    level = Rotation.align_vectors([[1, 0, 0]], [up])[0] if up.any() else Rotation.identity()
    return pd.DataFrame(
        np.hstack([level.apply(recording.acc_mps2), level.apply(recording.gyr_dps)]), columns=SF_SENSOR_COLS
    )


def event(kind, start_s, end_s, **fields):
    return {"type": kind, "start_s": float(start_s), "end_s": float(end_s), **fields}


def walk(start_s, end_s, strikes_s, speed_mps):
    speed_mps = float(speed_mps) if np.isfinite(speed_mps) else None
    strikes_s = [float(each) for each in strikes_s]
    return event("walk", start_s, end_s, heel_strikes_s=strikes_s, steps=len(strikes_s), speed_mps=speed_mps)


def mobgap_turns(recording):
    turns = TdElGohary().detect(to_body_frame(levelled(recording)), sampling_rate_hz=RATE_HZ).turn_list_
    return [event("turn", t.start / RATE_HZ, t.end / RATE_HZ, angle_deg=t.angle_deg) for t in turns.itertuples()]


def mobgap_dataset(cohort, recording):
    wearer = {"cohort": cohort, "height_m": recording.height_m, "sensor_height_m": recording.sensor_height_m}
    setting = {"measurement_condition": "laboratory"}
    return GaitDatasetFromData({"a": {"LowerBack": levelled(recording)}}, RATE_HZ, {"a": wearer}, {"a": setting})


def mobgap_walks(pipeline, cohort, recording):
    """Returns mobgap's bouts with their speeds, and all its strikes, which scores higher than those in bouts."""
    done = pipeline().run(mobgap_dataset(cohort, recording)[0])
    bouts = done.per_wb_parameters_.itertuples()
    return [
        walk(0, recording.time_s[-1], done.raw_ic_list_["ic"] / RATE_HZ, np.nan),
        *(walk(bout.start / RATE_HZ, bout.end / RATE_HZ, [], bout.walking_speed_mps) for bout in bouts),
    ]


def mobgap_bouts(recording):
    """Returns the gait sequences and strikes with which the healthy pipeline begins. The sensor's tilt is left in."""
    data = to_body_frame(pd.DataFrame(np.hstack([recording.acc_mps2, recording.gyr_dps]), columns=SF_SENSOR_COLS))
    walks = []
    for bout in GsdIluz().detect(data, sampling_rate_hz=RATE_HZ).gs_list_.itertuples():
        strikes = IcdIonescu().detect(data.iloc[bout.start : bout.end], sampling_rate_hz=RATE_HZ).ic_list_["ic"]
        walks.append(walk(bout.start / RATE_HZ, bout.end / RATE_HZ, (bout.start + strikes) / RATE_HZ, np.nan))
    return walks


def skdh_bouts(recording):
    """Returns the lumbar classifier's bouts, with GaitLumbar's strikes in them.

    The classifier gets its own rate of 50 Hz, since at any other it designs its filter for the wrong one.
    """
    time_s, acc_g = recording.time_s, recording.acc_mps2 / GRAVITY_MPS2
    found = PredictGaitLumbarLgbm().predict(time=time_s[::2].copy(), accel=acc_g[::2].copy(), fs=RATE_HZ / 2)
    bouts = 2 * np.column_stack([found["Gait Bout Start Index"], found["Gait Bout Stop Index"]])
    if not len(bouts):
        return []
    with warnings.catch_warnings(action="ignore"):  # A bout that it cannot measure costs only that bout's strikes.
        steps = GaitLumbar(min_bout_time=MIN_BOUT_S).predict(
            time=time_s, accel=acc_g, fs=RATE_HZ, height=recording.height_m, gait_bouts=bouts, v_axis=0, ap_axis=2
        )
    at_s = np.asarray(steps["IC Timestamp"], float)
    return [walk(start_s, end_s, at_s[(start_s <= at_s) & (at_s < end_s)], np.nan) for start_s, end_s in time_s[bouts]]


def skdh_walks(recording):
    """Returns GaitLumbar's walks. The whole recording is offered as gait, which scores higher than its own bouts."""
    found = GaitLumbar(min_bout_time=MIN_BOUT_S).predict(
        time=recording.time_s,
        accel=recording.acc_mps2 / GRAVITY_MPS2,
        fs=RATE_HZ,
        leg_length=recording.sensor_height_m,
        v_axis=0,
        ap_axis=2,
    )
    if not len(found["IC Timestamp"]):
        return []
    steps = pd.DataFrame({"at_s": found["IC Timestamp"], "speed_mps": found["gait speed"]})
    walks = steps.groupby((steps.at_s.diff() > MAX_BREAK_S).cumsum())
    return [walk(each.at_s.min(), each.at_s.max(), each.at_s, each.speed_mps.mean()) for _, each in walks]


def skdh_rises(recording):
    """Returns Sit2Stand's rises.

    It needs rest to read 1 g, and a fixed peak height to find any in a short recording.
    """
    acc_g = recording.acc_mps2 / np.median(np.linalg.norm(recording.acc_mps2, axis=1))
    found = Sit2Stand(power_std_height=False).predict(time=recording.time_s, accel=acc_g)
    return [event("sit_to_stand", *span) for span in zip(found["STS Start"], found["STS End"], strict=True)]


DETECTORS = {
    "mobgap_turns": mobgap_turns,
    "mobgap_healthy_walks": partial(mobgap_walks, MobilisedPipelineHealthy, "HA"),
    "mobgap_impaired_walks": partial(mobgap_walks, MobilisedPipelineImpaired, "MS"),
    "mobgap_bouts": mobgap_bouts,
    "skdh_bouts": skdh_bouts,
    "skdh_walks": skdh_walks,
    "skdh_rises": skdh_rises,
}


def analyze(given, detectors):
    recording, events, crashed = resampled(given), [], False
    for detector in detectors:
        try:
            events += detector(recording)
        except Exception as error:
            print(f"  {given['name']}: {error!r}", file=sys.stderr)
            crashed = True
    return {"events": events, "crashed": crashed}


if __name__ == "__main__":
    # GaitLumbar turns its own crash into this warning.
    warnings.filterwarnings("error", "Caught error processing bout")
    chosen = [DETECTORS[name] for name in sys.argv[1:]]
    with redirect_stdout(sys.stderr):
        results = [analyze(given, chosen) for given in pickle.load(sys.stdin.buffer)]
    json.dump(results, sys.stdout)
