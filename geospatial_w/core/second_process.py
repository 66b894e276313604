"""A second process that takes over some of a long command's tasks.

joblib starts its workers when the work is there, and their caller then only waits. Loading our
libraries would take them longer than a report's figures do. This process starts with the command,
and both work. A task that it fails, or never reaches, is done by the caller.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from ..errors import collect_notes, note
from ..spelling import flags_in_messages

Outcome = tuple[Any, list[str]]  # a task's value and its notes


@dataclass(eq=False)
class Task:
    run_here: Callable[[], Outcome]
    future: Future[Outcome] | None
    outcome: Outcome | None = None

    @property
    def is_done(self) -> bool:
        return bool(self.outcome or (self.future and self.future.done()))

    def take_if_waiting(self) -> None:
        """Do it here, unless the second process has begun it."""
        if self.outcome is None and (self.future is None or self.future.cancel()):
            self.outcome = self.run_here()

    def result(self) -> Any:
        """The task's value. Its notes are issued now, so that their order is always the same."""
        self.take_if_waiting()
        if self.outcome is None and self.future:
            with suppress(Exception):  # what fails there is done again here, and fails aloud
                self.outcome = self.future.result()
        value, notes = self.outcome = self.outcome or self.run_here()
        for text in notes:
            note(text)
        return value


class SecondProcess:
    """Each task is a function of one large value, which `share` sends once for all of them.

    Without a `start`, this process does all the tasks itself.
    """

    def __init__(self) -> None:
        self._shared: object = None
        self._pool: ProcessPoolExecutor | None = None
        self._workers: set[multiprocessing.process.BaseProcess] = set()
        # A process pool claims tasks ahead of time. Behind one thread they can still be cancelled.
        self._queue = ThreadPoolExecutor(1)

    def start(self, prepare: Callable[[], object]) -> None:
        """The new process first calls `prepare`."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        if (cores or 1) < 2:
            return
        before = set(multiprocessing.active_children())
        with suppress(OSError, NotImplementedError):  # some systems allow no further process
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), prepare)
            pool.submit(_ignore_interrupts)
            self._pool = pool
        self._workers = set(multiprocessing.active_children()) - before

    @property
    def is_running(self) -> bool:
        return self._pool is not None

    def share(self, value: object) -> None:
        self._shared = value
        if pool := self._pool:
            self._queue.submit(lambda: pool.submit(_keep, value).result())

    def submit(self, function: Callable[[Any], Any]) -> Task:
        future = None
        if pool := self._pool:
            future = self._queue.submit(lambda: pool.submit(_run_there, function).result())
        return Task(partial(_run, function, self._shared), future)

    def stop(self) -> None:
        """End it at once. What it has not done is left to this process."""
        self._queue.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.kill()
        if self._pool:
            self._pool.shutdown()
        self._pool = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def _run(function: Callable[[Any], Any], shared: object) -> Outcome:
    with collect_notes() as notes:
        return function(shared), notes


# The rest runs in the second process.

_kept: list[object] = [None]


def _ignore_interrupts() -> None:
    """After Ctrl-C, the first process ends this one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _keep(value: object) -> None:
    _kept[:] = [value]


def _run_there(function: Callable[[Any], Any]) -> Outcome:
    with flags_in_messages():
        return _run(function, *_kept)
