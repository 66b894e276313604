"""Which of several tables a stated header row, separator, id or condition is meant for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.alignment.ids import find_ids
from ...core.numbers import is_missing_code, looks_numeric
from ...errors import InputError, collect_notes, few, note
from ..files import kind, locate, read_text
from ..where import where_columns
from .dialect import ANY_TABLE, Dialect, Value, by_table, names_file, parse_header, parse_separator
from .grids import SPREADSHEETS, Grid, read_grids, splits_evenly
from .headers import find_header
from .reader import PARQUET, Table, TableSource, read_tables

_HEAD_BYTES = 2**17
_ROWS_BELOW = 20
Located = tuple[Path, str | None]


class Choice(NamedTuple):
    id: str | None
    where: str | None


def share_out(
    dialect: Dialect, tables: Sequence[TableSource], aside: Sequence[TableSource | None] = ()
) -> Dialect:
    """The dialect with its `header` and `sep` given by file, so that none spoils another table.

    One that names no file goes to those of `tables` that it fits. `aside` are further files that
    may be named, such as a crosswalk.
    """
    if not (dialect.header is not None or dialect.sep):
        return dialect
    files, others = _with_rows(tables), _with_rows(aside)

    def sep_fits(file: Located, sep: str) -> bool:
        if kind(file[0]) in SPREADSHEETS:
            return False
        text = read_text(file[0], dialect.encoding, _HEAD_BYTES, file[1])
        return splits_evenly(text, parse_separator(sep))

    seps = _share("--sep", by_table(dialect.sep), files, others, sep_fits)

    def header_fits(file: Located, row: int | str) -> bool:
        grids = read_grids(*file, Dialect(dialect.encoding, sep=seps), _HEAD_BYTES)
        return any(_could_be_header(grid, parse_header(row)) for grid in grids)

    headers = _share("--header", dialect.headers, files, others, header_fits)
    return replace(dialect, header=headers, sep=seps)


def only_for(dialect: Dialect, tables: Sequence[TableSource | None]) -> Dialect:
    """A dialect from `share_out`, less the `header` and `sep` of files other than `tables`."""
    files = _with_rows(tables)

    def own(stated: dict[str, Value]) -> dict[str, Value]:
        return {
            name: value
            for name, value in stated.items()
            if any(names_file(name, *file) for file in files)
        }

    return replace(dialect, header=own(dialect.headers) or None, sep=own(by_table(dialect.sep)))


def share_columns(
    tables: Sequence[TableSource], id: str | None, where: str | None, dialect: Dialect
) -> list[Choice]:
    """For each attribute table, `id` and `where` if it has their columns.

    What no table has the columns for goes to them all, so that reading them names the column.
    """
    if len(tables) < 2 or not (id or where):
        return [Choice(id, where)] * len(tables)
    with collect_notes():
        heads = [read_tables(table, dialect, [id] if id else [], _HEAD_BYTES) for table in tables]

    def given(option: str, value: str | None, check: Callable[[Table], object]) -> list[str | None]:
        fits = [bool(value) and any(_passes(check, sheet) for sheet in head) for head in heads]
        if all(fits) or not any(fits):
            return [value] * len(heads)
        passed = [head[0].source for head, fit in zip(heads, fits, strict=True) if not fit]
        note(f"{option} {value} was not applied to {few(passed)}, for want of such a column.")
        return [value if fit else None for fit in fits]

    ids = given("--data-id", id, lambda table: find_ids(table.cells, id, table.source))
    wheres = given("--data-where", where, lambda table: where_columns(where or "", table.cells))
    return list(map(Choice, ids, wheres))


def _passes(check: Callable[[Table], object], table: Table) -> bool:
    try:
        with collect_notes():
            check(table)
    except InputError:
        return False
    return True


def _with_rows(sources: Sequence[TableSource | None]) -> list[Located]:
    """The files that have a header row and a separator to state."""
    paths = [s for s in sources if s is not None and not isinstance(s, pd.DataFrame | pd.Series)]
    files = dict.fromkeys(map(locate, paths))
    return [file for file in files if kind(file[0]) not in (*PARQUET, ".dbf")]


def _share(
    option: str,
    stated: dict[str, Value],
    files: list[Located],
    others: list[Located],
    fits: Callable[[Located, Value], bool],
) -> dict[str, Value]:
    named = {name: value for name, value in stated.items() if name != ANY_TABLE}
    for name in named:
        if not any(names_file(name, *file) for file in (*files, *others)):
            tables = few([path.name for path, _ in (*files, *others)]) or "there is none"
            raise InputError(f"{option} {name}= names no table of text or sheet read ({tables}).")
    files = [file for file in files if not any(names_file(name, *file) for name in named)]
    if ANY_TABLE not in stated or not files:
        return named
    value = stated[ANY_TABLE]
    if len(files) == 1:
        return named | {_spelled(files[0]): value}
    with collect_notes():  # the reading proper will make them
        fitting = [file for file in files if fits(file, value)]
    passed = [file[0].name for file in files if file not in fitting]
    if not fitting:
        raise InputError(
            f"{option} {value} could be meant for any of {few(passed)}. Say which, as in "
            f"{option} '{passed[0]}={value}'."
        )
    if passed:
        note(
            f"{option} {value} was applied to {few([path.name for path, _ in fitting])}, and not "
            f"to {few(passed)}, which it does not fit. To insist: {option} '{passed[0]}={value}'."
        )
    return named | {_spelled(file): value for file in fitting}


def _spelled(file: Located) -> str:
    path, sheet = file
    return str(path.absolute()) if sheet is None else f"{path.absolute()}#{sheet}"


def _could_be_header(grid: Grid, stated: range) -> bool:
    """Whether the stated rows end in one that is as wide as the data below, and unlike them."""
    guess = find_header(grid.rows, numbers=grid.numbers)
    if not stated:
        names = pd.Series([cell for row in guess.rows for cell in grid.rows[row]], dtype=object)
        return not guess.rows or bool(looks_numeric(names).any())
    if stated[-1] not in grid.numbers:
        return False
    place = grid.numbers.index(stated[-1])
    if place in guess.rows:
        return True
    header, *below = grid.rows[place : place + _ROWS_BELOW]
    if not below or sum(map(bool, header)) < 0.75 * np.median([sum(map(bool, r)) for r in below]):
        return False
    return _words_in(header) not in map(_words_in, below)


def _words_in(row: list[str]) -> set[int]:
    cells = pd.Series(row, dtype=object)
    return set(np.flatnonzero((cells != "") & ~looks_numeric(cells) & ~is_missing_code(cells)))
