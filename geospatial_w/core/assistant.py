"""A second process that takes over some of this one's tasks, to shorten a long command.

joblib's workers start when the work is there, and their caller then only waits. Loading our
libraries takes them longer than a report's figures would. An assistant loads them while the files
are being read, and both processes work. A task that it fails, or never reaches, is done here.
"""

import contextlib
import gc
import io
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import IO, Any, NamedTuple, Self

from ..errors import collect_notes, note


class _Outcome(NamedTuple):
    value: Any
    notes: list[str]


@dataclass(eq=False)
class _Task:
    function: Callable[[], Any]
    message: bytes
    outcome: _Outcome | None = None


def has_second_core() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) > 1


class Assistant:
    """Call `share` once, then `add` each task, then take the `results`."""

    def __init__(self, module: str | None = None) -> None:
        """Start a process that imports `module`. Without one, all is done in this process."""
        self._process = _start(module) if module and has_second_core() else None
        self._shared: Sequence[object] = ()
        self._tasks: list[_Task] = []
        self._waiting: deque[_Task] = deque()
        self._added = threading.Semaphore(0)
        self._is_busy = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if process := self._process:
            self._waiting.clear()
            self._added.release()  # with no task waiting, this ends the feeding
            process.kill()
            process.wait()
            for pipe in filter(None, [process.stdin, process.stdout]):
                with contextlib.suppress(OSError):
                    pipe.close()

    def share(self, *values: object) -> None:
        """Send these once, however many tasks refer to them."""
        self._shared = values
        if process := self._process:
            pipes = (process.stdin, process.stdout, pickle.dumps(values))
            threading.Thread(target=self._feed, args=pipes, daemon=True).start()

    def add(self, function: Callable[[], Any]) -> None:
        task = _Task(function, _packed(function, self._shared) if self._process else b"")
        self._tasks.append(task)
        self._waiting.append(task)
        self._added.release()

    def results(self, progress: Callable[[int, int], None]) -> list[Any]:
        """Do what is left, last first. Values and notes come in the order of the tasks."""
        for task in _taken(self._waiting.pop):
            progress(sum(other.outcome is not None for other in self._tasks), len(self._tasks))
            task.outcome = _run(task.function)
        with self._is_busy:
            outcomes = [task.outcome or _run(task.function) for task in self._tasks]
        for outcome in outcomes:
            for text in outcome.notes:
                note(text)
        return [outcome.value for outcome in outcomes]

    def _feed(self, requests: IO[bytes], replies: IO[bytes], shared: bytes) -> None:
        """Hand over one task at a time, so that this process can still take any of the others."""

        def ask(message: bytes) -> Any:
            pickle.dump(message, requests)
            requests.flush()
            return pickle.load(replies)

        # The process has ended, or no task is left.
        with contextlib.suppress(OSError, ValueError, EOFError, pickle.PickleError, IndexError):
            ask(shared)
            while self._added.acquire():
                with self._is_busy:
                    task = self._waiting.popleft()
                    task.outcome = ask(task.message)


def _taken(take: Callable[[], _Task]) -> Iterator[_Task]:
    with contextlib.suppress(IndexError):
        while True:
            yield take()


def _run(function: Callable[[], Any]) -> _Outcome:
    with collect_notes() as notes:
        return _Outcome(function(), notes)


def _start(module: str) -> "subprocess.Popen[bytes] | None":
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as own; own.serve({module!r})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # what fails there is done again here, and fails aloud
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except OSError:
        return None


def _packed(function: Callable[[], Any], shared: Sequence[object]) -> bytes:
    places = {id(value): place for place, value in enumerate(shared)}

    class Packer(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return places.get(id(value))

    stream = io.BytesIO()
    Packer(stream).dump(function)
    return stream.getvalue()


def _unpacked(message: bytes, shared: Sequence[object]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return shared[place]

    return Unpacker(io.BytesIO(message)).load()


def serve(module: str) -> None:
    """The assistant's own side. It ends when its input does."""
    requests = sys.stdin.buffer
    replies = sys.stdout.buffer
    sys.stdout = sys.stderr
    gc.disable()
    import_module(module)
    gc.freeze()
    gc.enable()
    shared = pickle.loads(pickle.load(requests))
    reply = None
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        reply = _run(_unpacked(pickle.load(requests), shared))
