"""From a function's annotated parameters to click's options and arguments.

typer does this job too, but with pydantic it takes a third of a second to start.
"""

import inspect
from dataclasses import dataclass
from typing import Any, get_args, get_origin

import click


@dataclass(frozen=True)
class Argument:
    metavar: str
    help: str


@dataclass(frozen=True)
class Option:
    """`flag` is as click takes it, such as --seed or --diverging/--no-diverging."""

    flag: str
    help: str
    metavar: str | None = None
    short: str | None = None
    least: int | None = None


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
    """Its annotation is `Annotated[kind, Option or Argument]`. The kind may allow None."""
    kind, described = get_args(parameter.annotation)
    if type(None) in get_args(kind):
        kind, _ = get_args(kind)
    repeats = get_origin(kind) is list
    if isinstance(described, Argument):
        return _Argument(parameter.name, described, repeats)

    settings: dict[str, Any] = {"help": described.help, "metavar": described.metavar}
    if parameter.default is parameter.empty:
        settings["required"] = True
    else:
        settings["default"] = parameter.default
        settings["show_default"] = bool(parameter.default)
    if repeats:
        settings |= {"multiple": True, "callback": _listed}
    elif kind is bool:
        settings["is_flag"] = True
    elif described.least is not None:
        settings["type"] = click.IntRange(min=described.least)
    else:
        settings["type"] = kind
    names = [described.flag, described.short, parameter.name]
    return click.Option(list(filter(None, names)), **settings)
