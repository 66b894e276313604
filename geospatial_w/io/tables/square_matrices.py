"""Matrices laid out as tables, with or without ids along their sides."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core import limits
from ...core.alignment.ids import clean_id, loose_key
from ...core.numbers import looks_numeric
from ...errors import InputError
from .grids import Grid
from .reader import Dialect, Table


@dataclass(frozen=True)
class Square:
    """A matrix's values, NaN where a cell is blank, and its labels where it has any."""

    values: np.ndarray
    rows: list[str] | None
    columns: list[str] | None


def _body(grid: Grid) -> list[int]:
    """The rows that are neither titles nor footnotes."""
    wide = [i for i, row in enumerate(grid.rows) if sum(map(bool, row)) > 1]
    if not wide:
        return []
    end = wide[-1] + 1
    while end < len(grid.rows) and " " not in grid.rows[end][0]:  # an id with blanks after it
        end += 1
    return list(range(wide[0], end))


def has_mirrored_labels(grid: Grid) -> bool:
    """Whether the first row and the first column name mostly the same areas."""
    rows = [grid.rows[place] for place in _body(grid)]
    if len(rows) < 3:
        return False
    across = {loose_key(clean_id(cell)) for cell in rows[0][1:] if cell}
    down = {loose_key(clean_id(row[0])) for row in rows[1:]}
    distinct = len(down) == len(rows) - 1 and len(across) >= len(rows[0]) - 2
    return distinct and len(across & down) >= max(2, 0.6 * min(len(across), len(down)))


def _is_all_values(cells: np.ndarray) -> bool:
    """Whether the first row mirrors the first column only because the matrix is symmetric."""
    values = pd.to_numeric(cells.ravel(), errors="coerce").astype(float).reshape(cells.shape)
    if not np.allclose(values, values.T):
        return False
    edge = values[0, 1:]
    if (edge != edge.round()).any():
        return True
    inner = values[1:, 1:][values[1:, 1:] > 0]
    if values[0, 0] or not inner.size or (np.diff(edge) > 0).all():
        return False
    return bool(inner.min() < np.median(edge) < inner.max())


def read_square(grid: Grid, dialect: Dialect) -> Square:
    """Read a matrix. Its shape says which sides carry ids."""
    body = _body(grid)
    rows = [grid.rows[place] for place in body]
    numbers = [grid.numbers[place] for place in body]
    if len(rows) < 2:
        raise InputError(f"{grid.source} holds no matrix. Check the file and its extension.")
    width = max(max(i for i, cell in enumerate(row) if cell) for row in rows) + 1
    limits.check_dense(min(len(rows), width) - 1, grid.source, "Save it as a list of pairs.")
    if len(rows[0]) == width - 1 and len(rows[1]) >= width:  # R leaves out the corner
        rows[0] = ["", *rows[0]]
    if short := [n for n, row in zip(numbers, rows, strict=True) if len(row) < width]:
        raise InputError(
            f"{grid.source}, row {short[0]} has fewer than the {width} cells of the other rows. "
            "A matrix needs a cell for every pair."
        )
    cells = np.array([row[:width] for row in rows], dtype=object)
    corner = not looks_numeric(pd.Series(cells[0, :1]))[0]
    if corner:
        both = len(rows) == width or has_mirrored_labels(grid)
    else:
        both = len(rows) == width and has_mirrored_labels(grid) and not _is_all_values(cells)
    top, left = int(both or len(rows) == width + 1), int(both or len(rows) == width - 1)
    inner = cells[top:, left:]
    index = pd.Index(np.repeat(numbers[top:], inner.shape[1]), name="row")
    flat = pd.DataFrame({"of the matrix": inner.ravel()}, index=index, dtype=object)
    table = Table(
        grid.source,
        flat,
        delimiter=grid.delimiter,
        decimal=dialect.decimal,
        missing_codes=dialect.missing_codes,
    )
    down, across = list(cells[top:, 0]), list(cells[0, left:])
    bare = [name.removeprefix("X") for name in across]  # R's name for a column that is a number
    if len(set(bare) & set(down)) > len(set(across) & set(down)) or all(
        re.fullmatch(r"X\d{4,}", name) for name in across
    ):
        across = bare
    values = table.numbers("of the matrix").reshape(inner.shape)
    return Square(values, down if left else None, across if top else None)
