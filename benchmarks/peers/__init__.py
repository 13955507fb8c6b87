"""Runs mobgap and scikit-digital-health in their own environment, which `make peers` creates."""

import json
import os
import pickle
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.rows import NotMeasured

PYTHON = Path(__file__).parents[2] / ".venv-peers" / "bin" / "python"
RUNNER = Path(__file__).with_name("runner.py")
MOBGAP_TIMER = Path(__file__).with_name("mobgap_timer.py")
BLEAK_ALONE = Path(__file__).with_name("bleak_alone.py")
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # Idle threads spin, which would count as its work.

# Each peer's detector for each set. It has none for the sets left out.
DETECTORS = {
    "mobgap": {
        "ipol": ["mobgap_turns", "mobgap_healthy_walks"],
        "voisard": ["mobgap_turns"],
        "gyro-tug": ["mobgap_turns"],
        "mobilised": ["mobgap_impaired_walks"],  # On these two people it beats the healthy pipeline on every figure.
        "harth": ["mobgap_bouts"],
        "har70": ["mobgap_bouts"],
        "dsads": ["mobgap_bouts"],
    },
    "scikit-digital-health": {
        "ipol": ["skdh_walks"],
        "mobilised": ["skdh_walks"],
        "hapt": ["skdh_rises"],
        "sisfall": ["skdh_rises"],
        "harth": ["skdh_bouts"],
        "har70": ["skdh_bouts"],
        "dsads": ["skdh_bouts"],
    },
}
WALK_FIGURES = {"strike_f1", "strike_error_s", "speed_error_mps", "speed_given"}
BOUT_FIGURES = {"walking_f1", "false_steps_per_h", "walking_covered"}
FIGURES = {
    "mobgap": WALK_FIGURES | BOUT_FIGURES | {"u_turn_found", "u_turn_edge_error_s", "two_turns_found"},
    "scikit-digital-health": WALK_FIGURES | BOUT_FIGURES | {"transition_f1", "rise_found", "bend_ignored"},
}

# Both peers are given x up. These rotations bring there the sets whose sensor was worn another way.
X_UP = {
    "gyro-tug": np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
    "sisfall": np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
}


def analyze(peer, set_name, cases):
    """Runs a peer, and returns each recording's events in the scorer's form, and how many it crashed on."""
    recordings = [_recording(case, X_UP.get(set_name, np.eye(3))) for case in cases]
    command = [PYTHON, "-I", "-Wignore", RUNNER, *DETECTORS[peer][set_name]]
    done = subprocess.run(command, input=pickle.dumps(recordings), stdout=subprocess.PIPE, check=True)
    results = json.loads(done.stdout)
    return [result["events"] for result in results], sum(result["crashed"] for result in results)


@contextmanager
def imported_mobgap():
    """Gives a process that has just imported mobgap's pipeline, and that does nothing more."""
    if not PYTHON.exists():
        raise NotMeasured("mobgap is not installed: run make peers")
    program = "from mobgap.pipeline import MobilisedPipelineHealthy; print(flush=True); open(0).read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([PYTHON, "-I", "-Wignore", "-c", program], **pipes) as python:
        if not python.stdout.readline():
            raise NotMeasured("mobgap failed, as told above")
        yield python


@contextmanager
def warm_mobgap(readings):
    """Gives a function that runs `MobilisedPipelineHealthy` on 100 Hz readings, and returns its CPU seconds."""
    if not PYTHON.exists():
        raise NotMeasured("mobgap is not installed: run make peers")
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, np.column_stack((readings.time_s, _with_x_up(readings.values))))
        command = [PYTHON, "-E", "-Wignore", MOBGAP_TIMER, file.name]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen(command, env=os.environ | ONE_THREAD, **pipes) as timer:

            def run():
                timer.stdin.write(b"\n")
                if not (answer := timer.stdout.readline().split()):
                    raise NotMeasured("mobgap failed, as told above")
                if not int(answer[1]):
                    raise NotMeasured("mobgap finds no walk in this recording, and so skips most of its work")
                return float(answer[0])

            run()
            yield run


def _with_x_up(values):
    """Rolls the axes so that x is the one nearest to vertical. The runner takes out the remaining tilt."""
    nearest = np.abs(np.median(values[:, :3], axis=0)).argmax()
    return np.roll(values.reshape(-1, 2, 3), -nearest, axis=2).reshape(-1, 6)


def _recording(case, rotation):
    """Returns a rotated recording as plain lists, since the two environments need not share a version of numpy."""
    acc_mps2, gyr_dps = (
        None if each is None else (each @ rotation.T).tolist() for each in (case.acc_mps2, case.gyr_dps)
    )
    return {
        "name": case.name,
        "time_s": case.time_s.tolist(),
        "acc_mps2": acc_mps2,
        "gyr_dps": gyr_dps,
        "height_m": case.height_m,
        "sensor_height_m": float(case.truth.get("sensor_height_m", 0)) or None,
    }
