"""The `geow` command: arguments in, library calls out. Heavy imports wait until a command runs."""

from .app import main

__all__ = ["main"]
