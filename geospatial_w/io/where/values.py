"""What a part of a condition stands for: cells, to be taken as numbers, text or truths."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.numbers import TEXT, decimal_mark, is_code, is_missing_code, parse_numbers
from ...errors import shorten
from .syntax import BadCondition


@dataclass(frozen=True, eq=False)
class Value:
    """A cell for each row, or one cell for all of them. Blank text is no value."""

    cells: pd.Series
    name: str = "a part of it"
    constant: bool = False
    decimal: str | None = None

    @property
    def is_number(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.cells)

    @property
    def is_date(self) -> bool:
        return pd.api.types.is_datetime64_any_dtype(self.cells)

    @cached_property
    def text(self) -> pd.Series:
        text = self.cells.astype(TEXT)
        return text.str.removesuffix(".0") if self.is_number else text

    @cached_property
    def folded(self) -> pd.Series:
        """The text, less its letter case."""
        return self.text.str.lower()

    @cached_property
    def parsed(self) -> pd.Series:
        """Numbers, with no value where a cell is none. Whole numbers in text stay whole."""
        if self.is_number:
            whole = self.cells.dtype.kind in "biu"
            return self.cells.astype("Int64" if whole else "Float64")
        text = self.text.str.strip().fillna("")
        if (digits := text.str.fullmatch(r"-?[0-9]{1,18}")).sum() == (text != "").sum():
            return text.where(digits).astype("Int64")
        decimal = "." if self.constant else decimal_mark(text) or self.decimal or "."
        flags = self.folded.map({"true": 1.0, "false": 0.0}).astype("Float64")
        return pd.Series(parse_numbers(text, decimal), dtype="Float64").fillna(flags)

    @property
    def numbers(self) -> pd.Series:
        """`parsed`, unless the cells are words through and through."""
        if self.parsed.isna().all():
            words = self.text.dropna()
            if len(words := words[~is_missing_code(words)]):
                raise BadCondition(
                    f"{self.name} is used as a number, but holds {shorten(words.iloc[0])!r}. "
                    "Compare text with text in single quotes"
                )
        return self.parsed

    @property
    def blank(self) -> pd.Series:
        """Which cells hold no value: the empty ones, and marks and census codes among numbers."""
        if self.cells.dtype.name == "geometry" or self.is_date or self.parsed.isna().all():
            return self.cells.isna()
        coded = is_code(self.parsed.to_numpy(float, na_value=0))
        return self.cells.isna() | coded | (self.parsed.isna() & is_missing_code(self.text))

    @property
    def dates(self) -> pd.Series:
        dates = pd.to_datetime(self.cells, errors="coerce", utc=True, format="ISO8601")
        if self.constant and dates.isna().all():
            raise BadCondition(f"{self.name} is no date. Write one as '2020-12-31'")
        return dates

    @property
    def truths(self) -> pd.Series:
        return (self.numbers != 0).astype("boolean")


def column_value(
    cells: pd.Series, name: str, decimal: str | None, missing_codes: Collection[str] = ()
) -> Value:
    """A column of any type, in one of the few types that conditions know."""
    cells = cells.reset_index(drop=True)
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object)
    if cells.dtype == object:
        cells = cells.where(cells.notna() & (cells != ""), None).convert_dtypes()
    if cells.dtype == np.float32:
        cells = cells.astype(str).astype(float)  # so that 0.1 is 0.1
    if cells.dtype.kind == "O" and cells.dtype.name != "geometry":
        cells = cells.astype(TEXT)
        cells = cells.mask(cells.str.strip().fillna("") == "")
    column = Value(cells, name, decimal=decimal)
    if not missing_codes:
        return column
    stated = Value(pd.Series(list(missing_codes)), constant=True)
    marked = column.folded.isin(stated.folded) | column.parsed.isin(stated.parsed.dropna())
    return Value(cells.mask(marked), name, decimal=decimal)


def spread(cells: pd.Series, rows: int) -> pd.Series:
    """One cell for each row, where a constant has one for all."""
    return cells if len(cells) == rows else cells.repeat(rows).reset_index(drop=True)


def side_by_side(*columns: pd.Series) -> list[pd.Series]:
    rows = max(map(len, columns))
    return [spread(cells, rows) for cells in columns]
