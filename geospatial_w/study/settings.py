"""What a report was asked to do, and where its inputs came from."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from ..core.choices import SEED, Correction, PValue, Statistic, Transform
from ..errors import InputError
from ..models.spec import OPTIONS, Spec, flag
from ..weights.builder import BUILDER_OPTIONS, Builder


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """`write_report` documents the fields."""

    variables: Sequence[str]
    population: str | Sequence[str] | None = None
    data: pd.DataFrame | None = None
    statistic: Statistic = "moran"
    alpha: float = 0.05
    correction: Correction = "fdr"
    p_value: PValue = "two-sided"
    permutations: int | None = None
    seed: int = SEED
    formula: str | None = None
    spec: Spec = field(default_factory=Spec)
    model_is_default: bool = False  # the report may then leave the lag model for the Durbin one
    n_jobs: int | None = None

    def __post_init__(self) -> None:
        if (self.data is None) != (self.time is None):
            raise InputError(
                "data and time go together: a table with a row for each area and period, and its "
                "column of periods. Other tables are joined by read_areas, as its data=."
            )
        if not self.formula and (unused := list(self.model_options)):
            raise InputError(f"{flag(unused[0])} belongs to a model. Give its --formula too.")

    @property
    def time(self) -> str | None:
        return self.spec.time

    @property
    def transform(self) -> Transform:
        return self.spec.transform

    @property
    def global_permutations(self) -> int:
        """The draws behind Moran's I. Unlike the local tests, it does not choose their number."""
        return 999 if self.permutations is None else self.permutations

    @property
    def model_options(self) -> dict[str, Any]:
        """The options of the model that differ from their defaults."""
        usual = Spec.of(self.spec.model, {"time": self.time})
        own = {name: getattr(self.spec, name) for name in OPTIONS}
        return {name: value for name, value in own.items() if value != getattr(usual, name)}


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """The command or call, the files that it named, and the notes made while they were read."""

    command: str
    files: Sequence[Path] = ()
    notes: Sequence[str] = ()


def python_call(builder: Builder, specs: list[str], settings: Settings, style: object) -> str:
    """The call of `write_report` that would make the same report, less the defaults.

    `style` is the dataclass that holds the keywords for the maps.
    """
    variables = list(settings.variables)
    arguments = ["areas", repr(variables if len(variables) != 1 else variables[0]), "out"]
    if builder.tables:
        arguments.append("flows=flows")
    if builder.points is not None:
        arguments.append("points=points")
    if builder.given:
        pairs = [
            f"{name!r}: {spec!r}" if isinstance(spec, str) else f"{name!r}: graph"
            for name, spec in builder.given.items()
        ]
        arguments.append(f"weights={{{', '.join(pairs)}}}")
    elif specs:
        arguments.append(f"weights={specs!r}")
    keywords = _changed(builder, BUILDER_OPTIONS) | _changed(settings)
    keywords |= _changed(settings.spec, ("model", "transform", "time", *settings.model_options))
    keywords |= _changed(style)
    del keywords["spec"]
    keywords.pop("model_is_default", None)
    if settings.formula and not settings.model_is_default:
        keywords["model"] = repr(settings.spec.model)
    arguments += [f"{name}={text}" for name, text in keywords.items() if name != "variables"]
    return f"gw.write_report({', '.join(arguments)})"


def _changed(options: Any, names: Collection[str] | None = None) -> dict[str, str]:
    """The fields that differ from their defaults, as Python. A frame is written as its name."""
    texts = {}
    for option in fields(options):
        value = getattr(options, option.name)
        if value is None or (names is not None and option.name not in names):
            continue
        if isinstance(value, PurePath):
            texts[option.name] = repr(str(value))
        elif not isinstance(value, str | int | float | list | tuple):
            texts[option.name] = option.name
        elif value != option.default:
            texts[option.name] = repr(value)
    return texts
