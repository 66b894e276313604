"""Weights as tables: edge lists and square matrices, in CSV, spreadsheets and Parquet."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...core import limits
from ...core.alignment.ids import match_ids
from ...core.matrix import Matrix
from ...errors import InputError, few
from ..export import write_csv
from ..files import kind
from ..tables.grids import Grid, read_grids
from ..tables.reader import Dialect, from_grid, pick_table, read_tables
from ..tables.square_matrices import has_mirrored_labels, read_square
from .links import Links
from .pairs import COLUMN_NAMES, links_of, unescaped

_COUNTERS = {"v", "var", "x", "c", "col", "column", "w"}
_SHEET_ROWS = 1_048_575


def _is_edge_list(grid: Grid) -> bool:
    """Its header says so, or it is too long for its width to be a matrix."""
    if any(len({cell.casefold() for cell in row} & COLUMN_NAMES) > 1 for row in grid.rows[:20]):
        return not has_mirrored_labels(grid)
    widths = [max(place for place, cell in enumerate(row, 1) if cell) for row in grid.rows]
    length = sum(width > 1 for width in widths)
    if max(widths) <= 3:
        return length > max(widths) + 1
    return length > max(widths) + 2 and not has_mirrored_labels(grid)


def _starts_with_a_link(grid: Grid) -> bool:
    """Whether every cell of the first row comes again below it, as no header's would."""
    first = grid.rows[0]
    below = {cell for row in grid.rows[1:] if row != first for cell in row}
    return len(first) > 1 and set(first) <= below


def read_sheet(path: Path, sheet: str | None) -> Links:
    grids = read_grids(path, sheet)
    if len(grids) > 1:
        raise InputError(
            f"Several sheets could be meant. Pass one of {few([g.source for g in grids])}."
        )
    grid = grids[0]
    if _is_edge_list(grid):
        if _starts_with_a_link(grid):
            grid = replace(grid, header=range(0))
        table = from_grid(grid, Dialect(), COLUMN_NAMES - {"i", "j", "w"})
        return links_of(pick_table([table], lambda table: table.cells.index))
    return _square(grid)


def _square(grid: Grid) -> Links:
    square = read_square(grid, Dialect())
    rows = [unescaped(label) for label in square.rows or []]
    columns = [unescaped(label) for label in square.columns or []]
    # R's V1, V2, Stata's v1 or var1, and the like, only count the columns.
    stem = columns[0].removesuffix("1") if columns else ""
    generic = stem.casefold() in _COUNTERS and columns == [
        f"{stem}{place + 1}" for place in range(len(columns))
    ]
    values = np.nan_to_num(square.values, posinf=np.inf, neginf=-np.inf)
    if rows and columns and rows != columns and len(set(columns)) == len(columns):
        places = match_ids(pd.Index(rows), pd.Index(columns))
        if (places < 0).any():  # R puts an X before a column name that is a number
            places = match_ids(pd.Index(rows), pd.Index([c.removeprefix("X") for c in columns]))
        if (places < 0).any() and not generic:
            raise InputError(
                f"{grid.source}: rows {few(np.array(rows)[places < 0])} have no column of the "
                "same id. Label both sides alike."
            )
        if (places >= 0).all():
            if spare := np.delete(np.array(columns), places).tolist():
                raise InputError(
                    f"{grid.source}: columns {few(spare)} have no row of the same id. "
                    "Label both sides alike."
                )
            values = values[:, places]
    if generic and not rows:
        return Links.from_array(grid.source, values, None)
    return Links.from_array(grid.source, values, rows or columns or None)


def read_columns(path: Path) -> Links:
    """Pairs in a Parquet or dBASE file."""
    return links_of(read_tables(path, Dialect())[0])


def _edge_frame(matrix: Matrix) -> pd.DataFrame:
    """libpysal's adjacency table, in which an island is a zero link to itself."""
    links = matrix.to_graph().adjacency.reset_index()
    return links.astype({"focal": str, "neighbor": str})


def write_edges(matrix: Matrix, path: Path) -> None:
    _write_sheet(_edge_frame(matrix), path)


def write_square(matrix: Matrix, path: Path) -> None:
    limits.check_dense(len(matrix), path.name, "Write a list of pairs, the default for .csv.")
    ids = matrix.ids.astype(str)
    frame = pd.DataFrame(matrix.values.toarray(), index=ids.rename("id"), columns=ids)
    _write_sheet(frame.reset_index(allow_duplicates=True), path)


def _write_sheet(frame: pd.DataFrame, path: Path) -> None:
    if kind(path) != ".xlsx":
        write_csv(frame, path, index=False)
        return
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(frame) > _SHEET_ROWS:
        raise InputError(f"{path.name}: a sheet holds at most {_SHEET_ROWS:,} links. Write .csv.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("weights")

    def typed(value: object) -> object:
        # Typed by hand, text is never a formula and a number keeps its 17th digit.
        cell = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        return cell

    for row in (frame.columns, *frame.itertuples(index=False, name=None)):
        sheet.append([typed(value) for value in row])
    book.save(path)


def write_parquet(matrix: Matrix, path: Path) -> None:
    """The layout of libpysal's `Graph.to_parquet`, which its `read_parquet` opens."""
    matrix.to_graph().to_parquet(path)
