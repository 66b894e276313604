"""Ids as text, and the matching of ids that different programs spelled differently."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

from ...errors import InputError, few, no_column, note
from .id_parts import embedded_code, joined_codes, run_together

ROW_ID = "row"  # the name of an index that only numbers the rows
ID_COLUMNS = ("geoid", "geoid10", "geoid20", "geo_id", "fips", "fipstxt", "fips_code")
_NAME_COLUMNS = ("name", "name10", "name20", "area_name", "area name", "namelsad", "libcom", "nom")
# The parts of a census id: the names that their columns go by, and what those hold.
_PARTS = [
    (r"state_?(fp|fips|a|ansi)?(_?code)?(\d\d)?|fips_?state(_code)?|st_?fips", r"\d{1,2}"),
    (
        r"(county|cnty)_?(fp|fips|a|ansi)?(_?code)?(\d\d)?|fips_?(county|cty)(_code)?|co_?fips",
        r"\d{1,3}",
    ),
    (r"(census_?)?tract_?(ce|a|code|number)?(\d\d)?", r"\d{1,6}|\d{1,4}\.\d\d?"),
    (r"block_?group|blkgrp(ce|a)?(\d\d)?", r"\d"),
]

CENSUS_PREFIX = re.compile(r"^\d{3}[0-9A-Z]{2,4}US(?=\d)")
_CODE = r"([A-Z]{0,3}[0-9][0-9A-Z]+)"
_LABELLED = re.compile(rf"{_CODE}(?: ?\| ?| : )\D.*|\D.*? ?\| ?{_CODE}")  # '06037 | Los Angeles'
_WRAPPED = re.compile(r"=?\"(.*)\"|'(.+)|([0-9]+)[.,]00?")
_SCIENTIFIC = re.compile(r"[0-9][.,]([0-9]+)[eE]\+?([0-9]{1,2})")
_GROUPED = re.compile(r"[0-9]{1,3}([,.'\s][0-9]{3})+")
_INDENT = re.compile(r"^[.\u2026]+ ?(?=[^\W\d])")  # dots for a name's level, as in '.Autauga'
_PLAIN_PUNCTUATION = str.maketrans("\u2018\u2019\u2010\u2011\u2013", "''---")
_BLANK = frozenset({"NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None", "<NA>"})
# Lengths that no census code has, but that one has once its leading zero is gone.
_STRIPPED = {1: 2, 4: 5, 9: 10, 14: 15}


def clean_id(value: object) -> str:
    """One id as text, less what spreadsheets and census exports add to it.

    >>> [clean_id(v) for v in (1001.0, "1001.0", " 01001", '="01001"', "0500000US01001", None)]
    ['1001', '1001', '01001', '01001', '01001', '']
    """
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value).strip()
    if text.isdigit():
        return text
    if labelled := _LABELLED.fullmatch(text):
        text = labelled[1] or labelled[2]
    if wrapped := _WRAPPED.fullmatch(text):
        text = next(group for group in wrapped.groups() if group is not None)
    elif (short := _SCIENTIFIC.fullmatch(text)) and len(short[1]) >= int(short[2]):
        text = str(int(Decimal(text.replace(",", "."))))
    return CENSUS_PREFIX.sub("", text)


def clean_ids(values: pd.Series | pd.Index) -> pd.Index:
    """`clean_id` for a column."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return pd.Index([clean_id(value) for value in distinct.tolist()], dtype=str).take(codes)


def is_blank(text: str) -> bool:
    """Whether an id cell is empty or says that it is."""
    return not text or text in _BLANK


def is_rounded(text: str) -> bool:
    """Whether a cleaned id is a long code that a spreadsheet rounded, such as 1.1001E+14."""
    return bool(_SCIENTIFIC.fullmatch(text))


def loose_key(text: str) -> str:
    """What is left of an id when leading zeros, digit grouping and typography are set aside.

    >>> loose_key("01 001"), loose_key("..O\u2019Brien  County")
    ('1001', "o'brien county")
    """
    if not text.isdigit() and _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text)
    if text.isdigit():
        return text.lstrip("0") or "0"
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_PLAIN_PUNCTUATION)
    return " ".join(_INDENT.sub("", text).casefold().split())


def match_ids(ids: pd.Index, known: pd.Index) -> np.ndarray:
    """Where each of `ids` stands in `known`, which is unique; -1 where it does not.

    >>> match_ids(pd.Index([1001, "0500000US01003", "9"]), pd.Index(["01003", "01001"])).tolist()
    [1, 0, -1]
    """
    if ids.equals(known):
        return np.arange(len(ids))
    codes, distinct = pd.factorize(ids.to_flat_index(), use_na_sentinel=False)
    places = _by_spelling(distinct, known)
    if (places < 0).all():  # one side may wrap its codes in names
        theirs, ours = _unwrapped(distinct), _unwrapped(known)
        if theirs is not None and ours is None:
            places = _by_spelling(theirs, known)
        elif ours is not None and ours.is_unique:
            places = _by_spelling(distinct if theirs is None else theirs, ours)
    return places[codes]


def _unwrapped(ids: pd.Index) -> pd.Index | None:
    """The codes within ids such as '01001 Autauga', if most ids are of that kind."""
    sample = [str(name) for name in ids[:: 1 + len(ids) // 50].tolist()]
    if 2 * sum(embedded_code(name) != name for name in sample) <= len(sample):
        return None
    return pd.Index([embedded_code(str(name)) for name in ids.tolist()], dtype=str)


def _by_spelling(distinct: pd.Index, known: pd.Index) -> np.ndarray:
    exact = {str(name): place for place, name in enumerate(known.tolist())}
    places = np.array([exact.get(str(name), -1) for name in distinct.tolist()], dtype=np.intp)
    if (missed := np.flatnonzero(places < 0)).size:
        loose: dict[str, int] = {}
        for place, name in enumerate(known.tolist()):
            key = loose_key(clean_id(name))
            loose[key] = -1 if key in loose else place
        # An area that is named exactly may also be named loosely: '1001' beside '01001'.
        places[missed] = [loose.get(loose_key(clean_id(n)), -1) for n in distinct[missed].tolist()]
    return places


def code_width(ids: Iterable[str]) -> int | None:
    """The length of the longest all-digit id, allowing for a stripped leading zero."""
    width = max((len(name) for name in ids if name.isdigit()), default=None)
    return None if width is None else _STRIPPED.get(width, width)


def restore_zeros(ids: pd.Index) -> pd.Index:
    """Census codes with the leading zero that a numeric column loses."""
    distinct = ids.unique().tolist()
    width = code_width(distinct)
    if width not in (2, 5, 7, 10, 11, 12, 15) or width - 1 not in map(len, distinct):
        return ids
    return ids.where(~(ids.str.isdigit() & (ids.str.len() == width - 1)), "0" + ids)


def find_column(name: str, columns: Iterable[object], source: str) -> str:
    """The column called `name`, in any letter case."""
    names = [str(column) for column in columns]
    if name in names:
        return name
    folded = [column for column in names if _fold(column) == _fold(name)]
    if len(folded) != 1:
        raise no_column(name, names, source)
    return folded[0]


def _fold(name: object) -> str:
    return re.sub(r"\s+", "_", str(name).strip().casefold())


def find_ids(
    frame: pd.DataFrame, column: str | None, source: str, layer: pd.Index | None = None
) -> pd.Index | None:
    """A frame's ids, from `column` or a census id column, as an index named after it.

    `column` may be several, as in "STATE,COUNTY". Where such parts can be put together in more
    than one way, the ids of the `layer` decide.
    """
    folded = {_fold(name): name for name in reversed(frame.columns)}
    known = [folded[name] for name in ID_COLUMNS if name in folded]
    if column is None and not known:
        parts = _census_parts(frame, folded)
        return _composed(joined_codes(parts), layer, source) if parts else None
    if column is not None and "," in column and _fold(column) not in folded:
        names = [find_column(part.strip(), frame.columns, source) for part in column.split(",")]
        parts = [clean_ids(frame[name]) for name in names]
        ids = _composed(joined_codes(parts), layer, source)
        if layer is None:
            return ids
        return max([ids, *run_together(parts)], key=lambda ids: _met(ids, layer)).rename("GEOID")
    name = known[0] if column is None else find_column(column, frame.columns, source)
    ids = clean_ids(frame[name])
    return (restore_zeros(ids) if _fold(name) in ID_COLUMNS else ids).rename(name)


def _census_parts(frame: pd.DataFrame, folded: dict[str, str]) -> list[pd.Index]:
    """The columns of state, county and any finer codes; none unless there are the first two."""
    parts = []
    for names, cells in _PARTS:
        columns = (
            clean_ids(frame[name]) for key, name in folded.items() if re.fullmatch(names, key)
        )
        part = next((codes for codes in columns if np.mean(codes.str.fullmatch(cells)) > 0.8), None)
        if part is None:
            break
        parts.append(part)
    return parts if len(parts) > 1 else []


def _met(ids: pd.Index, layer: pd.Index) -> int:
    return int(np.count_nonzero(match_ids(ids, layer) >= 0))


def _composed(readings: list[pd.Index], layer: pd.Index | None, source: str) -> pd.Index:
    """Of the ways to read short tract codes, the one that meets more of the layer's areas."""
    ids = readings[0]
    if len(readings) > 1:
        if layer is not None:
            ids, other = sorted(readings, key=lambda ids: -_met(ids, layer))
            if 0 < _met(other, layer) == _met(ids, layer):
                raise InputError(
                    f"{source}: its tracts have fewer than six digits, and fit the layer both as "
                    f"{ids[0]} and as {other[0]}. Write them with six, or as in 201.00 and 201.02."
                )
        note(f"{source}: tracts of fewer than six digits were padded, to ids such as {ids[0]}.")
    return ids.rename("GEOID")


def area_index(areas: pd.DataFrame) -> pd.Index:
    """The index of a frame that holds one row for each area."""
    if not isinstance(areas, pd.DataFrame):
        raise InputError(
            f"Expected a frame of areas, not {type(areas).__name__}. Read one with read_areas."
        )
    index = areas.index
    if isinstance(index, pd.MultiIndex):
        index = pd.Index(["-".join(map(str, key)) for key in index])
    if not index.is_unique:
        raise InputError(
            f"Duplicate ids in the frame's index: {few(index[index.duplicated()].unique())}. "
            "Give each area one row and its own id, with set_index or reset_index."
        )
    return index


def is_counter(index: pd.Index) -> bool:
    """Whether an index may be no more than pandas' row numbers."""
    return index.names == [None] and index.dtype.kind in "iu"


def census_keys(areas: pd.DataFrame) -> pd.Index | None:
    """The census id column of a frame whose index is pandas' row counter."""
    found = find_ids(areas, None, "The frame") if is_counter(areas.index) else None
    return found if found is not None and found.is_unique else None


def join_keys(areas: pd.DataFrame) -> pd.Index:
    """The ids by which files name a frame's areas: its `census_keys`, or else its index."""
    index, keys = area_index(areas), census_keys(areas)
    return index.astype(str) if keys is None else keys


def are_row_numbers(ids: pd.Index) -> bool:
    return bool(pd.to_numeric(ids, errors="coerce").to_numpy(float).max() <= len(ids))


def name_column(areas: pd.DataFrame) -> str | None:
    folded = {str(name).casefold(): name for name in areas.columns.tolist()}
    return next((folded[key] for key in _NAME_COLUMNS if key in folded), None)


def area_names(areas: pd.DataFrame) -> pd.Series:
    """A name for each area, from a name column where there is one, else its id."""
    index = area_index(areas)
    ids = pd.Series(index.astype(str), index)
    if (column := name_column(areas)) is None:
        return ids
    names = areas[column].set_axis(index)
    return names.astype(str).where(names.notna(), ids)
