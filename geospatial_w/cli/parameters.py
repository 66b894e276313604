"""From a function's annotated parameters to click's options and arguments.

typer does this job too, but with pydantic it takes a third of a second to start.
"""

import inspect
from dataclasses import dataclass
from typing import Any, get_args, get_origin

import click

Text = str | None
Texts = list[str] | None  # of a flag that may be repeated


@dataclass(frozen=True)
class Argument:
    metavar: str
    help: str


@dataclass(frozen=True)
class Option:
    """A flag with a value. The flag is the parameter's name, with dashes for underscores."""

    metavar: str
    help: str
    short: str | None = None
    least: int | None = None


@dataclass(frozen=True)
class Switch:
    """A flag without a value. Unless it is off by default, it also has the form --no-flag."""

    help: str


class _Argument(click.Argument):
    """One that --help explains."""

    def __init__(self, name: str, described: Argument, repeats: bool) -> None:
        nargs = -1 if repeats else 1
        super().__init__([name], required=True, nargs=nargs, callback=_listed if repeats else None)
        self._described = described

    def make_metavar(self, *_: Any, **__: Any) -> str:
        return self._described.metavar

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        return self._described.metavar, self._described.help


def _listed(_context: click.Context, _parameter: click.Parameter, values: Any) -> list[str] | None:
    return list(values) if values else None


def to_click(parameter: inspect.Parameter) -> click.Parameter:
    """Its annotation is `Annotated[kind, Option, Switch or Argument]`. The kind may allow None."""
    kind, described = get_args(parameter.annotation)
    if type(None) in get_args(kind):
        kind, _ = get_args(kind)
    repeats = get_origin(kind) is list
    if isinstance(described, Argument):
        return _Argument(parameter.name, described, repeats)

    word = parameter.name.replace("_", "-")
    settings: dict[str, Any] = {"help": described.help}
    if parameter.default is parameter.empty:
        settings["required"] = True
    else:
        settings["default"] = parameter.default
        settings["show_default"] = bool(parameter.default)
    if isinstance(described, Switch):
        flag = f"--{word}" if parameter.default is False else f"--{word}/--no-{word}"
        return click.Option([flag, parameter.name], is_flag=True, **settings)
    if repeats:
        settings |= {"multiple": True, "callback": _listed}
    elif described.least is not None:
        settings["type"] = click.IntRange(min=described.least)
    else:
        settings["type"] = kind
    names = [f"--{word}", described.short, parameter.name]
    return click.Option(list(filter(None, names)), metavar=described.metavar, **settings)
