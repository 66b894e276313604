"""Sparing a short-lived process the collection of garbage."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_seldom() -> None:
    """Only for a process of our own, since the setting is global.

    Libraries make some 300,000 lasting objects as they load. Searching those for garbage, again and
    again and then at exit, would take a quarter of a short command's time.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
