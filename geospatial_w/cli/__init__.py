"""The `geow` command: arguments in, library calls out. Heavy imports wait until a command runs."""

from importlib import import_module

from .app import main

for _commands in (
    "report",
    "weights",
    "check",
    "explore",
    "models",
    "kriging",
):  # as --help lists them
    import_module(f".{_commands}", __name__)

__all__ = ["main"]
