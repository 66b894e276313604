"""The settings of a process that runs one `geow` command. They are global, so only it gets them."""

import atexit
import gc
import os
import signal
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 400_000  # loading the libraries makes many, and they all last
_LIBRARY_SETTINGS = {
    "OPENBLAS_THREAD_TIMEOUT": "4",  # idle threads sleep, and do not spin on a core that we need
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # Arrow's own clears megabytes to hold a short column
}


def tune_process() -> None:
    """Call it before the libraries are loaded. Whatever the user has set stands."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # or Python would search them all for garbage as it ends
    for name, value in _LIBRARY_SETTINGS.items():
        os.environ.setdefault(name, value)


def exit_cleanly_when_terminated() -> None:
    """SIGTERM then unwinds the stack as Ctrl-C does, which ends workers and removes scratch."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
