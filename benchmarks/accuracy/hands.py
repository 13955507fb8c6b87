"""Prints how well tremor and repeated movements are measured: python -m benchmarks.accuracy.hands [UNPACKED_FOLDER]"""

import sys
import tempfile
from collections import defaultdict
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks import recordings
from benchmarks.accuracy import hand_recordings as hands
from edge.hand.measures import hand_measures
from edge.hand.tremor.detector import RestTremorDetector
from edge.pipeline.scheduler import detect_alone
from edge.signal.hand_motion import hand_motion
from protocols.samples import ACC, GYR, RATE_HZ, SampleBlock, Stream

GROUPS = ("Healthy", "Parkinson's", "Essential Tremor")


def measured(rows, task):
    return hand_measures(hand_motion(rows), task)


def monitored(rows):
    return detect_alone([SampleBlock(0, rows)], Stream("sensor", "wrist"), RestTremorDetector)


def spread(errors, form=".2f"):
    sizes = np.abs(errors)
    return f"median {np.median(sizes):{form}}, 95th percentile {np.percentile(sizes, 95):{form}}"


def real_tremor(folder, people):
    print("PADS: % of recordings with tremor; then, unprompted, % of the time at rest and with rest tremor")
    print(f"{'':15}" + "".join(f"{f'{group} ({len(people[group])})':>24}" for group in GROUPS))
    for task in hands.PADS_PARTS:
        line = f"{task:15}"
        for group in GROUPS:
            trials = [rows for person in people[group] for rows in hands.pads_rows(folder, person, task)]
            found = 100 * np.mean([measured(rows, task)["tremor_hz"] is not None for rows in trials])
            hours = [monitored(rows)[-1] for rows in trials]
            worn_s, rest_s, tremor_s = np.sum([(each.worn_s, each.rest_s, each.tremor_s) for each in hours], axis=0)
            line += f"{found:12.1f}{100 * rest_s / worn_s:6.0f}{100 * tremor_s / worn_s:6.1f}"
        print(line, flush=True)


def planted_tremor(healthy, rng):
    print("\nTremor of 3 to 12 Hz over healthy recordings: % found within 0.15 Hz, by amplitude")
    for task, trials in healthy.items():
        for unit, sizes, absent in (("°/s", (2, 4, 10, 30, 100), ACC), ("m/s²", (0.07, 0.15, 0.5, 1.5, 5), GYR)):
            shares = []
            for size in sizes:
                hits = []
                for rows in trials:
                    rate = 2 * np.pi * (hz := rng.uniform(3, 12))
                    rows = hands.with_tremor(rows, rng, hz, cm=200 * size / rate**2, deg=2 * size / rate)
                    hits.append(abs((measured(hands.without(rows, absent), task)["tremor_hz"] or 0) - hz) <= 0.15)
                shares.append(f"{size:g} {unit}: {100 * np.mean(hits):.0f}")
            print(f"  {task:13}", ", ".join(shares), flush=True)
    errors = defaultdict(list)
    for rows in healthy["rest"]:
        hz, cm, deg, share = rng.uniform((3, 0.2, 1, 0.4), (12, 2, 10, 1))
        during = slice(round(share * len(rows)))
        found = measured(hands.with_tremor(rows, rng, hz, cm=cm, deg=deg, during=during), "rest")
        errors["frequency, Hz"].append((found["tremor_hz"] or 0) - hz)
        errors["travel, %"].append(100 * ((found["tremor_amplitude_cm"] or 0) / cm - 1))
        errors["rotation, %"].append(100 * ((found["tremor_rotation_deg"] or 0) / deg - 1))
        errors["constancy, points"].append(found["tremor_constancy_pct"] - 100 * share)
    for name, each in errors.items():
        print(f"  Error of {name}: {spread(each)}")


def planted_cycles(resting, rng):
    print("\nCycles of 1 to 5 Hz and 15° to 90°, losing up to 70%, with up to two pauses, over healthy rest")
    errors, false = defaultdict(list), 0
    for rows, pauses in zip(resting, cycle([(), (2,), (), (2, 5)])):
        hz, deg, lost_pct = rng.uniform((1 + len(pauses) / 2, 15, 0), (5, 90, 70))
        found = measured(hands.with_cycles(rows, rng, hz, deg, decrement_pct=lost_pct, pauses=pauses), "tapping")
        if not pauses:
            errors["rate, Hz"].append(found["rate_hz"] - hz)
        errors["amplitude, %"].append(100 * (found["amplitude_deg"] / (deg * (1 - lost_pct / 200)) - 1))
        errors["decrement, points"].append(found["decrement_pct"] - lost_pct)
        errors["hesitations"].append(found["hesitations"] - len(pauses))
        false += found["tremor_hz"] is not None
    for name, each in errors.items():
        print(f"  Error of {name}: {spread(each)}")
    print(f"  Tremor reported in {false} of {len(resting)}")


def counted_rate_hz(both_dps):
    """Returns the tapping rate by another method: scipy's peaks of the angle between both digits."""
    sections = signal.butter(2, (0.25, 8), "band", fs=2 * RATE_HZ, output="sos")
    angles = signal.sosfiltfilt(sections, np.cumsum(signal.detrend(both_dps, axis=0), axis=0), axis=0)
    opening = angles @ np.linalg.svd(np.diff(angles, axis=0), full_matrices=False)[2][0]
    peaks = signal.find_peaks(opening, prominence=0.6 * opening.std())[0]
    return 2 * RATE_HZ / np.diff(peaks).mean()


def tapping(folder, rng):
    print("\ntapping, index finger: medians. Agreement is with the count, to 10%. Planted: 150 °/s, 4 to 8 Hz")
    groups, hours = defaultdict(list), []
    for group, rows, both_dps in hands.tapping_trials(folder):
        hours.append(monitored(rows)[-1])
        found, hz = measured(rows, "tapping"), rng.uniform(4, 8)
        planted_hz = measured(hands.with_tremor(rows, rng, hz, deg=150 / np.pi / hz), "tapping")["tremor_hz"]
        groups[group].append(
            found | {"counted": counted_rate_hz(both_dps), "planted": abs((planted_hz or 0) - hz) < 0.15}
        )
    for group, trials in groups.items():
        names = ("rate_hz", "counted", "amplitude_deg", "decrement_pct", "rhythm_cv_pct")
        medians = ", ".join(f"{name} {np.median([each[name] for each in trials]):.2f}" for name in names)
        agree = sum(abs(each["rate_hz"] / each["counted"] - 1) < 0.1 for each in trials)
        tremor, planted = (sum(bool(each[name]) for each in trials) for name in ("tremor_hz", "planted"))
        print(f"  {group:5}{len(trials):3} trials: {medians}; agree {agree}, tremor {tremor}, planted found {planted}")
    mistaken = sum(hour.tremor_s for hour in hours) / sum(hour.worn_s for hour in hours)
    print(f"  Unprompted, {mistaken:.0%} of the tapping passes for rest tremor")


def cloudupdrs(folder):
    print("\ncloudupdrs, accelerometer alone")
    for task, side, rows in hands.cloudupdrs_trials(folder):
        found = measured(rows, task)
        names = ("tremor_hz", "tremor_band_rms_mps2", "rate_hz", "decrement_pct", "hesitations")
        print(f"  {task:13}{side:6}", ", ".join(f"{name} {found[name]}" for name in names))


def main(folder):
    pads, rng, people = recordings.unpack("pads", folder), np.random.default_rng(0), defaultdict(list)
    for person, condition in hands.pads_people(pads).items():
        people[condition].append(person)
    healthy = {
        task: [rows for person in people["Healthy"] for rows in hands.pads_rows(pads, person, task)[:2]]
        for task in ("rest", "outstretched", "finger_nose")
    }
    planted_tremor(healthy, rng)
    planted_cycles(healthy["rest"], rng)
    tapping(recordings.unpack("tapping", folder), rng)
    cloudupdrs(recordings.unpack("cloudupdrs", folder))
    real_tremor(pads, people)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        try:
            main(Path(sys.argv[1] if sys.argv[1:] else scratch))
        except FileNotFoundError as missing:
            sys.exit(f"The benchmark {missing}")
