import subprocess
import sys

import pytest

COMPILED_OR_LOADED_LATE = """
import sys
from numba.core import event
from edge.pipeline.feed import Feed
from edge.pipeline.warm_up import prepare
from edge.score.defaults import default_models
from firmware_bridge import simulator
from protocols import Stream

placement = sys.argv[1]
models = prepare(default_models([placement]), placements=[placement])
feed = Feed(Stream("worn", placement, repeats=True, side="left"), models)
packets = simulator.readings(0.0, **({"pose": simulator.wrist_pose} if placement == "wrist" else {}))
with event.install_recorder("numba:compiler_lock") as late:
    found = [found for readings in packets for found in feed.push(readings)] + feed.close()
print(len(late.buffer), len(found) > 0)
"""


@pytest.mark.parametrize("placement", ["lower_back", "wrist"])
def test_no_packet_waits_for_a_kernel(placement):
    done = subprocess.run(
        [sys.executable, "-c", COMPILED_OR_LOADED_LATE, placement], capture_output=True, text=True, check=False
    )
    assert done.stdout == "0 True\n", done.stderr
