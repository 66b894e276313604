"""The options of a model, which fit, compare, learn and report share. `Spec` declares them."""

from collections.abc import Collection
from dataclasses import dataclass
from inspect import Parameter
from typing import Annotated, Any

from ..core.choices import SEED
from ..models.spec import OPTIONS, Spec, options_of
from .options import Seed
from .parameters import Argument, Option, Switch, Text, Texts

ModelOptions = dict[str, Any]  # a parameter of this type receives a command's flags of `Spec`
FORMULA_HELP = "As in 'log(y) ~ x1 + C(kind) + `a name`'."
Formula = Annotated[str, Argument(metavar="FORMULA", help=FORMULA_HELP)]


def model_parameters(command: str, refused: Collection[str]) -> list[Parameter]:
    """Those that a command takes, and those that it accepts only to say why they are `refused`."""
    return [_parameter(name) for name in OPTIONS if name in (*options_of(command), *refused)]


def _parameter(name: str) -> Parameter:
    described = OPTIONS[name]
    default = getattr(Spec, name)
    if default == () or name == "effects":  # whose default depends on --time and --grouped
        default = None
    annotation: Any = Annotated[bool, Switch(described.help)]
    if described.value and described.repeats:
        annotation = Annotated[Texts, Option(described.value, f"{described.help} Repeatable.")]
    elif described.value:
        annotation = Annotated[Text, Option(described.value, described.help)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


@dataclass(frozen=True)
class DrawOptions:
    draws: Annotated[
        int, Option("N", "Redraw the flows by their margins of error, and see what moves.")
    ] = 0
    seed: Seed = SEED
