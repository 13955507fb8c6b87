"""Does jobs in forked processes, and gives their messages in the order of the jobs.

A fork shares the models and kernels that are loaded, so a worker starts in milliseconds and compiles nothing.
"""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar, cast

Message = TypeVar("Message")
Work = Callable[[int, Callable[[Message], None]], None]
"""Does the job of this index, and passes each of its messages to the callback."""

MAX_WAITING_BYTES = 16 << 20  # Of messages whose turn has not come: days of events. Past it, those workers pause.
BATCH_S = 0.1  # Messages travel together, since one alone costs as much to send as to make.
_STOPS = {signal.SIGINT, signal.SIGTERM}


class WorkerLost(Exception):
    def __init__(self, index: int) -> None:
        self.index = index


def usable_cores() -> int:
    """Return how many workers can run. That is one except on Linux, since elsewhere a fork is unsafe or impossible."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


@contextmanager
def in_workers(work: Work[Message], jobs: int, workers: int) -> Iterator[Iterator[Message]]:
    """Yield the jobs' messages in order, and log what the workers log. Enter it before starting any thread."""
    context, links, processes = multiprocessing.get_context("fork"), list[Connection](), []
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)  # Until each worker has set its own handlers.
        try:
            for _ in range(workers):
                ours, theirs = context.Pipe()
                links.append(ours)
                with theirs:
                    (process := context.Process(target=_serve, args=(work, theirs, links))).start()
                processes.append(process)
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
        yield _unpacked(_in_order(links, jobs))
    finally:
        for process in processes:
            process.kill()
        for process in processes:
            process.join()
        for link in links:
            link.close()


def _in_order(links: list[Connection], jobs: int) -> Iterator[bytes]:
    """Yield batches of messages, job by job. An empty batch ends a job, and None stands for a worker that died."""
    idle, unstarted, busy = list(links), deque(range(jobs)), dict[Connection, int]()
    waiting, waiting_bytes = defaultdict[int, deque[bytes | None]](deque), 0
    for turn in range(jobs):
        while True:
            while idle and unstarted:
                busy[link := idle.pop()] = unstarted.popleft()
                with suppress(OSError):  # Receiving shows that it died.
                    link.send(busy[link])
            if waiting[turn]:
                if (batch := waiting[turn].popleft()) is None:
                    raise WorkerLost(turn)
                if not batch:
                    break
                waiting_bytes -= len(batch)
                yield batch
                continue
            readable = [link for link, job in busy.items() if job == turn or waiting_bytes < MAX_WAITING_BYTES]
            for link in cast(list[Connection], wait(readable)):
                batch = _received(link)
                waiting[busy[link] if batch else busy.pop(link)].append(batch)
                waiting_bytes += len(batch or b"")
                idle += [link] * (batch == b"")
        del waiting[turn]


def _received(link: Connection) -> bytes | None:
    try:
        return link.recv_bytes()
    except (EOFError, OSError):
        return None


def _unpacked(batches: Iterator[bytes]) -> Iterator[Any]:
    for batch in batches:
        for message in pickle.loads(batch):
            if isinstance(message, logging.LogRecord):
                logging.getLogger(message.name).handle(message)
            else:
                yield message


class _BatchSender(logging.Handler):
    def __init__(self, link: Connection) -> None:
        super().__init__()
        self._link, self._batch, self._sent_s = link, list[object](), time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        self.add(logging.LogRecord(record.name, record.levelno, "", 0, self.format(record), None, None))

    def add(self, message: object) -> None:
        self._batch.append(message)
        if time.monotonic() - self._sent_s >= BATCH_S:
            self.send()

    def send(self) -> None:
        self._link.send_bytes(pickle.dumps(self._batch))
        self._batch, self._sent_s = [], time.monotonic()


def _serve(work: Work[Message], link: Connection, parents_links: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the parent ends the others.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
    for other in parents_links:
        other.close()  # Or a worker would never notice that its parent was killed.
    sender = _BatchSender(link)
    logging.getLogger().handlers = [sender]
    with suppress(EOFError, ConnectionError):
        while True:
            work(link.recv(), sender.add)
            sender.send()
            link.send_bytes(b"")
