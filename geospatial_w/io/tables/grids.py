"""Delimited text, fixed-width census text and spreadsheets as grids of text cells."""

import csv
import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from ...core import limits
from ...errors import InputError, few
from ..files import archive_members, explaining_failure, kind, read_text
from .dialect import FIXED, Dialect
from .fixed import fixed_rows, has_wide_gaps

SPREADSHEETS = (".xls", ".xlsx", ".xlsm", ".xlsb", ".ods")
_LINES_SAMPLED = 5
_CHARACTERS_SAMPLED = 200_000

# Census 2000 county-to-county files (2KRESCO_xx.txt): each field's characters, from 0.
_CENSUS_2000 = {
    "Res State": slice(0, 2),
    "Res County": slice(3, 6),
    "Work State": slice(58, 61),
    "Work County": slice(62, 65),
    "Count": slice(117, 124),
}
_CENSUS_2000_LINE = re.compile(r"\d\d \d{3} .{51}\d{3} [\d ]{3} .{51}[\d ]*\d")


@dataclass(frozen=True)
class Grid:
    """The rows of a file or sheet that hold anything, with their row numbers in the file."""

    source: str
    rows: list[list[str]]
    numbers: list[int]
    delimiter: str | None = None
    header: range | None = None  # the row numbers that the user stated; empty for no header
    fixed: bool = False  # the cells were cut by position

    def header_places(self) -> range:
        """Where the stated header stands among `rows`."""
        places = [
            place for place, number in enumerate(self.numbers) if number in (self.header or ())
        ]
        if self.header and not places:
            raise InputError(
                f"{self.source} has nothing in row {self.header[0]}. Check --header, which counts "
                "from 1, blank rows too."
            )
        return range(places[0], places[-1] + 1) if places else range(0)


def read_grids(
    path: Path, sheet: str | None = None, dialect: Dialect | None = None, head: int | None = None
) -> list[Grid]:
    """One grid for a text file, or one for each sheet that is not empty."""
    dialect = dialect or Dialect()
    if kind(path) in SPREADSHEETS and _is_workbook(path):
        grids = _sheets(path, sheet)
    else:
        text = read_text(path, dialect.encoding, head, sheet)
        grids = [_text_grid(text, path.name, dialect.sep_of(path, sheet))]
    grids = [replace(grid, header=dialect.header_of(path, sheet)) for grid in grids]
    if not (grids := [grid for grid in grids if grid.rows]):
        raise InputError(f"{path.name} is empty. Check that it was saved or downloaded whole.")
    return grids


def _is_workbook(path: Path) -> bool:
    """Web sites often serve delimited text under a spreadsheet's extension."""
    with explaining_failure(path.name, "a spreadsheet"), path.open("rb") as stream:
        return stream.read(2) in (b"PK", b"\xd0\xcf")


def _text_grid(text: str, source: str, stated: str | None) -> Grid:
    if re.match(r"\s*<(!doctype|html)", text, re.IGNORECASE):
        raise InputError(f"{source} is a web page, not a table. Download the file itself.")
    if re.match(r"\s*(<\?xml|<table|(CHARSET|AXIS-VERSION|MATRIX)=\")", text, re.IGNORECASE):
        raise InputError(
            f"{source} is XML, HTML or PC-Axis text, whatever its extension. Download it as CSV or "
            "xlsx, or open it and save it so."
        )
    first = [line for line in text[:20_000].split("\n")[:20] if line.strip()]
    if first and sum(bool(_CENSUS_2000_LINE.match(line)) for line in first) > len(first) / 2:
        cells = [
            [line[part].strip() for part in _CENSUS_2000.values()] for line in text.split("\n")
        ]
        return _grid(source, [list(_CENSUS_2000), *cells], list(range(len(cells) + 1)))
    if not stated and (lists := _json_rows(text)):
        return _grid(source, lists, list(range(1, len(lists) + 1)))
    if hint := re.match(r'"?sep=([,;\t|])"?\n', text):
        stated = stated or hint[1]
        text = "\n" + text[hint.end() :]
    sample = _sample(text)
    delimiter = stated or _find_delimiter(sample)
    if stated == FIXED or (not stated and has_wide_gaps(sample, delimiter)):
        if cut := fixed_rows(text.split("\n"), stated=bool(stated)):
            return replace(_grid(source, cut, list(range(1, len(cut) + 1))), fixed=True)
        if stated:
            raise InputError(f"{source}: no columns line up, as --sep fixed needs. Check --sep.")
    return _with_keys_split(_delimited(text, source, delimiter))


def _sample(text: str) -> str:
    """The first whole lines: some, even if each holds a polygon."""
    if len(text) <= _CHARACTERS_SAMPLED:
        return text
    end = 0
    for _ in range(_LINES_SAMPLED):
        end = text.find("\n", end) + 1 or len(text)
    return text[: max(end, text.rfind("\n", 0, _CHARACTERS_SAMPLED) + 1)]


def _json_rows(text: str) -> list[list[str]] | None:
    """The Census API answers with a list of rows in JSON, often saved as .csv or .txt."""
    if not re.match(r'\s*\[\s*\[\s*"', text):
        return None
    try:
        return [[cell_text(cell) for cell in row] for row in json.loads(text)]
    except (ValueError, TypeError, RecursionError):
        return None


def _delimited(text: str, source: str, delimiter: str) -> Grid:
    rows = []
    numbers = []
    line = 1
    try:
        with _long_cells():
            reader = _reader(text, delimiter, strict=True)
            for row in reader:
                rows.append(list(map(str.strip, row)))
                numbers.append(line)
                line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, row {line}: a quotation mark is out of place ({error}). Mend that row, or "
            f"pass --sep if {delimiter!r} does not separate the cells."
        ) from error
    return _grid(source, rows, numbers, delimiter)


@contextmanager
def _long_cells() -> Iterator[None]:
    """Lift the csv module's limit on a cell, which is global, for a while."""
    before = csv.field_size_limit(min(limits.MAX_TEXT_BYTES, 2**31 - 1))
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _with_keys_split(grid: Grid) -> Grid:
    """Eurostat's manner is to pack several keys into the first column: unit,sex,geo\\time."""
    keys = re.fullmatch(r"(\w+(,\w+)*)\\\w+", grid.rows[0][0]) if grid.rows else None
    if not keys or any(row[0].count(",") != keys[1].count(",") for row in grid.rows):
        return grid
    header = [*keys[1].split(","), *grid.rows[0][1:]]
    return replace(grid, rows=[header, *([*row[0].split(","), *row[1:]] for row in grid.rows[1:])])


def _reader(text: str, delimiter: str, strict: bool = False):  # type: ignore[no-untyped-def]
    if '" ' in text and delimiter != " ":  # padding after a closing quote
        text = re.sub(f'(?m)" +(?=[{re.escape(delimiter)}]|$)', '"', text)
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _widths(sample: str, delimiter: str) -> list[int]:
    """The number of cells in each row that is not blank."""
    try:
        with _long_cells():
            return [len(row) for row in _reader(sample, delimiter) if row]
    except csv.Error:
        return []


def _agreeing_rows(sample: str, delimiter: str) -> int:
    """How many rows the delimiter splits into one same number of cells."""
    rows = Counter(width for width in _widths(sample, delimiter) if width > 1)
    return max(rows.values(), default=0)


def _longest_run(sample: str, delimiter: str) -> int:
    """The most such rows that follow one another."""
    runs = groupby(_widths(sample, delimiter))
    return max((len(list(rows)) for width, rows in runs if width > 1), default=0)


def _parts_numbers(sample: str, delimiter: str) -> bool:
    """Whether most lines hold a number with the delimiter, or the line's end, on each side."""
    lines = [line for line in sample.split("\n") if line.strip()]
    number = re.compile(rf'(^|{delimiter})[ "]*-?[0-9][0-9.]*[ "]*($|{delimiter})')
    return 2 * sum(bool(number.search(line)) for line in lines) > len(lines)


def _outdoes_comma(sample: str, delimiter: str) -> bool:
    """Where every label holds a comma, those of titles and footnotes must not tip the balance."""
    if _longest_run(sample, delimiter) >= _longest_run(sample, ","):
        return True
    return _parts_numbers(sample, delimiter) and not _parts_numbers(sample, ",")


def _find_delimiter(sample: str) -> str:
    scores = {delimiter: _agreeing_rows(sample, delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    rival = max("\t;", key=scores.__getitem__)
    if best == "," and 2 * scores[rival] > scores[best] and _outdoes_comma(sample, rival):
        best = rival
    return best if 2 * scores[best] >= _agreeing_rows(sample, " ") else " "


def splits_evenly(sample: str, delimiter: str) -> bool:
    """Whether a delimiter does about as well on this text as the one that would be guessed."""
    if delimiter == FIXED:
        return has_wide_gaps(sample, _find_delimiter(sample))
    best = _agreeing_rows(sample, _find_delimiter(sample))
    return _agreeing_rows(sample, delimiter) >= max(1, 0.9 * best)


def _sheets(path: Path, sheet: str | None) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(path):
        _check_extent(path)
    with explaining_failure(path.name, "a spreadsheet"), path.open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{path.name} has no sheet {sheet!r}. Use {few(book.sheet_names)}.")
        grids = []
        for name in book.sheet_names if sheet is None else [sheet]:
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [[cell_text(cell) for cell in row] for row in cells]
            source = path.name if len(book.sheet_names) == 1 else f"{path.name}#{name}"
            grids.append(_grid(source, rows, list(range(1, len(rows) + 1))))
    return grids


def _check_extent(path: Path) -> None:
    """A sheet is read as a full rectangle, so one stray far cell can ask for gigabytes."""
    names = [name for name in archive_members(path) if "worksheets/" in name]
    with explaining_failure(path.name, "a spreadsheet"), zipfile.ZipFile(path) as archive:
        for name in names:
            with archive.open(name) as stream:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            if corner:
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                if columns * int(corner[2]) > limits.MAX_CELLS:
                    raise InputError(
                        f"{path.name} has a sheet of more than {limits.MAX_CELLS:,} cells, the "
                        "limit. Delete its unused rows and columns, or save it as CSV."
                    )


class NumberText(str):
    """The text of a cell that held a number, in which a point is surely the decimal mark."""


def cell_text(cell: object) -> str:
    """A spreadsheet's or frame's cell as text that keeps every digit."""
    if isinstance(cell, float):
        return (
            "" if cell != cell else str(int(cell)) if cell.is_integer() else NumberText(float(cell))
        )
    return "" if cell is None else str(cell).strip()


def _grid(
    source: str, rows: list[list[str]], numbers: list[int], delimiter: str | None = None
) -> Grid:
    filled = [place for place, row in enumerate(rows) if any(row)]
    return Grid(source, [rows[i] for i in filled], [numbers[i] for i in filled], delimiter)
