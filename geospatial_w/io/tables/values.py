"""One column of text as numbers, for layers, attribute tables and flows alike.

What a cell means can depend on its column: 'd' among counts is a mark, and (1) among rates a
footnote. But no single cell decides how the others are read, since it may be mistyped.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.numbers import (
    TEXT,
    decimal_proofs,
    is_code,
    is_missing_code,
    looks_numeric,
    parse_numbers,
    spell_codes,
    strip_footnote_marks,
)
from ...errors import few
from .grids import NumberText
from .legend import DASHES

_MOST_WORDS = 4  # more kinds of word than this are categories, not marks
_MOST_WALKED = 20_000  # cells; in a longer column it pays to look at the distinct ones only
_WHOLE = re.compile("(0|-?[1-9][0-9]*)?")
_LOOKS_LIKE_DIGIT = ["o", "O", "l", "I"]
_SAY_DECIMAL = "Say which is the decimal mark, with --decimal '.' or --decimal ','."


@dataclass(frozen=True, kw_only=True)
class Convention:
    """What is known of a column from outside it."""

    delimiter: str | None = None
    stated_decimal: str | None = None
    other_decimal: Callable[[], str | None] = lambda: None  # what the other columns prove
    missing_codes: tuple[str, ...] = ()
    counts: bool = False
    dash_is_zero: bool = False  # by the table's own legend


@dataclass(kw_only=True)
class Reading:
    """A column's values, and what was assumed to get them."""

    values: np.ndarray
    missing_codes: list[str] = field(default_factory=list)  # the cells that count as missing
    flagged: list[str] = field(default_factory=list)  # numbers that lost a footnote mark
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    has_zero_dashes: bool = False


class BadCell(Exception):
    """The first cell that cannot be read, and what to say of it."""

    def __init__(self, place: int, complaint: str) -> None:
        self.place = place
        self.complaint = complaint


@dataclass
class _Cells:
    """A column's distinct cells. Those that hold no value are emptied as they are found."""

    text: pd.Series
    codes: np.ndarray  # each row's place in `text`
    repeats: np.ndarray
    exact: np.ndarray  # held as a number in a spreadsheet or frame

    @classmethod
    def of(cls, cells: pd.Series) -> "_Cells":
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        distinct = np.asarray(distinct, object)
        return cls(
            text=pd.Series(distinct).astype(TEXT).fillna("").str.strip(),
            codes=codes,
            repeats=np.bincount(codes, minlength=len(distinct)),
            exact=np.array([isinstance(cell, NumberText | float) for cell in distinct], bool),
        )

    def matching(self, pattern: str) -> np.ndarray:
        return self.text.str.fullmatch(pattern).to_numpy(bool)

    def blank(self, which: np.ndarray) -> list[str]:
        emptied = self.text[which].tolist()
        self.text = self.text.mask(which, "")
        return emptied

    def refuse(self, which: np.ndarray, complaint: str) -> None:
        if which.any():
            raise BadCell(int(which[self.codes].argmax()), complaint)


def read_column(column: pd.Series, convention: Convention) -> Reading:
    """Floats, NaN where a cell is blank or holds a mark. Raises `BadCell` for any other text."""
    if pd.api.types.is_numeric_dtype(column):
        reading = Reading(values=column.to_numpy(float, na_value=np.nan))
    elif not convention.missing_codes and (plain := plain_numbers(column)) is not None:
        reading = Reading(values=plain)
    else:
        cells = _Cells.of(column)
        reading = Reading(values=np.empty(0))
        dashes = [dash for dash in DASHES if dash not in convention.missing_codes]
        is_dash = cells.text.isin(dashes)
        if convention.dash_is_zero and is_dash.any():
            cells.text = cells.text.mask(is_dash, "0")
            reading.has_zero_dashes = True
        reading.missing_codes += cells.blank(is_missing_code(cells.text, convention.missing_codes))
        if not cells.matching("-?[0-9.,]*").all():
            _read_parentheses(cells, convention, reading)
            _drop_flags(cells, reading)
            _blank_words(cells, reading)
        values = _parse(cells, convention, reading)
        _doubt_percentages(cells, values, reading)
        reading.values = values[cells.codes]
    if (coded := is_code(reading.values, convention.missing_codes)).any():
        reading.missing_codes += spell_codes(np.unique(reading.values[coded]).tolist()).split(",")
        reading.values = np.where(coded, np.nan, reading.values)
    if not convention.counts:  # a flow that is left out counts as zero anyway
        _doubt_dashes(convention, reading)
    return reading


def plain_numbers(column: pd.Series) -> np.ndarray | None:
    """The values, if each cell is blank, a whole number, or a spreadsheet's number."""
    if len(column) > _MOST_WALKED:
        return None
    cells = column.tolist()
    if not set(map(type, cells)) <= {str, NumberText}:
        return None
    if not all(map(_WHOLE.fullmatch, [cell for cell in cells if type(cell) is str])):
        return None
    values = np.array([cell or "nan" for cell in cells], object).astype(float)
    return None if np.isinf(values).any() else values


def _doubt_percentages(cells: _Cells, values: np.ndarray, reading: Reading) -> None:
    """A spreadsheet holds 5% as 0.05, except in the cells where it was typed as text."""
    signed = cells.matching(".*%")
    bare = ~signed & (np.abs(values) > 0)
    if bare.any() and (values[signed] > 1).any() and (np.abs(values[bare]) < 1).all():
        reading.doubts.append(
            f"{cells.text[signed].iloc[0]} and {cells.text[bare].iloc[0]} were both read as they "
            "stand, but one may be a percentage and the other a fraction. Write them alike"
        )


def _doubt_dashes(convention: Convention, reading: Reading) -> None:
    """Many offices write a dash for zero. It shows in numbers that near zero but never reach it."""
    dashes = [
        code
        for code in reading.missing_codes
        if code in DASHES and code not in convention.missing_codes
    ]
    values = reading.values[np.isfinite(reading.values)]
    if dashes and values.size and 0 < values.min() <= max(1, np.median(values) / 10):
        reading.doubts.append(
            f"{dashes[0]!r} counts as missing, but may stand for zero, which the column never "
            f"holds. If so, replace it with 0; if not, confirm with --missing {dashes[0]}"
        )


def _read_parentheses(cells: _Cells, convention: Convention, reading: Reading) -> None:
    """(1) is a footnote where a value is lacking, or minus one as accountants write it."""
    bracketed = cells.matching(r"\([$]?[0-9][0-9.,]*%?\)")
    short = cells.matching(r"\([0-9]{1,2}\)")
    reading.missing_codes += cells.blank(cells.matching(r"\[[0-9]{1,2}\]|[0-9][/)]"))
    if not bracketed.any():
        return
    numbers = looks_numeric(cells.text) & ~bracketed
    fractions = cells.matching(r".*[.,]([0-9]{1,2}|[0-9]{4,})%?")[numbers]
    has_minus = cells.matching("[-\u2212].+")[numbers].any()
    in_accounts = (bracketed & ~short).any()
    example = cells.text[bracketed].iloc[0]
    if convention.counts or (not in_accounts and (has_minus or fractions.any())):
        reading.missing_codes += cells.blank(short)
    elif in_accounts and has_minus:
        reading.flagged += cells.text[bracketed].tolist()
        cells.text = cells.text.mask(bracketed, cells.text.str.strip("()"))
        reading.doubts.append(
            f"numbers in parentheses, such as {example}, were read as positive, since others have "
            "a minus sign. If they are negative, give them one too"
        )
    elif in_accounts and not cells.matching(".*[$\u00a3].*").any():
        reading.doubts.append(
            f"numbers in parentheses, such as {example}, were read as negative. Some offices mark "
            "uncertain values so: then remove the parentheses"
        )
    elif in_accounts:
        reading.remarks.append(f"numbers in parentheses, such as {example}, were read as negative")
    elif cells.matching(r"\([0-9]\)")[bracketed].all():
        reading.missing_codes += cells.blank(short)
        reading.doubts.append(
            f"cells such as {example} were taken for footnotes, and count as missing. If they are "
            "negative numbers, write them with a minus sign"
        )
    else:
        reading.doubts.append(
            f"cells such as {example} were read as negative numbers. If they are footnotes, pass "
            f"--missing '{','.join(cells.text[bracketed][:5])}'"
        )


def _drop_flags(cells: _Cells, reading: Reading) -> None:
    """Footnote marks on numbers. A letter that touches its number may be a typo, if it is alone."""
    bare = strip_footnote_marks(cells.text)
    touching = cells.matching(r"-?[0-9]+[.,][0-9.,]+[a-fprE]|-?[0-9]+[prE]")
    if cells.repeats[touching].sum() > 1:
        bare = bare.mask(touching, bare.str[:-1])
    flagged = (bare != cells.text).to_numpy(bool) & looks_numeric(bare)
    reading.flagged += cells.text[flagged].tolist()
    cells.text = cells.text.mask(flagged, bare)


def _blank_words(cells: _Cells, reading: Reading) -> None:
    """Among numbers, a letter is a mark. So is an unknown word that recurs, as typos do not."""
    numbers = looks_numeric(cells.text)
    words = cells.matching("[^0-9]+") & ~numbers & ~cells.matching("(?i)[+-]?inf(inity)?")
    if not numbers.any() or not 0 < words.sum() <= _MOST_WORDS:
        return
    if words.sum() > 1 and cells.matching("[0-9]")[numbers].all():  # classes: 1, 2, 3, A, B
        return
    letters = cells.matching("[A-Za-z]|[Nn][A-Za-z]") & ~cells.text.isin(_LOOKS_LIKE_DIGIT)
    reading.missing_codes += cells.blank(np.asarray(letters, bool))
    if recurring := cells.blank(words & ~np.asarray(letters, bool) & (cells.repeats > 1)):
        reading.missing_codes += recurring
        reading.doubts.append(
            f"{few([repr(word) for word in recurring])} was taken to mean no value. Confirm that "
            f"with --missing '{','.join(recurring)}', or replace it with the number that it means"
        )


def _parse(cells: _Cells, convention: Convention, reading: Reading) -> np.ndarray:
    values = parse_numbers(cells.text, ".")
    if (cells.matching(".*[.,].*") & ~cells.exact).any():
        by_comma = np.where(cells.exact, values, parse_numbers(cells.text, ","))
        if _decimal(cells, np.abs(values - by_comma) > 0, convention, reading) == ",":
            values = by_comma
    wrong = np.isnan(values) & (cells.text != "").to_numpy(bool)
    if wrong.any():
        cells.refuse(
            wrong & looks_numeric(cells.text),
            "does not fit the decimal mark of the other numbers. Correct that cell, or see "
            "--decimal.",
        )
    cells.refuse(wrong, "is not a number. Correct or empty that cell, or name it with --missing.")
    return values


def _decimal(cells: _Cells, two_ways: np.ndarray, convention: Convention, reading: Reading) -> str:
    """The column's decimal mark. `two_ways` are cells such as 1,234, whose value depends on it."""
    text = cells.text.mask(cells.exact, "")
    proofs = count_proofs(text, cells.repeats)
    at_stake = cells.repeats[two_ways].sum()
    mark = max(proofs, key=proofs.__getitem__)
    # Nine in ten numbers of three decimals could be read both ways, but no more than that.
    proven = proofs[mark] > max(1, at_stake / 50, min(proofs.values()))
    if stated := convention.stated_decimal:
        # It may be meant for another table, or for other columns than the coordinates.
        return mark if proven and not at_stake and not proofs[stated] else stated
    if proven:
        return mark
    if not at_stake:
        commas_are_rare = convention.delimiter in (",", None) and looks_numeric(text).sum() > 1
        return convention.other_decimal() or "." if mark == "," and commas_are_rare else mark
    if other := convention.other_decimal():
        if other == "," and convention.delimiter != ";":
            reading.remarks.append(
                f"{text[two_ways].iloc[0]} was read with a decimal comma, as other cells have "
                "one. See --decimal"
            )
        return other
    usual = "," if convention.delimiter == ";" else "."
    if proofs[usual] and at_stake == 1:
        return usual
    point = two_ways & cells.matching(r".*\..*")
    if convention.delimiter == ";":
        unclear = two_ways
    else:
        unclear = point if convention.counts and convention.delimiter else np.zeros_like(point)
        if convention.delimiter == "\t":
            unclear = unclear | (two_ways & ~point)
    if _are_grouped_by_points(cells, point):
        unclear = unclear | point
    odd = np.logical_or(*decimal_proofs(text))
    if unclear.any():
        cells.refuse(odd, f"is written unlike the other numbers. Correct it. Or: {_SAY_DECIMAL}")
    cells.refuse(unclear, f"may be thousands or a fraction. {_SAY_DECIMAL}")
    return "."


def _are_grouped_by_points(cells: _Cells, point: np.ndarray) -> bool:
    """Whether 2.935 and 1.200 stand beside 975 and 412, as fractions of three digits would not."""
    whole = cells.matching("-?[1-9][0-9]{1,2}") & ~cells.exact
    return bool(cells.repeats[point].sum() > 1 and cells.repeats[whole].sum() > 1)


def count_proofs(text: pd.Series, repeats: np.ndarray | int = 1) -> dict[str, int]:
    """How many cells speak for each decimal mark. 1,234,567 counts twice: no typo makes that."""
    weights = np.where(text.str.fullmatch(".*[.,].*[.,].*").to_numpy(bool), 2, 1) * repeats
    point, comma = decimal_proofs(text)
    return {".": int(weights[point].sum()), ",": int(weights[comma].sum())}
