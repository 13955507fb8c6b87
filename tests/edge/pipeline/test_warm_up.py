import subprocess
import sys

import pytest

COMPILED_OR_LOADED_LATE = """
import sys
import numpy as np
from numba.core import event
from edge.pipeline.pipeline import Pipeline
from edge.pipeline.warm_up import prepare
from edge.models.defaults import default_models
from firmware_bridge import simulator
from protocols import Readings
from protocols.clinical import TESTS, misplacement
from protocols.samples import Stream

placement, with_features = sys.argv[1], sys.argv[2] == "True"
models = prepare(default_models([placement]), placements=[placement], with_features=with_features)
packets = list(simulator.readings(0.0, **({"pose": simulator.wrist_pose} if placement == "wrist" else {})))
swaying = packets[-1].values[0] + np.random.default_rng(0).normal(0, 0.15, (2000, 6))
packets.append(Readings(50 + np.arange(1, 2001) / 100, swaying))
for number, absent in enumerate((slice(0, 3), slice(3, 6)), 1):
    for each in packets[:570]:
        packets.append(Readings(each.time_s + 100 * number, each.values.copy()))
        packets[-1].values[:, absent] = np.nan
with event.install_recorder("numba:compiler_lock") as late:
    found = []
    for test in (None, *(name for name in TESTS if not misplacement(name, placement))):
        stream = Stream("worn", placement, test=test, repeats=True, side="left", with_features=with_features)
        pipeline = Pipeline(stream, models)
        found += [found for readings in packets for found in pipeline.push(readings)] + pipeline.close()
print(len(late.buffer), any(each.type == "stance" or placement == "wrist" for each in found))
"""


@pytest.mark.parametrize(("placement", "with_features"), [("lower_back", False), ("pocket", True), ("wrist", False)])
def test_no_packet_waits_for_a_kernel_in_any_test(placement, with_features):
    done = subprocess.run(
        [sys.executable, "-c", COMPILED_OR_LOADED_LATE, placement, str(with_features)],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout == "0 True\n", done.stderr
