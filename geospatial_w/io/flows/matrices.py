"""A matrix of flows, with whatever stands above, beside and below it, as a long table."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core import limits
from ...core.alignment.ids import clean_id, loose_key, match_ids
from ...core.numbers import is_missing_code, looks_numeric
from ...errors import InputError, caution, counted, few, note
from ..tables.dialect import Dialect
from ..tables.grids import Grid
from ..tables.reader import Table
from .blocks import carried_down, note_carried
from .headings import as_bands, column_ids, names_the_areas
from .layouts import side_named_by

_TOP_ROWS = 40  # the header is among these
_LEFT_COLUMNS = 5  # and the rows' ids among these
_LABEL = re.compile(r"\b(codes?|ids?|names?|key|fips|geoid)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Corner:
    """The row that holds the columns' ids, if any does, and the column that holds the rows'."""

    row: int | None
    column: int
    first_row: int  # where the counts may start


def _key(cell: str) -> str:
    """An id for comparison. R puts an X before a column's name that is a number."""
    return loose_key(clean_id(re.sub(r"^X(?=\d)", "", cell)))


def _keys(cells: list[str]) -> list[str]:
    return [_key(cell) for cell in cells if cell]


def _column(rows: list[list[str]], place: int) -> list[str]:
    return [row[place] if place < len(row) else "" for row in rows]


def _words_among(cells: list[str]) -> float:
    """The share of the filled cells that are neither numbers nor marks."""
    text = pd.Series([cell for cell in cells if cell][:200], dtype=object)
    return float(np.mean(~looks_numeric(text) & ~is_missing_code(text))) if len(text) else 0.0


def mirrored_corner(grid: Grid, layer: pd.Index | None = None) -> Corner | None:
    """Where a row and a column name mostly the same places: the layer's, if several pairs do."""
    known = set() if layer is None else {_key(name) for name in layer.tolist()}
    rows = grid.rows
    top = range(min(_TOP_ROWS, len(rows))) if grid.header is None else grid.header_places()
    best, corner = (0, 0), None
    for column in range(_LEFT_COLUMNS):
        # A long table's first column repeats its ids, which the first rows show at little cost.
        sample = _keys(_column(rows[_TOP_ROWS : 5 * _TOP_ROWS], column))
        if (
            len(set(sample)) < 0.9 * len(sample)
            or len(rows) > 50 * max(map(len, rows[:_TOP_ROWS])) ** 2
        ):
            continue
        labels = [_key(cell) if cell else "" for cell in _column(rows, column)]
        for row in top:
            across = _keys(rows[row][column + 1 :] if rows[row][0] == "" else rows[row][column:])
            down = list(filter(None, labels[row + 1 :]))
            shared = set(across) & set(down)
            enough = len(shared) >= max(2, 0.6 * min(len(set(across)), len(down)))
            distinct = enough and _equally_often(across) and len(set(down)) >= 0.9 * len(down)
            if distinct and (score := (len(shared & known), len(shared))) > best:
                best, corner = score, Corner(row, column, row + 1)
    return corner


def with_ids_on_the_left(grid: Grid) -> Grid:
    """A matrix whose places stand above their rows or after them, with the places before them."""
    if mirrored_corner(grid) is not None:
        return grid
    for arrange in (_headings_beside, _last_column_first):
        arranged = arrange(grid)
        corner = None if arranged is None else mirrored_corner(arranged)
        if arranged is not None and corner is not None and corner.column == 0:
            return arranged
    return grid


def _headings_beside(grid: Grid) -> Grid | None:
    """Move each heading that has a row to itself into a new column, on the row below it.

    Ash
    2019, 40, 7    ->    Ash, 2019, 40, 7
    2020, 42, 9             , 2020, 42, 9
    """
    is_heading = [not any(row[1:]) for row in grid.rows]
    rows = []
    numbers = []
    heading = ""
    for place, row in enumerate(grid.rows):
        if is_heading[place]:
            heading = row[0]
            continue
        rows.append([heading, *row])
        numbers.append(grid.numbers[place])
        heading = ""
    if sum(bool(row[0]) for row in rows) < 2:
        return None
    return replace(grid, rows=rows, numbers=numbers)


def _last_column_first(grid: Grid) -> Grid | None:
    """Only the first full row may then be the header, lest rows of counts match by chance."""
    top = grid.rows[:_TOP_ROWS]
    width = max(map(len, top))
    full = [place for place, row in enumerate(top) if len(row) == width and all(row[:-1])]
    if not full or top[full[0]][-1].isdigit() or len(grid.rows) > width + 2 * _TOP_ROWS:
        return None
    number = grid.numbers[full[0]]
    header = range(number, number + 1) if grid.header is None else grid.header
    rows = [[row[-1], *row[:-1]] if len(row) == width else row for row in grid.rows]
    return replace(grid, rows=rows, header=header)


def _equally_often(ids: list[str]) -> bool:
    """Whether nearly all stand once, or once for each of several years or groups."""
    uses = Counter(Counter(ids).values())
    return max(times * number for times, number in uses.items()) >= 0.8 * len(ids)


def _unmirrored_corner(grid: Grid) -> Corner:
    """The first full row is the header, unless the rows are just as many as the columns."""
    if grid.header:
        row = grid.header_places()[-1]
        return Corner(row, 0, row + 1)
    filled = np.array([sum(map(bool, row)) for row in grid.rows])
    varied = np.array(
        [len(set(row)) > len(row) / 2 or not _words_among(row[1:]) for row in grid.rows[:_TOP_ROWS]]
    )
    first = int((varied & (filled[:_TOP_ROWS] > filled.max() / 2)).argmax())
    rows = [row for row in grid.rows[first:] if sum(map(bool, row)) > 1]
    if len(rows) < 2:
        raise InputError(f"{grid.source} holds no matrix. Check the file, --sep and --header.")
    width = max(max(place for place, cell in enumerate(row) if cell) for row in rows) + 1
    label, next_label = rows[0][0], rows[1][0]
    is_data = label and label.isdigit() == next_label.isdigit() and not _words_among(rows[0][1:])
    if grid.header is None and not is_data:
        return Corner(first, 0, first + 1)
    if len(rows) == width - 1:
        note(
            f"{grid.source} has no header, so its columns were taken to be in the order of its "
            "rows. If it has one, give its row with --header."
        )
        return Corner(None, 0, first)
    raise InputError(
        f"{grid.source} has {counted(len(rows), 'row')} of {width:,} cells, and no header of ids, "
        "so its columns could be any places. Put each place's id before its row and above its "
        "column, or give the header's row with --header."
    )


def _first_counts(rows: list[list[str]], header: list[str], corner: Corner) -> int:
    """The first column of counts, after the rows' ids and any names or codes beside them."""
    column = corner.column + 1
    while column < min(_LEFT_COLUMNS + 1, len(header) - 1) and (
        not header[column]
        or _LABEL.search(header[column])
        or _words_among(_column(rows[:_TOP_ROWS], column)) > 0.5
    ):
        column += 1
    return column


def matrix_as_table(
    grids: list[Grid], rows_are: str, layer: pd.Index | None, dialect: Dialect
) -> Table:
    """The columns home, work and workers, and the names beside the ids if there are any."""
    grid, corner = _choose_sheet([with_ids_on_the_left(grid) for grid in grids], layer)
    grid = _with_blocks_filled(grid, corner)
    places = _rows_of_counts(grid, corner)
    rows = [grid.rows[place] for place in places]
    down = _column(rows, corner.column)
    if corner.row is None:
        header, first = ["", *down], 1
    else:
        header = grid.rows[corner.row]
        if len(header) == len(rows[0]) - 1 and header[0] and rows[0][-1]:  # R leaves out the corner
            header = ["", *header]
        first = _first_counts(rows, header, corner)
        _check_direction(grid.source, header[corner.column], down, rows_are)
    keyed = None if corner.row is None else _column_of_ids(rows, header, down, first, layer)
    if keyed == first:
        first += 1
    width = max(max(place for place, cell in enumerate(row) if cell) for row in [header, *rows]) + 1
    limits.check_dense(min(len(rows), width) - 1, grid.source, "Save it as a list of pairs.")
    numbers = np.array([grid.numbers[place] for place in places])
    if short := [number for number, row in zip(numbers, rows, strict=True) if len(row) < width]:
        raise InputError(
            f"{grid.source}, row {short[0]} has fewer than the {width} cells of the other rows. "
            "A matrix needs a cell for every pair. If that row is a title, see --header."
        )
    others = {
        place: (grid.rows[place] + [""] * width)[first:width]
        for place in _other_headers(grid, corner, places[0])
    }
    below = others.get(corner.first_row, [])
    across = column_ids((header + [""] * width)[first:width], below, down, grid.source)
    cells = np.array([row[first:width] for row in rows], dtype=object)
    # A table that is set for print gives the rows' ids again on each page.
    cells[:, (cells == np.array(down, object)[:, None]).mean(axis=0) > 0.9] = ""
    if keyed is not None:
        note(f"{grid.source}: places were matched by the ids in column {keyed + 1} of their rows.")
        ids = {label: key or label for label, key in zip(down, _column(rows, keyed), strict=True)}
        down = [ids[label] for label in down]
        across = _relabelled(across, ids)
    row, column = np.nonzero((cells != "") & (cells != "0"))
    row_side, column_side = ("home", "work") if rows_are == "home" else ("work", "home")
    long = {
        row_side: pd.Categorical(down)[row],
        column_side: pd.Categorical(across)[column],
        "workers": cells[row, column],
    }
    for place in range(first):
        if place != (corner.column if keyed is None else keyed):
            long[f"{row_side}_label{place + 1}"] = pd.Categorical(_column(rows, place))[row]
    for place, written in others.items():
        labels = written if place == corner.first_row else as_bands(written)
        long[f"{column_side}_label{place + 1}"] = pd.Categorical(labels)[column]
    frame = pd.DataFrame(long, index=pd.Index(numbers[row], name="row")).astype({"workers": object})
    return Table(
        grid.source,
        frame,
        delimiter=grid.delimiter,
        decimal=dialect.decimal,
        missing_codes=dialect.missing_codes,
    )


def _column_of_ids(
    rows: list[list[str]], header: list[str], down: list[str], first: int, layer: pd.Index | None
) -> int | None:
    """Where the rows have the layer's ids, beside other labels that the columns go by."""
    if layer is None or (match_ids(pd.Index(down, dtype=str), layer) >= 0).any():
        return None
    is_place = first < len(header) and _key(header[first]) in _keys(down)
    for place in range(first if is_place else first + 1):
        ids = _column(rows, place)
        if len(set(zip(down, ids, strict=True))) == len(set(down)) and names_the_areas(ids, layer):
            return place
    return None


def _relabelled(across: list[str], ids: dict[str, str]) -> list[str]:
    places = match_ids(pd.Index(across, dtype=str), pd.Index(list(ids), dtype=str))
    keys = list(ids.values())
    return [keys[at] if at >= 0 else label for label, at in zip(across, places, strict=True)]


def _choose_sheet(grids: list[Grid], layer: pd.Index | None) -> tuple[Grid, Corner]:
    corners = [(grid, mirrored_corner(grid, layer)) for grid in grids]
    matrices = [(grid, corner) for grid, corner in corners if corner is not None]
    if len(matrices) == 1:
        return matrices[0]
    if len(grids) > 1:
        sheets = [grid.source for grid, _ in matrices or corners]
        raise InputError(f"Several sheets could be meant. Pass one of {few(sheets)}.")
    return grids[0], _unmirrored_corner(grids[0])


def _with_blocks_filled(grid: Grid, corner: Corner) -> Grid:
    """Give each row its id, where a place has a row for each group and is named on the first."""
    if corner.row is None:
        return grid
    body = grid.rows[corner.first_row :]
    first = _first_counts(body, grid.rows[corner.row], corner)
    start = next((place for place, row in enumerate(body) if any(row[first:]) and row[0]), 0)
    labels = pd.DataFrame({place: _column(body[start:], place) for place in range(first)})
    filled = carried_down(labels)
    if corner.column not in filled:
        return grid
    note_carried(grid.source, [f"column {place + 1}" for place in filled.columns])
    labels[filled.columns] = filled
    rows = [[*left, *row[first:]] for left, row in zip(labels.values, body[start:], strict=True)]
    return replace(grid, rows=[*grid.rows[: corner.first_row + start], *rows])


def _rows_of_counts(grid: Grid, corner: Corner) -> list[int]:
    """The rows under the header that are no further header, heading or footnote."""
    right = corner.column + 1
    across = set() if corner.row is None else set(_keys(grid.rows[corner.row]))
    labels = _column(grid.rows, corner.column)

    def is_aside(place: int) -> bool:
        cells = grid.rows[place][right:]
        if labels[place] and _key(labels[place]) in across and not _words_among(cells[-1:]):
            return False
        return not labels[place] or not any(cells) or _words_among(cells) > 0.7

    start, end = corner.first_row, len(grid.rows)
    while start < end and is_aside(start):
        start += 1
    while start < end and is_aside(end - 1):
        end -= 1
    if start == end:
        raise InputError(f"{grid.source} holds no matrix. Check the file, --sep and --header.")
    if end < len(grid.rows):
        skipped = counted(len(grid.rows) - end, "row")
        note(f"{grid.source}: {skipped} under the matrix skipped, from row {grid.numbers[end]}.")
    # Within the counts there may be headings, and the header again on each page.
    return [
        place
        for place in range(start, end)
        if not is_aside(place)
        or (any(cells := grid.rows[place][right:]) and _words_among(cells) <= 0.7)
        if grid.rows[place] not in grid.rows[:start][-_TOP_ROWS:]
    ]


def _other_headers(grid: Grid, corner: Corner, first_row: int) -> list[int]:
    """The rows next to the columns' ids, which may hold their names."""
    if corner.row is None:
        return []
    return [row for row in (corner.row - 1, corner.row + 1) if 0 <= row < first_row]


def _check_direction(source: str, heading: str, labels: list[str], rows_are: str) -> None:
    """What every row's label says comes before the corner, which may speak of the columns."""
    sides = {side_named_by(label) for label in labels[:_TOP_ROWS]}
    if len(sides) == 1 and None not in sides:
        heading = labels[0]
    if (named := side_named_by(heading)) not in (None, rows_are):
        caution(
            f"{source}: its rows are headed {heading!r}, which suggests --rows {named}. They were "
            f"read as --rows {rows_are} says."
        )
