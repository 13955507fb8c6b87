"""What ten times the usual size costs. A row is the larger size's CPU time, beside the smaller one's."""

import time

from benchmarks.rows import Row, duration

SCALE = 10
FLAT = 2.0  # For work that need not read what has piled up. Deeper indexes and colder caches may cost this much.
LINEAR = 1.5 * SCALE


def least_cpu_s(work, rounds):
    def cpu_s():
        began_s = time.process_time()
        work()
        return time.process_time() - began_s

    return min(cpu_s() for _ in range(rounds))


def grown(work, usual, usual_s, tenfold_s, limit):
    """Returns a row that compares the time at ten times the size with that at the size named `usual`."""
    ratio = tenfold_s / usual_s
    peer = f"{usual}: {duration(usual_s)}"
    return Row(work, duration(tenfold_s), ratio <= limit, peer, f"{ratio:.1f} × the time", f"≤ {limit:g}")
