"""Tables with a row for each link: which columns hold the two ids, and which the weight."""

import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.alignment.ids import clean_id
from ...errors import InputError, few, note
from ..tables.reader import Table
from .links import Links

_FOCAL = {"focal", "from", "source", "origin", "i"}
_NEIGHBOUR = {"neighbor", "neighbour", "to", "target", "destination", "j", "nid"}
_WEIGHT = {"weight", "weights", "value", "w"}
COLUMN_NAMES = _FOCAL | _NEIGHBOUR | _WEIGHT
_OF_NEIGHBOUR = re.compile(r"(?i)neighbo|adjacent|^nid$|^nbr_")
_MEASURE = re.compile(r"(?i)length|area|node_count")  # of a shared border, which is no weight
_PADDED_WHOLE = re.compile(r"[0-9]+\.0{4,}|[0-9]\.[0-9]{7,}[eE]\+[0-9]+")  # as MATLAB saves them
_LEAST_OVERLAP = 0.5
_MOST_COLUMNS = 30


def links_of(table: Table) -> Links:
    """The links of a table of pairs, with or without weights."""
    names = list(table.cells)
    focal = _called(names, _FOCAL)
    neighbour = _called(names, _NEIGHBOUR)
    weight = _called(names, _WEIGHT)
    if not (focal and neighbour):
        others = [name for name in names if name != weight]
        if len(names) > 3:
            return _by_contents(table, others, weight)
        if len(others) < 2:
            raise _unclear(table)
        focal, neighbour = others[:2]
    rest = [name for name in names if name not in (focal, neighbour)]
    if weight is None and len(rest) > 1:
        raise _unclear(table)
    weight = weight or next(iter(rest), None)
    return _links(table, _ids(table, focal), _ids(table, neighbour), weight, (focal, neighbour))


def unescaped(cell: object) -> str:
    """An id as it was before `write_csv` made it safe for spreadsheets."""
    if isinstance(cell, str):
        return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell
    return clean_id(cell)


def _called(names: list[str], words: set[str]) -> str | None:
    return next((name for name in names if name.casefold() in words), None)


def _unclear(table: Table) -> InputError:
    return InputError(
        f"{table.source} is no square matrix, and it is unclear which of {few(list(table.cells))} "
        "hold the links. Call the columns focal, neighbor and weight."
    )


def _ids(table: Table, column: str) -> pd.Series:
    ids = [unescaped(cell) for cell in table.cells[column].tolist()]
    if all(map(_PADDED_WHOLE.fullmatch, ids)):
        ids = [clean_id(float(name)) for name in ids]
    return pd.Series(ids, dtype=object)


def _links(
    table: Table,
    focal: pd.Series,
    neighbours: pd.Series,
    weight: str | None,
    columns: tuple[str, str],
) -> Links:
    if (blank := (focal == "") | (neighbours == "")).any():
        raise InputError(f"{table.where(int(blank.argmax()))}: an id is missing. Fill it in.")
    values = table.numbers(weight) if weight else np.ones(len(focal))
    header: tuple[str, ...] = ()
    focal_column, neighbour_column = columns
    if neighbour_column.casefold() == "nid":  # ArcGIS calls the other after the layer's id column
        header = (Path(table.source).stem, focal_column)
    return Links.from_pairs(table.source, list(focal), list(neighbours), values, header=header)


def _by_contents(table: Table, names: list[str], weight: str | None) -> Links:
    """Among more columns, the links are the two that hold the same ids."""
    if len(names) > _MOST_COLUMNS:
        raise _unclear(table)
    columns = {name: _ids(table, name) for name in names}
    first, second = _id_columns(table, columns)
    if _OF_NEIGHBOUR.search(first) and not _OF_NEIGHBOUR.search(second):
        first, second = second, first
    # A list may name each area only beside its first neighbour.
    focal = columns.pop(first).mask(lambda ids: ids == "").ffill().fillna("")
    neighbours = columns.pop(second)
    if weight:
        return _links(table, focal, neighbours, weight, (first, second))

    for name, cells in columns.items():
        numeric = pd.to_numeric(cells, errors="coerce").notna().any()
        of_one_area = _follows(cells, focal) or _follows(cells, neighbours)
        if numeric and not of_one_area and not _MEASURE.search(name):
            raise _unclear(table)  # it may be the weight
    note(f"{table.source}: columns {first} and {second} were read as links, each of weight 1.")
    links = _links(table, focal, neighbours, None, (first, second))
    if (
        focal == neighbours
    ).sum() > focal.nunique() / 2:  # as in the Census Bureau's adjacency files
        note(f"{table.source} lists areas beside themselves. Those rows are no links.")
        links.values[links.rows == links.columns] = 0
    return links


def _id_columns(table: Table, columns: dict[str, pd.Series]) -> tuple[str, str]:
    """The one pair of columns that share most of their values: codes, or else names."""
    distinct = {name: set(cells) - {""} for name, cells in columns.items()}
    candidates = []
    for first, second in combinations(columns, 2):
        either = distinct[first] | distinct[second]
        shared = distinct[first] & distinct[second]
        if len(shared) >= 2 and len(shared) > _LEAST_OVERLAP * len(either):
            candidates.append((first, second))
    candidates = [pair for pair in candidates if _tells_rows_apart(*(columns[n] for n in pair))]
    codes = [(first, second) for first, second in candidates if _are_codes(distinct[first])]
    chosen = codes or candidates
    if len(chosen) != 1:
        raise _unclear(table)
    return chosen[0]


def _tells_rows_apart(first: pd.Series, second: pd.Series) -> bool:
    """Unlike two columns of states, or two copies of one column."""
    pairs = pd.DataFrame({"first": first.mask(first == "").ffill(), "second": second})
    return bool(pairs.duplicated().mean() < 0.1 and (first != second).any())


def _are_codes(values: set[str]) -> bool:
    return all(" " not in value and any(map(str.isdigit, value)) for value in values)


def _follows(cells: pd.Series, ids: pd.Series) -> bool:
    """Whether a column has one value for each id, and so describes an area and not a link."""
    return bool(cells[cells != ""].groupby(ids).nunique().max() <= 1)
