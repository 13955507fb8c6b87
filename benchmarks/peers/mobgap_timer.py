"""Runs in the peers' environment: times mobgap on one recording, once for each line on standard input."""

import sys
import time
from contextlib import redirect_stdout

import numpy as np
from mobgap.pipeline import MobilisedPipelineHealthy
from runner import HEIGHT_M, SENSOR_HEIGHT_M, Recording, mobgap_dataset

if __name__ == "__main__":
    rows = np.load(sys.argv[1])
    trial = mobgap_dataset("HA", Recording(rows[:, 0], rows[:, 1:4], rows[:, 4:], HEIGHT_M, SENSOR_HEIGHT_M))[0]
    for _ in sys.stdin:
        with redirect_stdout(sys.stderr):
            began_s = time.process_time()
            done = MobilisedPipelineHealthy().run(trial)
            cpu_s = time.process_time() - began_s
        print(cpu_s, len(done.per_wb_parameters_), flush=True)
