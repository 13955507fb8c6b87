"""Runs in the peers' environment: for each line on standard input, times one peer's features of some windows.

Each feature's function is called directly. tsfel's own extractor calls the same ones, and adds pandas to their cost.
"""

import json
import sys
import time
from functools import partial
from importlib import import_module

import numpy as np

if __name__ == "__main__":
    windows, peer, names = np.load(sys.argv[1]), import_module(sys.argv[2]), sys.argv[3:]
    functions = [getattr(peer, name) for name in names]
    if names == ["catch22_all"]:
        functions = [partial(peer.catch22_all, catch24=True)]
    if peer.__name__ == "pycatch22":
        windows = windows.tolist()  # It reads lists several times as fast as arrays.
    for _ in sys.stdin:
        began_s = time.process_time()
        values = [[function(window) for function in functions] for window in windows]
        cpu_s = time.process_time() - began_s
        print(json.dumps([cpu_s, values], default=float), flush=True)
