"""Telling a grid's titles and header rows from its data."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.alignment.ids import ID_COLUMNS
from .blocks import Block, are_codes

_ROWS_SEEN = 200
_LONGEST_PREAMBLE = 60
_NUMBERS_IN_PREAMBLE = 3  # more rows with numbers than this are a table of their own


@dataclass(frozen=True, kw_only=True)
class Header:
    """A name for each column, all that the header says of it, and where the header stands."""

    names: list[str]
    labels: list[str]
    rows: range

    @property
    def start(self) -> int:
        """Where the data start."""
        return self.rows.stop


def find_header(
    rows: list[list[str]],
    expected: Collection[str] = (),
    missing_codes: Collection[str] = (),
    numbers: Sequence[int] = (),
) -> Header:
    """Find the header by its words standing over columns of numbers, wherever it is.

    `expected` names columns that the user asked for: a row that holds one is a header. `numbers`
    are the rows' numbers in the file, which show where blank ones were.

    >>> find_header([["Jobs"], ["Year:", "2019"], ["area", "jobs"], ["A", "5"], ["B", "7"]])
    Header(names=['area', 'jobs'], labels=['area', 'jobs'], rows=range(2, 3))
    """
    block = Block.of(rows[:_ROWS_SEEN], numbers, missing_codes)
    names = {name.casefold() for name in (*ID_COLUMNS, *expected)}
    known = np.array([len(names & {cell.casefold() for cell in row}) for row in block.cells])
    named = known > 0
    top = _end_of_preamble(block, named)
    main, numeric = _main_row(block, known, top)
    if main is None:
        return _no_header(block.cells.shape[1], _first_wide_row(block, top))
    places = _rows_around(block, main, numeric, top)
    used = block.filled[places.stop :].any(axis=0) | block.filled[main]
    return _named(block.cells[places], main - places.start, used, places)


def stated_header(rows: list[list[str]], places: range) -> Header:
    """The header in the rows that the user named."""
    block = Block.of(rows[places.start : places.stop + _ROWS_SEEN])
    if not places:
        return _no_header(block.cells.shape[1], 0)
    used = np.asarray(block.filled.any(axis=0))
    return _named(block.cells[: len(places)], len(places) - 1, used, places)


# Step 1


def _end_of_preamble(block: Block, named: np.ndarray) -> int:
    """Pass over titles, and keys with their values, which in a narrow table look like its rows.

        Units:   Persons
        Year     2011       <- a number under a word, and yet no data
        district people     <- the preamble ends here

    It ends under the last comment or key with a colon, or at the last row that opens a table.
    """
    usual_length = np.median(block.lengths)
    end = 0
    for row in range(min(_LONGEST_PREAMBLE, len(block.cells) - 1)):
        first, *others = block.cells[row]
        if _opens_table(block, named, row):
            end = row
        is_remark = block.lengths[row] != usual_length and re.match(r"#|[^:]*\w ?: ", first)
        is_pair = first and not any(others[1:])
        if not (is_pair or is_remark) or block.number[: row + 1].sum() > _NUMBERS_IN_PREAMBLE:
            break
        has_colon = first.endswith((":", "=")) and not any(c.endswith(":") for c in others)
        is_key = has_colon and block.word[row, 0] and block.number[row + 1 :].any()
        if is_key or (is_remark and first.startswith("#")):
            end = row + 1
    return end


def _opens_table(block: Block, named: np.ndarray, row: int) -> bool:
    """Whether a row of names is set off from the one- and two-celled rows above it."""
    filled = block.filled[row]
    if not row or filled.sum() < 2 or (block.cells[:row] == block.cells[row]).all(axis=1).any():
        return False
    if not (block.word[row] | block.year[row])[filled].all():
        return False
    if block.after_gap[row]:
        return bool(named[row] or not named[:row].any())
    if block.lengths[row - 1] < block.lengths[row]:  # unless R left out the corner above data
        return bool(named[row] or block.word[row, filled].all()) and not named[:row].any()
    # A pair that is as long as this row may name groups of columns, unless it holds a number.
    return bool(named[row] and (block.number[:row] & ~block.year[:row]).any())


# Step 2


def _wide_rows(block: Block, top: int) -> np.ndarray:
    counts = block.counts
    counts[:top] = 0
    usual = np.median(counts[counts > 1]) if (counts > 1).any() else 1
    return np.asarray(counts >= max(usual / 2, min(usual, 2)))


def _first_wide_row(block: Block, top: int) -> int:
    return int(_wide_rows(block, top).argmax())


def _main_row(block: Block, known: np.ndarray, top: int) -> tuple[int | None, np.ndarray]:
    """The row above the data with the most words over numbers, if any; and the numeric columns.

    ,     Income
    FIPS, 2018, 2019    <- a known name; else a word over numbers; else years
    1001, 5800, 6100    <- the first row with no word over numbers

    `known` counts the known names in each row.
    """
    wide = _wide_rows(block, top)
    body = np.flatnonzero(wide & block.number.any(axis=1) & (known == 0))
    # The first such row may be a header of years.
    numeric = block.numeric_columns(body) | block.numeric_columns(body[1:])
    misfits = block.word[:, numeric].sum(axis=1)
    opens_with_code = block.number[body, 0] & ~block.year[body, 0] & numeric[0]
    data = body[(misfits[body] == 0) | opens_with_code]
    start = int(data[0]) if data.size else int(wide.argmax()) + 1
    above = np.flatnonzero(wide[:start])
    if not above.size:
        return (start if _holds_years(block, numeric, start) else None), numeric
    counts = block.counts
    main = int(max(above, key=lambda row: (known[row], misfits[row], counts[row], -row)))
    # A merged corner repeats its text in each row, and then the lower row is the more telling.
    while main + 1 in above and block.cells[main, 0] == block.cells[main + 1, 0] != "":
        if (misfits[main + 1], counts[main + 1]) != (misfits[main], counts[main]):
            break
        main += 1
    return main, numeric


def _holds_years(block: Block, numeric: np.ndarray, row: int) -> bool:
    """Whether a row's numbers are all years, over columns that do not hold years."""
    columns = numeric & block.number[row]
    if row + 1 >= len(block.cells) or not columns.any() or not block.year[row, columns].all():
        return False
    if block.number[row].all() and columns.sum() < 2:
        return False
    most = 0.5 if columns.sum() > 1 else 0.1
    return bool(block.year[row + 1 :, columns].mean() < most)


# Step 3


def _rows_around(block: Block, main: int, numeric: np.ndarray, top: int) -> range:
    """Widen the header to the groups above its main row, and the units or labels below.

    ,     2010,    ,    2020,       <- groups
    FIPS, Jobs,    MOE, Jobs, MOE   <- the main row
    ,     persons, %,   persons, %  <- units
    """
    last = main
    while last + 1 < len(block.cells) and _continues_header(block, main, numeric, last + 1):
        last += 1
    first = main
    if first > top and block.filled[first - 1, 1:].any():
        is_index = block.number[first - 1].all()  # as pandas numbers columns
        if main == last or (block.counts[first - 1] > 1 and not is_index):
            first -= 1
    while first > top:
        if _tells_apart(block, first - 1, last) or _names_the_nameless(block, first - 1, last):
            first -= 1
        elif first - 1 > top and _holds_units(block, first - 1, last):
            first -= 2
        else:
            break
    return range(first, last + 1)


def _continues_header(block: Block, main: int, numeric: np.ndarray, row: int) -> bool:
    """Whether a row under the header is part of it, and not data with words for lacking values."""
    cells = block.cells[row]
    if _counts_columns(block, numeric, row):
        return True
    if (block.number[row] & ~block.year[row])[numeric].any() or row + 1 == len(block.cells):
        return False
    key = int((block.filled[row + 1 :].mean(axis=0) > 0.7).argmax())  # the column of ids or names
    names_no_area = cells[key] in ("", block.cells[main, key])
    words = cells[block.word[row] & numeric]
    if not words.size:
        over = block.cells[main, block.year[row]].tolist()
        needs_years = len({*over, ""}) <= len(over)
        return (names_no_area or needs_years) and _holds_years(block, numeric, row)
    lacks_code = numeric[key] and block.word[row, key]
    lacks_code |= are_codes(block.cells[row + 1 :, key]) and not are_codes([cells[key]])
    return bool(
        names_no_area
        or (lacks_code and block.counts[row] > 1)
        or len(set(words)) > max(1, numeric.sum() / 4)
        or all(re.fullmatch(r"[(\[].*[)\]]|%", word) for word in words)
    )


def _counts_columns(block: Block, numeric: np.ndarray, row: int) -> bool:
    """A row of (1), (2), (3), or of 1, 2, 3 that runs over columns of names too."""
    cells = [cell for cell in block.cells[row] if cell]
    places = range(1, len(cells) + 1)
    if len(cells) < 3:
        return False
    over_names = (block.filled[row] & ~numeric).any()
    bracketed = cells == [f"({place})" for place in places]
    return bracketed or bool(over_names and cells == [str(place) for place in places])


def _tells_apart(block: Block, row: int, last: int) -> bool:
    """Whether a row of groups is needed, because the header below it gives two columns one name."""
    if block.after_gap[row + 1] or not block.filled[row, 1:].any():
        return False
    labels = list(filter(None, _labels(block.cells[row + 1 : last + 1])))
    return len(set(labels)) < len(set(filter(None, _labels(block.cells[row : last + 1])))) and (
        len(set(labels)) < len(labels)
    )


def _names_the_nameless(block: Block, row: int, last: int) -> bool:
    """Whether a row alone names a column of values, as a cell merged down the header does."""
    if block.after_gap[row + 1] or block.counts[row] < 2:
        return False
    nameless = ~block.filled[row + 1 : last + 1].any(axis=0) & block.number[last + 1 :].any(axis=0)
    names_ids = block.counts[row] > 2 and not block.filled[row + 1 : last + 1, 0].any()
    return bool((nameless & block.word[row])[1:].any() or (names_ids and block.word[row, 0]))


def _holds_units(block: Block, row: int, last: int) -> bool:
    """Whether a nearly empty row stands within the header, under one that is needed."""
    is_apart = block.filled[row, 0] or block.after_gap[row + 1]
    return not is_apart and _names_the_nameless(block, row - 1, last)


# Names


def _no_header(width: int, start: int) -> Header:
    names = [f"column{place + 1}" for place in range(width)]
    return Header(names=names, labels=names, rows=range(start, start))


def _labels(cells: np.ndarray) -> list[str]:
    """What all the header's rows say of each column. A heading ends where one above it does."""
    rows = [[" ".join(cell.split()) for cell in row] for row in cells]
    written = np.asarray(cells != "")
    for level, row in enumerate(rows[:-1]):  # a merged cell's text stands in its first column only
        opens_group = np.asarray(written[: level + 1].any(axis=0))
        for place in range(1, len(row)):
            if rows[-1][place] and not opens_group[place]:
                row[place] = row[place - 1]
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*rows, strict=True)]


def _named(cells: np.ndarray, main: int, used: np.ndarray, places: range) -> Header:
    """Names from the main header row where they suffice, else from all header rows together."""
    labels = _labels(cells)
    own = [" ".join(cell.split()) for cell in cells[main]]
    repeats = Counter(own)
    names = [
        name if name and repeats[name] == 1 else label
        for name, label in zip(own, labels, strict=True)
    ]
    if any(cells[main + 1 :, place].any() and not own[place] for place in np.flatnonzero(used)):
        names = labels
    return Header(names=_made_unique(names), labels=labels, rows=places)


def _made_unique(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for place, name in enumerate(names):
        name = name or f"column{place + 1}"
        while seen[name]:
            seen[name] += 1
            name = f"{name}_{seen[name]}"
        seen[name] += 1
        unique.append(name)
    return unique
