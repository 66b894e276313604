"""From a frame's columns to numbers, through formulaic, with errors that name the term."""

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, caution, counted, few, note
from ..numbers import looks_numeric
from ..origin import Origin
from .evaluation import Role
from .expressions import Expression
from .functions import whole_as_integers
from .structure import Structure, placeholders_in, with_labels
from .tokens import cannot_evaluate, tokenise


def split_terms(text: str, at: str = ",") -> tuple[str, ...]:
    """Split at the commas, or other signs, that stand outside brackets and backticks.

    >>> split_terms("a, poly(b, 2),`c, d`")
    ('a', 'poly(b, 2)', '`c, d`')
    """
    terms = [""]
    depth = 0
    for token in re.findall(r"`[^`]*`|.", text):
        if token in "([{":
            depth += 1
        elif token in ")]}":
            depth -= 1
        if token == at and depth <= 0:
            terms.append("")
        else:
            terms[-1] += token
    return tuple(filter(None, map(str.strip, terms)))


def as_response(left: str) -> str:
    """The left of a formula as one term. There, as in R, signs are arithmetic.

    >>> as_response("log(now) - log(before)")
    '0 + {log(now) - log(before)}'
    """
    return f"0 + {left}" if left.strip().startswith("{") else f"0 + {{{left.strip()}}}"


def columns_in(formula: str, columns: Collection[object]) -> list[str]:
    """The columns that a formula names."""
    names = [token.value for token in tokenise(formula, columns) if token.kind == "column"]
    return [name for name in dict.fromkeys(names) if name in columns]


def check_sides(left: str, right: str, columns: Collection[object]) -> None:
    """y may be partly made of a regressor, as growth is of its starting level, but not wholly."""
    explained = columns_in(left, columns)
    if explained and set(explained) <= set(columns_in(right, columns)):
        caution(
            f"The left of the formula is made of {few(explained)}, which the right holds too. The "
            "model explains a variable by itself, so its estimates and tests do not hold."
        )


def as_term(name: str, columns: Collection[object]) -> str:
    return f"`{name}`" if name in columns else name


@dataclass(frozen=True, eq=False)
class Coding:
    """What the first data fixed: formulaic's categories, and each variable's means and knots."""

    matrix: Any = None
    memories: dict[str, dict[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Columns:
    """Numbers, and the names that each column answers to: its own, its term's, its variables'."""

    values: np.ndarray
    names: list[str]
    aliases: list[set[str]]
    spec: Coding | None = None

    def made_of(self, variable: str) -> np.ndarray:
        """For each column, whether a variable enters it."""
        return np.array([_alias(variable) in known for known in self.aliases], bool)

    def take(self, places: Sequence[int]) -> "Columns":
        names = [self.names[place] for place in places]
        return Columns(self.values[:, places], names, [self.aliases[place] for place in places])

    def find(self, wanted: Sequence[str], option: str) -> list[int]:
        """The places of the columns that answer to any of these names."""
        chosen: set[int] = set()
        for name in wanted:
            key = _alias(name.strip("`"))
            if not (places := {place for place, known in enumerate(self.aliases) if key in known}):
                raise InputError(
                    f"{option} names {name}, which is not in the formula ({few(self.names, 12)})."
                )
            chosen |= places
        return sorted(chosen)


def _alias(name: str) -> str:
    return "".join(name.split()).replace("^", "**")


def _column(data: pd.DataFrame, name: str, role: Role) -> pd.Series:
    """A column, in a type that a formula cannot misread or overflow."""
    cells = data[name]
    if cells.ndim > 1:
        raise InputError(f"The data has two columns called {name}. Rename one.")
    cells = cells.reset_index(drop=True).infer_objects()
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.cat.remove_unused_categories()
    if pd.api.types.is_numeric_dtype(cells):
        numbers = cells.astype(float)
        return whole_as_integers(numbers) if role == "category" else numbers
    if cells.dtype.kind != "O":
        return cells
    if role == "number" and looks_numeric(pd.Series(cells.unique()).astype(str)).mean() >= 0.5:
        raise InputError(
            Origin.of(data).unread.get(name)
            or f"Column {name} holds numbers as text. Convert it, or write C({name}) for "
            "categories."
        )
    return cells.astype(str).astype(object)


def _variable(expression: Expression, data: pd.DataFrame, memory: dict[str, Any]) -> Any:
    """An expression's value: numbers or categories for each row, or a set of such columns."""
    value = expression.evaluate(partial(_column, data), memory)
    if isinstance(value, dict):  # a spline's basis
        return value
    cells = getattr(value, "__wrapped__", value)
    if np.shape(cells)[:1] != (len(data),):
        raise cannot_evaluate(expression.text, "it does not give a value for each row")
    if np.ndim(cells) > 1 or _is_marked_categorical(value):
        plain = value
    else:
        plain = pd.Series(cells).infer_objects()
        if plain.dtype.kind in "Mm":
            raise cannot_evaluate(
                expression.text, "it holds dates", "Write C(date), or a number like date.dt.year."
            )
        if plain.dtype.kind == "O" and not isinstance(plain.dtype, pd.CategoricalDtype):
            plain = plain.astype(object)
    # formulaic would code a row without a category as one of the base category.
    if _is_categorical(plain) and (undefined := np.asarray(pd.isna(cells))).any():
        raise InputError(
            f"{expression.label} has no category for {few(data.index[undefined].unique())}. "
            "Widen its levels or breaks, or leave those rows out."
        )
    return plain


def _is_marked_categorical(value: Any) -> bool:
    """Whether it comes from formulaic's C()."""
    metadata = getattr(value, "__formulaic_metadata__", None)
    return metadata is not None and metadata.kind.value == "categorical"


def _is_categorical(value: Any) -> bool:
    is_text = isinstance(value, pd.Series) and value.dtype.kind == "O"
    return is_text or _is_marked_categorical(value)


def evaluate(
    terms: str, data: pd.DataFrame, like: Columns | None = None, *, finite: bool = True
) -> Columns:
    """One side of a formula on complete rows. With `like`, coded as those columns were.

    Unless they must be `finite`, values may be undefined.
    We work out each variable, and formulaic codes the categories and forms the interactions.

    >>> frame = pd.DataFrame({"a": [5, 20, 30], "b": [1, 2, 50]})
    >>> evaluate("0 + I((a > 10) + (b > 30)) + I((a - 10)^2)", frame).values.tolist()
    [[0.0, 25.0], [1.0, 100.0], [2.0, 400.0]]
    """
    import formulaic

    structure = Structure.of(terms, data.columns)
    expressions = {key: Expression(text, data.columns) for key, text in structure.variables.items()}
    labels = {key: expression.label for key, expression in expressions.items()}
    coding = like.spec if like and like.spec else Coding()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
        variables = {
            key: _variable(expression, data, coding.memories.setdefault(key, {}))
            for key, expression in expressions.items()
        }
        try:
            if coding.matrix is None:
                structure.check([key for key in variables if _is_categorical(variables[key])])
            matrix = formulaic.model_matrix(
                coding.matrix or structure.for_formulaic(),
                pd.DataFrame(index=pd.RangeIndex(len(data))),
                context=variables,
                na_action="ignore",
            )
            values = np.asarray(matrix, float).reshape(len(data), -1)
        except InputError:
            raise
        except Exception as error:  # formulaic passes on what its encoders raise
            raise cannot_evaluate(terms, with_labels(str(error), labels)) from error

    names = [with_labels(str(name), labels) for name in matrix.model_spec.column_names]
    if finite:
        _check_finite(values, names, data.index)
    aliases = [{_alias(name)} for name in names]
    for term, places in matrix.model_spec.term_indices.items():
        columns = [name for key in placeholders_in(str(term)) for name in expressions[key].columns]
        for place in places:
            aliases[place].update(map(_alias, [with_labels(str(term), labels), *columns]))
    return Columns(values, names, aliases, Coding(matrix.model_spec, coding.memories))


def _check_finite(values: np.ndarray, names: list[str], ids: pd.Index) -> None:
    if (wrong := ~np.isfinite(values)).any():
        column = int(wrong.any(axis=0).argmax())
        raise InputError(
            f"{names[column]} is infinite or undefined for {few(ids[wrong[:, column]].unique())}, "
            "as the log of zero would be. Change the term, or leave those rows out."
        )


def complete_rows(data: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Which rows have all of these columns. The others get a note."""
    Origin.of(data).repeat_cautions(columns)
    missing = data[list(dict.fromkeys(columns))].isna()
    if (lost := missing.any(axis=1).to_numpy()).any():
        names = few(missing.columns[missing.any()])
        if lost.all():
            raise InputError(
                f"No row has a value for all of {names}. Check the columns and the join."
            )
        ids = sorted(data.index[lost].unique(), key=str)
        note(
            f"{counted(int(lost.sum()), 'row')} left out for a missing value of {names}: "
            f"{few(ids)}."
        )
    return np.asarray(~lost)
