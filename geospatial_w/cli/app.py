"""What surrounds every command: shared options, notes, JSON, and errors without tracebacks."""

import inspect
import json
import re
import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, is_dataclass
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

import click

from .. import __version__
from ..errors import InputError, MissingColumn, cautions_among, collect_notes, naming_columns
from ..spelling import flags_in_messages
from .help import sections
from .model_options import ModelOptions, model_parameters
from .parameters import to_click
from .progress import showing_progress

# The module of each command, in the order in which --help lists them.
COMMANDS = {
    "demo": "report",
    "report": "report",
    "weights": "weights",
    "convert": "weights",
    "check": "check",
    "moran": "explore",
    "lisa": "explore",
    "lag": "spillovers",
    "map": "maps",
    "fit": "models",
    "shock": "spillovers",
    "compare": "models",
    "learn": "learn",
    "krige": "kriging",
}
_NEVER_DROPPED = ("var", "population", "statistic", "outline", "labels", "breaks")
_GUESS = re.compile("--(header|sep|encoding)")  # in the notes on how a table was read
_JSON = click.Option(
    ["--json", "as_json"],
    is_flag=True,
    default=False,
    help="Print one JSON object and nothing else.",
)


@dataclass(frozen=True)
class Answer:
    """A command's result for people, and for programs. Costly `data` come as a function."""

    text: str
    data: dict[str, Any] | Callable[[], dict[str, Any]] = field(default_factory=dict)
    files: Sequence[str | None] = ()

    def as_data(self) -> dict[str, Any]:
        return self.data() if callable(self.data) else self.data


@contextmanager
def written(*paths: str | None) -> Iterator[list[Path | None]]:
    """Scratch names for a command's outputs, which take their places only if all are made."""
    from ..io.writing import atomic, check_outputs

    check_outputs(*paths)
    with ExitStack() as stack:
        yield [stack.enter_context(atomic(path)) if path else None for path in paths]


class _Command(click.Command):
    refused: Collection[str] = ()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        offered = [option for option in self.get_params(ctx) if option.name not in self.refused]
        for title, parameters in sections(offered).items():
            records = [parameter.get_help_record(ctx) for parameter in parameters]
            with formatter.section(title):
                formatter.write_dl(list(filter(None, records)))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Refuse a repeat of an option that names what is studied, where the last would win."""
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option in given:
            is_single = option.name in _NEVER_DROPPED and not option.multiple
            if is_single and given.count(option) > 1:
                problem = f"geow {self.name} takes one {option.opts[0]}. Run it for each."
                click.echo(f"Error: {problem}", err=True)
                raise SystemExit(2)
        return super().parse_args(ctx, args)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """A name that is not ours loads them all, for click to suggest the nearest."""
        for name in [cmd_name] if cmd_name in COMMANDS else COMMANDS:
            import_module(f".{COMMANDS[name]}", __package__)
        return super().get_command(ctx, cmd_name)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="geospatial_w %(version)s", help="Show the version.")
def app() -> None:
    """Who are an area's neighbours, how much does each count, and does it change the result?

    \b
    Examples:
      geow demo
      geow report counties.zip --flows table1.xlsx --data income.csv --var income --out out
    """


def command(
    name: str, refused: Collection[str] = ()
) -> Callable[[Callable[..., Answer]], Callable[..., Answer]]:
    """Register a command. A parameter that is a dataclass stands for the options in its fields.

    Those that the command knows only to explain why they are `refused` stay out of its help.
    """

    def register(function: Callable[..., Answer]) -> Callable[..., Answer]:
        groups: dict[str, Any] = {}
        options: list[click.Parameter] = []
        for key, parameter in inspect.signature(function, eval_str=True).parameters.items():
            if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
                group = inspect.signature(parameter.annotation, eval_str=True)
                members = list(group.parameters.values())
            elif parameter.annotation == ModelOptions:
                members = model_parameters(name, refused)
            else:
                options.append(to_click(parameter))
                continue
            groups[key] = parameter.annotation, [member.name for member in members]
            options += map(to_click, members)
        options.append(_JSON)

        def run(as_json: bool, **given: Any) -> None:
            values = [own if isinstance(own, list) else [own] for own in given.values()]
            words = " ".join(map(str, chain(*values))) if given.get("formula") else None
            for key, (group, names) in groups.items():
                given[key] = group(**{member: given.pop(member) for member in names})
            with flags_in_messages(), naming_columns(words):
                _answer(lambda: function(**given), as_json)

        made = _Command(name, callback=run, params=options, help=inspect.getdoc(function))
        made.refused = refused
        app.add_command(made)
        return function

    return register


def _answer(compute: Callable[[], Answer], as_json: bool) -> None:
    from ..io.files import tracking_inputs

    try:
        with warnings.catch_warnings():
            for category in (DeprecationWarning, FutureWarning):  # meant for us, not for users
                warnings.simplefilter("ignore", category)
            with collect_notes() as notes, showing_progress(), tracking_inputs():
                answer = compute()
                data = answer.as_data() if as_json else {}
    except InputError as error:
        guesses = filter(_GUESS.search, notes) if isinstance(error, MissingColumn) else ()
        click.echo(" ".join([f"Error: {error}", *guesses]), err=True)
        raise SystemExit(2) from None
    files = list(filter(None, answer.files))
    cautions = cautions_among(notes)
    if as_json:
        data = {"files": files, **data, "notes": notes, "cautions": cautions}
        click.echo(json.dumps(data, allow_nan=False))
        return
    from ..core.results import with_cautions

    parts = [with_cautions(answer.text, cautions)]
    if files:
        parts.append(f"Wrote {', '.join(files)}")
    click.echo("\n\n".join(filter(None, parts)))
    if sys.stdout.isatty():  # the cautions are on the screen already
        notes = [text for text in notes if text not in cautions]
    if notes:
        click.echo("\nNotes:\n" + "\n".join(f"- {text}" for text in notes), err=True)


def main(*, own_process: bool = False) -> None:
    """Run a command. It may start a second process only if it has its `own_process`."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks a letter must not end the run
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="geow", obj={"own_process": own_process})
