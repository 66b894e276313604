"""The columns of a layer or an attribute table as numbers, with NaN for "no value".

A doubt about one column goes on the frame's record and is issued when that column is used, so it
reaches only the results that it bears on.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ...core.numbers import TEXT, code_doubt, is_code, is_missing_code, looks_numeric
from ...core.origin import Origin
from ...errors import Caution, InputError, few, is_in_use, note
from .reader import Table
from .values import Reading, plain_numbers

Frame = TypeVar("Frame", bound=pd.DataFrame)
_TEXTUAL = ("string", "mixed", "mixed-integer")
_WORDS_OR_CENSUS_ID = "[^0-9]*[A-Za-z][^0-9]*|[0-9A-Z]{7}US[0-9]+"
_SAMPLE = 2000  # distinct cells enough to tell numbers from names


def type_columns(table: Table) -> pd.DataFrame:
    """A table's cells with numbers as numbers. Its record says why some are still text."""
    readings, unread = _read_columns(table, list(table.cells))
    columns = {}
    for name, cells in table.cells.items():
        if name in readings and (readings[name].missing_codes or cells.dtype.kind != "f"):
            columns[name] = _narrowed(readings[name].values)
        elif pd.api.types.infer_dtype(cells) in _TEXTUAL:
            columns[name] = _text_or_truths(cells, table.missing_codes)
        else:
            columns[name] = cells
    for reason in unread.values():
        note(f"{reason} Until then the column is text.")
    frame = pd.DataFrame(columns, index=table.cells.index)
    return _report(table.source, readings, Origin(unread=unread)).stamp(frame)


def blank_missing(
    frame: Frame, source: str, missing_codes: Collection[str] = (), decimal: str | None = None
) -> Frame:
    """A layer's frame, with NaN where a cell holds no value. `missing_codes` are the user's.

    A layer states its types, so text becomes numbers only where it holds marks or formatting.
    """
    names = [name for name in frame if _may_need_reading(frame[name], missing_codes)]
    cells = pd.DataFrame(frame[names]).rename_axis(None)
    readings, unread = _read_columns(
        Table(source, cells, decimal=decimal, missing_codes=(*missing_codes,)), names
    )
    changed = {
        name: reading.values
        for name, reading in readings.items()
        if reading.missing_codes or not pd.api.types.is_numeric_dtype(frame[name])
    }
    origin = Origin.of(frame)
    origin = _report(source, readings, replace(origin, unread={**origin.unread, **unread}))
    return origin.stamp(frame.assign(**changed))


def _may_need_reading(cells: pd.Series, missing_codes: Collection[str]) -> bool:
    if cells.dtype.kind in "iuf":
        return True
    if cells.dtype.kind != "O" or pd.api.types.infer_dtype(cells) not in _TEXTUAL:
        return False
    text = _filled(cells)
    if text[:_SAMPLE].str.fullmatch(_WORDS_OR_CENSUS_ID).all():
        return False
    plain = pd.to_numeric(text.astype(object), errors="coerce").to_numpy(float)
    as_they_stand = not np.isnan(plain).any() and not is_code(plain, missing_codes).any()
    return not as_they_stand and bool(looks_numeric(text[:_SAMPLE]).any())


def _filled(cells: pd.Series) -> pd.Series:
    text = pd.Series(cells.unique()).astype(TEXT).fillna("").str.strip()
    return text[text != ""]


def _read_columns(table: Table, names: list[str]) -> tuple[dict[str, Reading], dict[str, str]]:
    """The columns that hold numbers; and why some that should cannot be read."""
    readings = {}
    unread = {}
    for name in names:
        if _holds_numbers(table.cells[name], table.missing_codes):
            try:
                readings[name] = table.read(name)
            except InputError as error:
                unread[name] = str(error)
    return readings, unread


def _holds_numbers(cells: pd.Series, missing_codes: Collection[str]) -> bool:
    if cells.dtype.kind in "iuf" or plain_numbers(cells) is not None:
        return True
    if pd.api.types.infer_dtype(cells) not in (*_TEXTUAL, "integer"):
        return False
    text = _filled(cells)
    if text.str.fullmatch(r"-?(0|[1-9]\d*)([.,]\d+)?").all():
        return True
    text = text[~is_missing_code(text, missing_codes)]
    if text.empty:
        return True
    # Leading zeros make it a code, unless a typo put one before a number among numbers.
    zeros = text.str.fullmatch(r"0\d+").sum()
    if zeros > 1 or (zeros and text.str.len().nunique() == 1):
        return False
    text = text[:_SAMPLE]
    if text.str.fullmatch(r"\d{1,2} ?[A-Za-z]").mean() > 0.5:  # wards 1 A, 1 B, 2 A
        return False
    return bool(looks_numeric(text.str.replace(r"(\d)[a-fprE]$", r"\1", regex=True)).mean() >= 0.5)


def _narrowed(values: np.ndarray) -> np.ndarray:
    """Whole numbers as integers, if they are so small that a formula can square them in 64 bits."""
    whole = np.isfinite(values).all() and (values == values.round()).all()
    return values.astype(np.int64) if whole and np.abs(values).max(initial=0) < 2**31 else values


def _text_or_truths(cells: pd.Series, missing_codes: Collection[str]) -> pd.Series:
    text = cells.where(cells.notna() & ~cells.isin(["", *missing_codes]))
    words = text.dropna().astype(str).str.casefold()
    if words.isin(["true", "false"]).all():
        return (words == "true").astype(float).reindex(cells.index)
    return text.infer_objects()


def _report(source: str, readings: dict[str, Reading], origin: Origin) -> Origin:
    """Note what was assumed, and return the record with each column's doubts."""
    used = {name: reading for name, reading in readings.items() if is_in_use(name)}
    if marked := [name for name, reading in used.items() if reading.missing_codes]:
        missing_codes = dict.fromkeys(
            repr(code) for name in marked for code in readings[name].missing_codes
        )
        note(
            f"{source}: suppressed, open-ended or unavailable values count as missing in "
            f"{few(marked)}: {few(missing_codes)}."
        )
    if flagged := [name for name, reading in used.items() if reading.flagged]:
        note(
            f"{source}: numbers such as {readings[flagged[0]].flagged[0]!r} were read without "
            f"their footnote marks in {few(flagged)}."
        )
    if zeroed := [name for name, reading in used.items() if reading.has_zero_dashes]:
        note(
            f"{source}: a dash was read as zero in {few(zeroed)}, as the table's legend says. "
            "If it means no value, pass --missing -."
        )
    doubted = []
    for name, reading in readings.items():
        for remark in reading.remarks if name in used else ():
            note(f"{source}, column {name}: {remark}.")
        doubts = [f"{source}, column {name}: {doubt}." for doubt in reading.doubts]
        if doubt := code_doubt(reading.values, name):
            doubts.append(f"{source}: {doubt}")
            doubted.append(name)
        origin = origin.with_cautions(map(Caution, doubts), [name])
    if doubted := [name for name in doubted if name in used]:
        note(f"{source}: a number may stand for no value in {few(doubted)}. See --missing.")
    return origin
