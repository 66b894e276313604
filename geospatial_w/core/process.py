"""Sparing a short-lived process needless work. These settings are global: use them in our own."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_OBJECTS_BETWEEN_COLLECTIONS = 400_000
_LIBRARY_SETTINGS = {
    "OPENBLAS_THREAD_TIMEOUT": "4",  # idle threads sleep, and do not spin on a core that we need
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # Arrow's own clears megabytes to hold a short column
}


def tune_process() -> None:
    """Before the libraries are loaded. Whatever the user has set stands."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.callbacks.append(_spare_the_first_objects)
    sys.setswitchinterval(0.001)  # an assistant stands idle until the thread that feeds it runs
    for name, value in _LIBRARY_SETTINGS.items():
        os.environ.setdefault(name, value)


def _spare_the_first_objects(*_: object) -> None:
    """They are the libraries' own, and last. To search them takes a quarter of a short command."""
    gc.callbacks.remove(_spare_the_first_objects)
    gc.freeze()


class _LoadedOnUse(ModuleType):
    def __getattr__(self, name: str) -> object:
        return getattr(import_module(self.__name__), name)


def defer_numpy_tools() -> None:
    """SciPy copies each of NumPy's names, and so loads such parts as its Fortran wrapper."""
    import numpy as np

    for name in ("ctypeslib", "f2py", "polynomial", "testing"):
        vars(np).setdefault(name, _LoadedOnUse(f"numpy.{name}"))


@contextmanager
def without_teardown() -> Iterator[None]:
    """If the block exits, let the system free what Python would take apart module by module.

    Threads are still waited for, and the exit handlers that the block registers still run.
    """
    statuses: list[int] = []

    @atexit.register  # the first to be registered is the last to run
    def leave() -> None:
        if statuses:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(statuses[0])

    try:
        yield
    except SystemExit as end:
        if isinstance(end.code, int):
            statuses.append(end.code)
        raise
