"""Ids that a table splits over several columns, or wraps in other text."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

_CODE = r"[A-Z]{0,3}[0-9][0-9A-Z]{2,}|[0-9]{2}"
_WRAPPINGS = [
    re.compile(rf"({_CODE})\s*[-\u2013:.|_]?\s+\D.*"),  # 0114 Upplands Väsby
    re.compile(rf"({_CODE})[-\u2013:|][^\W\d]{{2}}.*"),  # 01001:Autauga
    re.compile(rf".*\D ?[(\[]({_CODE})[)\]]"),  # Autauga (01001)
    re.compile(r"[a-z][a-z0-9]+:\s*(.+)"),  # district:York
]
_GISJOIN = re.compile(r"G(\d\d)0(?:(\d{3})0(\d{6}|\d{7}|\d{10})?)?")


def embedded_code(text: str) -> str:
    """The code within a label, or the census id within NHGIS's GISJOIN; else the text itself.

    >>> [embedded_code(text) for text in ("01001 Autauga", "Autauga (01001)", "G0100010", "Lee")]
    ['01001', '01001', '01001', 'Lee']
    """
    if parts := _GISJOIN.fullmatch(text):
        return "".join(filter(None, parts.groups()))
    return next((code[1] for form in _WRAPPINGS if (code := form.fullmatch(text))), text)


def joined_codes(parts: Sequence[pd.Index]) -> list[pd.Index]:
    """The ids that a state's, a county's and finer codes may spell, the likeliest first.

    >>> joined_codes([pd.Index(["1"]), pd.Index(["1"]), pd.Index(["0201"])])[0].tolist()
    ['01001020100']
    """
    state, county, *finer = parts
    counties = _padded(state, 2) + _padded(county, 3)
    if not finer:
        return [counties.where(state != "", "")]
    rest = "" if len(finer) == 1 else finer[-1]  # a block group's digit, or a block's four
    return [(counties + tract + rest).where(state != "", "") for tract in tract_codes(finer[0])]


def run_together(parts: Sequence[pd.Index]) -> list[pd.Index]:
    """Other countries' ids: each part as wide as its longest code, or else just as it stands."""
    padded = [_padded(part, int(part.str.len().max())) for part in parts]
    return [sum(columns[1:], columns[0]) for columns in (padded, list(parts))]


def _padded(codes: pd.Index, width: int) -> pd.Index:
    return codes.str.zfill(width).where(codes.str.isdigit(), codes)


def tract_codes(tracts: pd.Index) -> list[pd.Index]:
    """Tracts as six digits. There are two readings if the column leaves it open.

    A tract's code is its number in four digits and a suffix in two. So 201, 0201 and 201.00 are
    all 020100; but 201 is also what a spreadsheet leaves of 000201.

    >>> [codes.tolist() for codes in tract_codes(pd.Index(["201", "201.02", "9501.1"]))]
    [['020100', '020102', '950110']]
    >>> [codes.tolist() for codes in tract_codes(pd.Index(["100", "201"]))]
    [['000100', '000201'], ['010000', '020100']]
    """
    by_number = pd.Index([_from_number(tract) for tract in tracts], dtype=str)
    by_code = _padded(tracts, 6)
    whole = tracts[tracts.str.isdigit()]
    short = whole[whole.str.len() <= 4].drop("0", errors="ignore")
    if tracts.str.contains(".", regex=False).any() or short.str.fullmatch(r"0\d*[1-9]\d*").any():
        return [by_number]
    if short.empty or len(short) < np.count_nonzero(whole != "0"):
        return [by_code]
    numbers = short.astype(int)
    # No tract is numbered 0, and suffixes count up from 00 or down from 99.
    could_be_codes = (numbers >= 100).all() and np.mean(np.abs(numbers % 100 - 60) > 30) > 0.9
    return [by_code, by_number] if could_be_codes else [by_number, by_code]


def _from_number(tract: str) -> str:
    number = re.fullmatch(r"(\d{1,4})(?:\.(\d{1,2}))?", tract)
    if number is None:
        return tract.zfill(6) if tract.isdigit() else tract
    return number[1].zfill(4) + (number[2] or "").ljust(2, "0")
