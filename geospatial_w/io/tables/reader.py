"""The one table reader, under attributes, flows, crosswalks and edge lists."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...core.numbers import TEXT
from ...errors import InputError, caution, counted, few, note, shorten
from ..files import FilePath, explaining_failure, kind, locate
from .blocks import Block, find_footer
from .dialect import Dialect as Dialect
from .grids import Grid, read_grids
from .headers import Header, find_header, stated_header
from .legend import dash_means_zero
from .values import BadCell, Convention, Reading, count_proofs, read_column

TableSource: TypeAlias = FilePath | pd.DataFrame
_FEW_CELLS = 3
_ROWS_PROVING = 500
PARQUET = (".parquet", ".geoparquet", ".pq")


@dataclass(frozen=True, eq=False)
class Table:
    """Cells under their column names, indexed by row number in the file."""

    source: str
    cells: pd.DataFrame
    labels: dict[str, str] = field(default_factory=dict)
    title: str = ""
    delimiter: str | None = None
    decimal: str | None = None
    remarks: tuple[str, ...] = ()
    missing_codes: tuple[str, ...] = ()  # what the user says stands for no value
    dash_is_zero: bool = False
    decimal_of_rest: Mapping[str, str] = field(default_factory=dict)  # see `keep`

    def keep(self, rows: np.ndarray) -> "Table":
        """Some rows, by a mask. A 1.234.567 among the others still explains their 1.234."""
        rest = self.cells[~rows]
        proofs = _count_proofs(rest.iloc[:: 1 + len(rest) // _ROWS_PROVING])
        proven = {
            str(name): str(counts.idxmax())
            for name, counts in proofs.items()
            if counts.max() > 1 and not counts.min()
        }
        return replace(
            self, cells=self.cells[rows], decimal_of_rest={**self.decimal_of_rest, **proven}
        )

    @cached_property
    def _proofs(self) -> pd.DataFrame:
        return _count_proofs(self.cells.head(_ROWS_PROVING))

    def _proven(self, without: str | None = None) -> str | None:
        proofs = self._proofs.drop(columns=[without], errors="ignore").sum(axis=1)
        mark = str(proofs.idxmax())
        usual = "," if self.delimiter == ";" else "."
        # A cell or two against the usual mark are more likely typos, or lists such as '1,2'.
        needed = 1 if mark == usual else _FEW_CELLS
        return mark if proofs[mark] >= needed and proofs[mark] > proofs.min() else None

    @property
    def proven_decimal(self) -> str | None:
        """The decimal mark that the table's text proves."""
        return self._proven()

    def read(self, column: str, *, counts: bool = False) -> Reading:
        """A column's numbers, and what was assumed to get them. A cell that is none is an error."""
        convention = Convention(
            delimiter=self.delimiter,
            stated_decimal=self.decimal,
            other_decimal=lambda: self.decimal_of_rest.get(column) or self._proven(without=column),
            missing_codes=self.missing_codes,
            counts=counts,
            dash_is_zero=self.dash_is_zero,
        )
        try:
            return read_column(self.cells[column], convention)
        except BadCell as bad:
            value = shorten(str(self.cells[column].iloc[bad.place]))
            message = f"{self.where(bad.place)}: {value!r} in column {column} {bad.complaint}"
            if bad.place == 0 and self.labels:
                message += " If that row is part of the header, see --header."
            raise InputError(message) from None

    def numbers(self, column: str, *, counts: bool = False) -> np.ndarray:
        """A column that is about to be used, as floats: NaN where it is blank or suppressed."""
        reading = self.read(column, counts=counts)
        if reading.flagged:
            note(
                f"{self.source}: numbers such as {reading.flagged[0]!r} were read without their "
                f"footnote marks in {column}."
            )
        for remark in reading.remarks:
            note(f"{self.source}, column {column}: {remark}.")
        for doubt in reading.doubts:
            caution(f"{self.source}, column {column}: {doubt}.")
        return reading.values

    def where(self, place: int) -> str:
        """The file and row, for a message."""
        row = self.cells.index[place]
        return f"{self.source}, row {row}" if self.cells.index.name == "row" else self.source


def _count_proofs(rows: pd.DataFrame) -> pd.DataFrame:
    """How many cells of each column speak for each decimal mark."""
    proofs = {}
    for name, cells in rows.select_dtypes(exclude="number").items():
        text = [cell for cell in cells if type(cell) is str and ("." in cell or "," in cell)]
        if text:
            proofs[name] = count_proofs(pd.Series(text, dtype=TEXT))
    return pd.DataFrame(proofs, index=[".", ","], dtype=int)


def read_tables(
    source: TableSource, dialect: Dialect, expected: Collection[str] = (), head: int | None = None
) -> list[Table]:
    """Every table in a file: one, or one for each sheet."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return [_from_frame(source, "The DataFrame", dialect)]
    path, sheet = locate(source)
    if kind(path) in PARQUET:
        with explaining_failure(path.name, "Parquet"):
            return [_from_frame(pd.read_parquet(path), path.name, dialect)]
    if kind(path) == ".dbf":
        import pyogrio

        with explaining_failure(path.name, "a dBASE table"):
            frame = pyogrio.read_dataframe(path, read_geometry=False, encoding=dialect.encoding)
        return [_from_frame(frame, path.name, dialect)]
    grids = read_grids(path, sheet, dialect, head)
    return [from_grid(grid, dialect, expected) for grid in grids]


def _from_frame(frame: pd.DataFrame, source: str, dialect: Dialect) -> Table:
    cells = pd.DataFrame(frame)
    if cells.columns.nlevels > 1:
        parts = ([str(p) for p in name if not str(p).startswith("Unnamed: ")] for name in cells)
        cells = cells.set_axis([" ".join(name).strip() for name in parts], axis=1)
    cells = cells.rename(columns=str)
    if not cells.columns.is_unique:
        repeated = cells.columns[cells.columns.duplicated()]
        raise InputError(f"{source} has two columns called {repeated[0]}. Rename one.")
    counter = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    cells = cells.reset_index(drop=counter or any(name in cells for name in frame.index.names))
    cells.index = pd.RangeIndex(1, len(cells) + 1, name="row")
    return Table(source, cells, decimal=dialect.decimal, missing_codes=dialect.missing_codes)


def from_grid(grid: Grid, dialect: Dialect, expected: Collection[str] = ()) -> Table:
    """Find a grid's header, and set its titles and footnotes aside."""
    if grid.header is None:
        header = find_header(grid.rows, expected, dialect.missing_codes, grid.numbers)
    else:
        header = stated_header(grid.rows, grid.header_places())
    start = header.start
    heads = [grid.rows[place] for place in header.rows]
    stop = _start_of_next_table(grid, heads, start)
    end = start + find_footer(
        grid.rows[start:stop], grid.numbers[start:stop], dialect.missing_codes
    )
    body = [place for place in range(start, end) if grid.rows[place] not in heads]
    named = max(map(len, heads), default=len(header.names))
    if body and all(len(grid.rows[i]) == named + 1 and grid.rows[i][-1] for i in body):
        return from_grid(_with_corner(grid, header.rows, body), dialect, expected)

    labels = dict(zip(header.names, header.labels, strict=True))
    cells = _cells(grid, body, header.names, named)
    unnamed = [n for n, label in labels.items() if label in ("", n) and n.startswith("column")]
    return Table(
        grid.source,
        cells.drop(columns=[name for name in unnamed if not cells[name].any()]),
        labels=labels,
        title=" ".join(cell for row in grid.rows[: header.rows.start] for cell in row if cell),
        delimiter=grid.delimiter,
        decimal=dialect.decimal,
        remarks=_remarks(grid, header, end, body),
        missing_codes=dialect.missing_codes,
        dash_is_zero=dash_means_zero([*grid.rows[: header.rows.start], *grid.rows[end:]]),
    )


def _start_of_next_table(grid: Grid, heads: list[list[str]], start: int) -> int:
    """Where a header that begins like this table's, but names other columns, stands below it."""
    corners = {head[0] for head in heads if any(head[1:])} - {""}
    for place in range(start, len(grid.rows)) if corners else ():
        row = grid.rows[place]
        if row[0] not in corners or row in heads or not any(row[1:]):
            continue
        below = Block.of(grid.rows[place : place + 2])
        if (below.number & ~below.year)[0].any() or not below.number[-1].any():
            continue
        if grid.header is None:
            raise InputError(
                f"{grid.source} holds another table from row {grid.numbers[place]}, with other "
                "columns. Choose one by its header's row, with --header."
            )
        return place
    return len(grid.rows)


def _cells(grid: Grid, body: list[int], names: list[str], named: int) -> pd.DataFrame:
    """The rows of data at one width. `named` is the length of the header as it was written."""
    width = len(names)
    rows = []
    for place in body:
        row = grid.rows[place]
        if len(row) > named and any(row[named:]):
            raise InputError(
                f"{grid.source}, row {grid.numbers[place]} has {len(row)} cells under a header of "
                f"{named}. Put quotation marks around any value that holds {grid.delimiter!r}. "
                "If the header or the separator is another, pass --header or --sep."
            )
        rows.append(row if len(row) == width else (row + [""] * width)[:width])
    index = pd.Index([grid.numbers[place] for place in body], name="row")
    return pd.DataFrame(rows, index=index, columns=names, dtype=object)


def _remarks(grid: Grid, header: Header, end: int, body: list[int]) -> tuple[str, ...]:
    """What was guessed about the layout."""
    remarks = []
    if grid.fixed:
        remarks.append("the columns were read by position, as fixed-width (see --sep)")
    if not header.rows:
        remarks.append("there is no header, so the columns are called column1, column2 and so on")
    if grid.header is None:
        first = grid.numbers[header.rows.start]
        if not header.rows:
            remarks[-1] += f", and the data start in row {first} (see --header)"
        elif len(header.rows) > 1:
            last = grid.numbers[header.start - 1]
            remarks.append(f"rows {first} to {last} were taken for the header (see --header)")
        elif header.rows.start:
            remarks.append(f"row {first} was taken for the header (see --header)")
    if end < len(grid.rows):
        remarks.append(
            f"{counted(len(grid.rows) - end, 'footnote row')} skipped, from row "
            f"{grid.numbers[end]} ({shorten(' '.join(grid.rows[end]), 40)!r})"
        )
    lengths = np.array([len(grid.rows[place]) for place in body])
    if body and (short := (lengths > 1) & (lengths < np.median(lengths))).any():
        rows = few(np.array(grid.numbers)[body][short])
        remarks.append(f"the last columns were left blank in rows with too few cells ({rows})")
    if repeats := end - header.start - len(body):
        remarks.append(f"{counted(repeats, 'repeat')} of the header skipped")
    return tuple(remarks)


def _with_corner(grid: Grid, header: range, body: list[int]) -> Grid:
    """R writes row names under a header that has no cell for them."""
    if not all(grid.rows[row][0] for row in body):
        raise InputError(
            f"{grid.source}: rows have more cells than the header. Name each column, or see "
            "--header and --sep."
        )
    rows = [["", *row] if place in header else row for place, row in enumerate(grid.rows)]
    return replace(grid, rows=rows)


def pick_table(tables: Sequence[Table], keys: Callable[[Table], pd.Index]) -> Table:
    """The sheet that holds what the caller wants, or the sheets that continue one another.

    `keys` identifies a table's rows, and raises `InputError` for a table of the wrong kind.
    """
    chosen = tables[0]
    if len(tables) > 1:
        fitting, errors = [], []
        for table in tables:
            try:
                fitting.append((table, keys(table)))
            except InputError as error:
                errors.append((len(table.cells), str(error)))
        if not fitting:
            raise InputError(max(errors)[1])
        chosen, found = fitting[0]
        sources = [table.source for table, _ in fitting]
        for table, more in fitting[1:]:
            if not table.cells.columns.equals(chosen.cells.columns) or more.isin(found).any():
                raise InputError(f"Several sheets could be meant. Pass one of {few(sources)}.")
            chosen = replace(chosen, cells=pd.concat([chosen.cells, table.cells]))
            found = found.append(more)
        chosen = replace(chosen, source=chosen.source.rsplit("#", 1)[0])
        if len(fitting) > 1:
            note(f"Sheets that continue one another were read as one: {few(sources)}.")
    if chosen.cells.empty:
        raise InputError(
            f"{chosen.source} has no rows of data. Check that it was saved whole, or see --header."
        )
    if chosen.remarks:
        note(f"{chosen.source}: {'; '.join(chosen.remarks)}.")
    return chosen
