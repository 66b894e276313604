"""The `geow` command: arguments in, library calls out. Heavy imports wait until a command runs."""

from . import explore, report, weights
from .app import main

__all__ = ["explore", "main", "report", "weights"]
