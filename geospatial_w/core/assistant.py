"""A second process that takes over some of this one's tasks, to shorten a long command.

joblib's workers start when the work is there, and their caller then only waits. Loading our
libraries takes them longer than a report's figures would. An assistant starts with the command,
and both processes work. A task that it fails, or never reaches, is done here.
"""

import contextlib
import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import IO, Any, NamedTuple, Self

from ..errors import collect_notes, note
from .process import defer_numpy_tools, tune_process

_PIPE_BYTES = 2**20  # after each pipeful, the thread that reads must wait for Python's lock


class _Outcome(NamedTuple):
    value: Any
    notes: list[str]


@dataclass(eq=False)
class Task:
    """Whichever process takes `claim` first does the work."""

    function: Callable[[], Any]
    claim: threading.Lock = field(default_factory=threading.Lock)
    outcome: _Outcome | None = None

    def do_if_free(self) -> None:
        if self.claim.acquire(blocking=False):
            try:
                self.outcome = self.outcome or _run(self.function)
            finally:
                self.claim.release()

    def result(self, instead: Callable[[], Any] | None = None) -> Any:
        """Wait for the assistant if it is at work on this. The task's notes are issued here.

        `instead` is this process's own way to the same result.
        """
        with self.claim:
            self.outcome = self.outcome or _run(instead or self.function)
        for text in self.outcome.notes:
            note(text)
        return self.outcome.value


def has_second_core() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) > 1


class Assistant:
    """Takes requests in the order given. One that is not `wanted` leaves all to this process."""

    def __init__(self, *, wanted: bool) -> None:
        self._process = _start() if wanted and has_second_core() else None
        self._shared: list[object] = []
        self._requests: SimpleQueue[tuple[bytes, Task] | None] = SimpleQueue()
        if process := self._process:
            pipes = (process.stdin, process.stdout)
            threading.Thread(target=self._feed, args=pipes, daemon=True).start()

    @property
    def is_there(self) -> bool:
        return self._process is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dismiss()

    def dismiss(self) -> None:
        """End it at once. What it has not done is left to this process."""
        if process := self._process:
            self._process = None
            self._requests.put(None)
            process.kill()
            process.wait()
            for pipe in filter(None, [process.stdin, process.stdout]):
                with contextlib.suppress(OSError):
                    pipe.close()

    def add(self, function: Callable[[], Any]) -> Task:
        task = Task(function)
        if self._process:
            self._requests.put((_packed(function, self._shared), task))
        return task

    def load(self, module: str) -> None:
        """Import what later tasks will need."""
        self.add(partial(_load, module))

    def share(self, *values: object) -> None:
        """Send these once, however many later tasks refer to them."""
        self.add(partial(_keep, values))
        self._shared += values

    def _feed(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        """Hand over one task at a time, so that this process can still take any of the others."""
        with contextlib.suppress(OSError, ValueError, EOFError, pickle.PickleError):  # it has ended
            for message, task in iter(self._requests.get, None):
                if not task.claim.acquire(blocking=False):
                    continue
                try:
                    if task.outcome is None:
                        pickle.dump(message, requests)
                        requests.flush()
                        task.outcome = pickle.load(replies)
                finally:
                    task.claim.release()


def _run(function: Callable[[], Any]) -> _Outcome:
    with collect_notes() as notes:
        return _Outcome(function(), notes)


def _start() -> "subprocess.Popen[bytes] | None":
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as own; own.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pipesize=_PIPE_BYTES,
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


# The assistant's own side.

_kept: list[object] = []


def _keep(values: Sequence[object]) -> None:
    _kept.extend(values)


def _load(module: str) -> None:
    import_module(module)


def serve() -> None:
    """It ends when its input does, or a task fails."""
    requests = sys.stdin.buffer
    replies = os.fdopen(sys.stdout.fileno(), "wb")  # unbuffered, a signal could cut a reply short
    sys.stdout = sys.stderr
    tune_process()
    defer_numpy_tools()
    while True:
        pickle.dump(_run(_unpacked(pickle.load(requests), _kept)), replies)
        replies.flush()
