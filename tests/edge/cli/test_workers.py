import multiprocessing
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from edge.cli import workers
from edge.cli.workers import WorkerLost, in_workers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has workers")


def test_messages_keep_the_order_of_the_jobs_though_the_first_ends_last():
    last_is_done = multiprocessing.Event()

    def work(index, emit):
        if index == 0:
            last_is_done.wait()
        for count in range(index + 1):
            emit((index, count))
        if index == 5:
            last_is_done.set()

    with in_workers(work, 6, 2) as messages:
        assert list(messages) == [(index, count) for index in range(6) for count in range(index + 1)]


def test_a_worker_pauses_when_too_much_waits_for_its_turn(monkeypatch):
    monkeypatch.setattr(workers, "BATCH_S", 0)
    monkeypatch.setattr(workers, "MAX_WAITING_BYTES", 1 << 20)
    emitted = multiprocessing.Value("i")

    def work(index, emit):
        if index == 0:
            time.sleep(0.3)
            emit(emitted.value)
        for _ in range(30 * index):
            emit(bytes(1 << 20))
            emitted.value += 1

    with in_workers(work, 2, 2) as messages:
        assert next(messages) < 10
        assert sum(map(len, messages)) == 30 << 20


def test_a_worker_that_dies_is_reported_after_the_jobs_before_its_own():
    def work(index, emit):
        if index == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        emit(index)

    heard, others = [], set(multiprocessing.active_children())  # The trainer's tests leave joblib's.
    with pytest.raises(WorkerLost) as lost, in_workers(work, 9, 2) as messages:
        heard.extend(messages)
    assert (heard, lost.value.index, set(multiprocessing.active_children()) - others) == ([0, 1], 2, set())


ENDLESS = """
import signal, time
from edge.cli.workers import in_workers
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits ignoring it.
def work(index, emit):
    while True:
        emit(time.sleep(0.01))
try:
    with in_workers(work, 2, 2) as messages:
        for _ in messages:
            print(flush=True)
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)])
def test_workers_end_quietly_with_their_parent(send, number):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", ENDLESS], start_new_session=True, **pipes) as parent:
        parent.stdout.readline()
        assert len(psutil.Process(parent.pid).children()) == 2
        send(parent.pid, number)
        assert parent.communicate(timeout=30)[1] == b""  # The pipes stay open while any worker lives.
