"""What kind of thing each cell of a grid holds, and where its data end."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.numbers import TEXT, is_missing_code, looks_numeric, strip_footnote_marks

_ROWS_SEEN = 100
_LONGEST_FOOTER = 400
_SENTENCE = re.compile(r".*[:=].*|[-_*#`]+|.{50,}|.* .*[.]|[\u00a9(\[*].*", re.DOTALL)
# A date of issue, whose comma makes it look like an area with a value.
_DATE = re.compile(
    r"[^,]*\b(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z.]* \d\d?, (19|20)\d\d\.?"
)


@dataclass(frozen=True, kw_only=True)
class Block:
    """Some rows of a grid, and what kind of thing each cell holds."""

    cells: np.ndarray
    number: np.ndarray
    year: np.ndarray  # these are numbers too
    word: np.ndarray  # neither a number, a mark nor blank
    lengths: np.ndarray  # of the rows as written, blank cells too
    after_gap: np.ndarray  # the rows under a blank one

    @classmethod
    def of(
        cls, rows: list[list[str]], numbers: Sequence[int] = (), missing_codes: Collection[str] = ()
    ) -> "Block":
        width = max(map(len, rows))
        cells = np.array([row + [""] * (width - len(row)) for row in rows], dtype=object)
        codes, distinct = pd.factorize(cells.ravel())
        codes = codes.reshape(cells.shape)
        text = pd.Series(distinct, dtype=TEXT).str.replace(
            r"^\d{3}[0-9A-Z]{2,4}US(\d)", r"\1", regex=True
        )
        number = looks_numeric(text)
        year = strip_footnote_marks(text).str.fullmatch(r"(19|20)\d\d").to_numpy(bool)
        lines = np.array(numbers[: len(rows)] or range(len(rows)))
        return cls(
            cells=cells,
            number=number[codes],
            year=year[codes],
            word=((distinct != "") & ~number & ~is_missing_code(text, missing_codes))[codes],
            lengths=np.array([len(row) for row in rows]),
            after_gap=np.diff(lines, prepend=lines[0]) > 1,
        )

    @property
    def filled(self) -> np.ndarray:
        return np.asarray(self.cells != "")

    @property
    def counts(self) -> np.ndarray:
        return np.asarray(self.filled.sum(axis=1))

    def numeric_columns(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(self.number[rows].sum(axis=0) > 2 * self.word[rows].sum(axis=0))


def are_codes(cells: Iterable[str]) -> bool:
    """Whether each cell that is not blank is one word with a digit."""
    return all(re.fullmatch(r"\S*\d\S*|", cell) for cell in cells)


class _Usual(NamedTuple):
    """What a table's rows of data are like."""

    filled: float
    length: int
    has_codes: bool  # in the first column


def find_footer(
    rows: list[list[str]], numbers: Sequence[int], missing_codes: Collection[str] = ()
) -> int:
    """Where the footnotes start among the rows under a header; their number if there are none.

    They start after the last row with a value, at the first row that is no area without values.

    >>> rows = [["Lee", "4"], ["Polk", "7"], ["De Soto", ""], ["Source: us"], ["1", "Revised"]]
    >>> find_footer(rows, range(5))
    3
    """
    if len(rows) < 2 or max(map(len, rows[:_ROWS_SEEN])) < 2:
        return len(rows)
    head = Block.of(rows[:_ROWS_SEEN], missing_codes=missing_codes)
    with_values = head.number[:, 1:].any(axis=1)
    typical = np.flatnonzero(with_values if with_values.any() else head.counts > 1)
    if not typical.size:
        return len(rows)
    usual = _Usual(
        filled=float(np.median(head.counts[typical])),
        length=int(head.lengths[typical].min()),
        has_codes=are_codes(head.cells[typical, 0]),
    )
    offset = max(0, len(rows) - _LONGEST_FOOTER)
    tail = Block.of(rows[offset:], numbers[offset:], missing_codes)
    numeric = np.flatnonzero(head.numeric_columns(typical))
    values = numeric[(numeric > 0) & (numeric < tail.cells.shape[1])]
    if values.size:
        has_value = (tail.filled & ~tail.word)[:, values].any(axis=1)
        is_data = has_value & (2 * tail.counts >= usual.filled)
    else:
        is_data = tail.counts >= usual.filled
    is_data &= np.array([not _DATE.fullmatch(", ".join(row).strip(", ")) for row in rows[offset:]])
    last = int(np.flatnonzero(is_data).max(initial=0))
    below = range(last + 1, len(tail.cells))
    return next((offset + row for row in below if _opens_footer(tail, row, usual)), len(rows))


def _opens_footer(tail: Block, row: int, usual: _Usual) -> bool:
    """Whether a row without values is a remark, and not an area that lacks them."""
    cells = tail.cells[row, tail.filled[row]]
    if (tail.number & ~tail.year)[row, 1:].any() or (len(cells) > 1 and not tail.word[row].any()):
        return False
    is_sparse = len(cells) == 1 or 2 * len(cells) < usual.filled
    if tail.after_gap[row] and is_sparse:
        return True
    if tail.number[row, 0]:
        return False
    if _DATE.fullmatch(", ".join(cells)):
        return True
    if " " not in cells[0]:
        return is_sparse and bool(_SENTENCE.fullmatch(cells[0]))
    is_cut_short = len(cells) == 1 and tail.lengths[row] < usual.length
    return bool(is_cut_short or usual.has_codes or _SENTENCE.fullmatch(cells[0]))
