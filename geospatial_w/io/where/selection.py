"""A condition's names matched to a frame's columns, and the rows for which it is true."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import pandas as pd

from ...core.alignment.ids import ID_COLUMNS, find_column, restore_zeros
from ...errors import InputError, collect_notes, counted, few, labelled_note, note, shorten
from .operators import apply
from .syntax import BadCondition, Column, Constant, Node, names_in, parse
from .values import Value, column_value, spread

Frame = TypeVar("Frame", bound=pd.DataFrame)


def select_rows(
    frame: Frame,
    where: str | None,
    *,
    option: str = "--where",
    source: str = "The data",
    decimal: str | None = None,
    missing_codes: Collection[str] = (),
    allow_empty: bool = False,
    hidden: Mapping[str, Callable[[], pd.Series]] | None = None,
) -> Frame:
    """The rows of a frame that meet an SQL condition. Its cells may still be text.

    `option` and `source` are for messages. `decimal` is the decimal mark of numbers in text, where
    they do not prove one, and `missing_codes` are the cells that the user calls empty. `hidden`
    makes further columns that a condition may name, such as FID.

    >>> rows = pd.DataFrame({"state": ["02", "13", "13"], "jobs": ["1,200", "90", "15,000"]})
    >>> select_rows(rows, "state = 2 OR jobs > 2000").index.tolist()
    [0, 2]
    """
    if where is None or not where.strip():
        return frame
    with _explaining(option, where), collect_notes() as notes:
        tree = parse(where)
        columns = {}
        for name in names_in(tree):
            if name not in columns:
                cells = _cells(frame, name, hidden or {}, f"{option}: {source}")
                columns[name] = _with_zeros(column_value(cells, name, decimal, missing_codes))
        if len(frame) == 0:
            verdicts = pd.Series([], dtype="boolean")
        else:
            verdicts = spread(_evaluate(tree, columns).truths, len(frame))
    if undecided := verdicts.isna().sum():
        notes.append(
            f"{counted(undecided, 'row')} of {source} left out for having no value to compare in "
            f"{few(columns)}. IS NULL finds empty cells."
        )
    kept = verdicts.to_numpy(bool, na_value=False)
    if not kept.any() and not allow_empty:
        raise InputError(f"{source}: no row meets {option} {where}. Loosen it.")
    for text in notes:
        note(labelled_note(option, text))
    return frame.loc[kept]


def where_columns(
    where: str, columns: Iterable[str], *, option: str = "--where", source: str = "The data"
) -> list[str]:
    """Which of a table's columns a condition reads.

    >>> where_columns("year = 2020 AND \\"Means of travel\\" <> 'all'", ["Year", "Means of travel"])
    ['Year', 'Means of travel']
    """
    known = list(columns)
    with _explaining(option, where):
        names = names_in(parse(where)) if where.strip() else []
        return list(dict.fromkeys(_find(name, known, f"{option}: {source}") for name in names))


@contextmanager
def _explaining(option: str, where: str) -> Iterator[None]:
    try:
        yield
    except (BadCondition, RecursionError) as error:
        cause = error if isinstance(error, BadCondition) else "it nests too deep. Simplify it"
        raise InputError(
            f"{option} {shorten(where, 200)} is not a valid condition: {cause}."
        ) from None


def _find(name: str, columns: Iterable[object], source: str) -> str:
    try:
        return find_column(name, columns, source)
    except InputError as error:
        raise InputError(f"{error} If it is text, put it in single quotes.") from None


def _cells(
    frame: pd.DataFrame, name: str, hidden: Mapping[str, Callable[[], pd.Series]], source: str
) -> pd.Series:
    """The cells under a name: of a column, else of the index, else of a hidden column."""
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    labels = {str(label): label for label in [*frame.columns, *levels]}
    if name.upper() in hidden and name.casefold() not in map(str.casefold, labels):
        return hidden[name.upper()]()
    label = labels[_find(name, labels, source)]
    cells = pd.Series(frame.index.get_level_values(label)) if label in levels else frame[label]
    if cells.ndim > 1:
        raise InputError(f"{source} has two columns called {label}. Rename one.")
    return cells


def _with_zeros(column: Value) -> Value:
    """A census id is a code of full length, also where the file holds it as a number."""
    if column.name.casefold() not in ID_COLUMNS:
        return column
    codes = pd.Series(restore_zeros(pd.Index(column.text.fillna(""), dtype=str)))
    return column_value(codes, column.name, None)


def _evaluate(tree: Node, columns: Mapping[str, Value]) -> Value:
    if isinstance(tree, Column):
        return columns[tree.name]
    if isinstance(tree, Constant):
        return Value(pd.Series([tree.value]), repr(tree.value), constant=True)
    values = [_evaluate(argument, columns) for argument in tree.arguments]
    return Value(apply(tree.name, values), constant=all(value.constant for value in values))
