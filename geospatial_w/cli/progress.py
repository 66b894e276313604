"""When the command line shows its progress, and that of downloads."""

import sys
from contextlib import AbstractContextManager

from ..core.progress import progress_bar, step


def showing_progress() -> AbstractContextManager[None]:
    """A bar, where standard error is a terminal."""
    return progress_bar(sys.stderr.isatty(), "Loading libraries")


class Download:
    """`step` in the form that pooch drives."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.done = 0
        self.total = 0

    def update(self, size: int) -> None:
        self.done += size
        step(f"Downloading {self.source}", self.done, self.total or None)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        step(f"Reading {self.source}")
