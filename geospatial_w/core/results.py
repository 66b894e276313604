"""What all result types share: notes, a text summary, a dictionary and an HTML view."""

import copy
import html
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, Self, TypeVar

import numpy as np
import pandas as pd

from ..errors import cautions_among, collect_notes


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    """Base of the frozen dataclasses that analyses return.

    `notes` holds all that was said while the result was made, whatever the warning filters.
    """

    notes: tuple[str, ...] = field(default=(), kw_only=True, compare=False)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the notes that put the result in doubt."""
        return cautions_among(self.notes)

    @abstractmethod
    def _text(self) -> str:
        """The summary, less the cautions."""

    @abstractmethod
    def _data(self) -> dict[str, Any]:
        """The dictionary, less the cautions."""

    def summary(self) -> str:
        """The result as plain text, with any cautions below it."""
        return with_cautions(self._text(), self.cautions)

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's ``--json`` gives it."""
        return {**self._data(), "cautions": list(self.cautions)}

    def _with_notes(self, notes: Iterable[str]) -> Self:
        """A copy that has these notes before its own, and keeps what it has worked out."""
        noted = copy.copy(self)
        object.__setattr__(noted, "notes", tuple(dict.fromkeys([*notes, *self.notes])))
        return noted

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        text = self._text()
        cautions = "".join(caution_html(own) for own in self.cautions if own not in text)
        return f"<pre>{html.escape(text)}</pre>{cautions}"


Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome", bound=Result)


def keeps_notes(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Store a call's notes on its result. They are still issued, as warnings or to a collector."""

    @wraps(function)
    def noting(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        with collect_notes(relay=True) as notes:
            result = function(*arguments, **keywords)
        return result._with_notes(notes)

    return noting


def with_cautions(text: str, cautions: Iterable[str]) -> str:
    """Text with a line below it for each caution that it does not show yet."""
    lines = [f"Caution: {caution}" for caution in cautions if caution not in text]
    return "\n\n".join(filter(None, [text, "\n".join(lines)]))


def caution_html(caution: str) -> str:
    return f'<p class="caution"><strong>Caution:</strong> {html.escape(caution)}</p>'


def to_jsonable(value: Any) -> Any:
    """Nested values as JSON can hold them: Python numbers, and None for a missing one."""
    if isinstance(value, dict):
        return {str(key): to_jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_jsonable(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def descriptives(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each column of numbers: how many are known, their mean, deviation and range."""
    names = {"count": "n", "mean": "mean", "std": "sd", "min": "min", "max": "max"}
    table = pd.DataFrame({name: pd.Series(own).agg(list(names)) for name, own in columns.items()})
    return table.T.rename(columns=names).astype({"n": int}).rename_axis("variable")


def format_number(value: float | None, digits: int = 4) -> str:
    """A number for a table: fixed decimals, unless they would hide or pad it.

    >>> [format_number(value) for value in (0.123456, 45210.7, 0.0000312, float("nan"))]
    ['0.1235', '45,211', '3.12e-05', '']
    """
    if value is None or not math.isfinite(value):
        return ""
    if abs(value) >= 10_000:
        return f"{value:,.0f}"
    return f"{value:.2e}" if 0 < abs(value) < 10 ** (1 - digits) else f"{value:.{digits}f}"


def format_two_places(value: float) -> str:
    """A log-likelihood or AIC, of which differences matter however large it is."""
    return f"{value:,.2f}" if math.isfinite(value) else ""


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Rows as aligned text: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def format_p_value(p_value: float | None) -> str:
    """A p-value for a table."""
    if p_value is None or math.isnan(p_value):
        return ""
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def p_phrase(p_value: float) -> str:
    """A p-value for a sentence."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
