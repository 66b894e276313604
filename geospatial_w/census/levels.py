"""Census codes nest: the state of an area, and finer codes summed up to a layer's level."""

from collections.abc import Sequence

import pandas as pd

from ..core.alignment.ids import (
    ID_COLUMNS,
    ROW_ID,
    are_row_numbers,
    clean_ids,
    code_width,
    find_ids,
    match_ids,
    restore_zeros,
)
from ..errors import note
from .fips import LEVELS, POSTAL_CODES

# Census codes nest: the levels that each length of code can be summed to.
_COARSER = {15: (12, 11, 5, 2), 12: (11, 5, 2), 11: (5, 2), 10: (5, 2), 5: (2,)}


def find_level(ids: Sequence[str], layer: pd.Index) -> tuple[int, int] | None:
    """The length of the table's codes and of the layer's, where the table's are finer."""
    ours, theirs = code_width(layer.tolist()), code_width(ids)
    if ours is None or theirs is None or layer.name == ROW_ID or are_row_numbers(layer):
        return None
    # Ten digits may be a town's code or a tract's without its zero, and eleven likewise.
    padded = any(len(name) == theirs and name[0] == "0" for name in ids)
    levels = [
        (fine, coarse)
        for fine in ([theirs] if padded else [theirs, theirs + 1])
        for coarse in (ours, ours + 1)
        if coarse in _COARSER.get(fine, ())
    ]
    if not levels:
        return None

    def matches(level: tuple[int, int] | None) -> int:
        return len(set(match_ids(at_level(ids, level), layer)) - {-1})

    if theirs > ours + 1:
        return max(levels, key=matches)
    return max([None, *levels], key=matches)


def at_level(ids: Sequence[str], level: tuple[int, int] | None) -> pd.Index:
    if level is not None:
        fine, coarse = level
        ids = [n.zfill(fine)[:coarse] if n.isdigit() and len(n) >= fine - 1 else n for n in ids]
    return pd.Index(ids, dtype=str)


def note_level(source: str, level: tuple[int, int]) -> None:
    note(f"{source}: {LEVELS[level[0]]} were summed to {LEVELS[level[1]]}, workplaces too.")


def states_of(areas: pd.DataFrame) -> pd.Index | None:
    """Each area's state code, where the areas are US counties or parts of them."""
    names = [str(name).casefold() for name in areas.columns]
    if any(name.startswith("zcta") for name in names):  # ZIP codes look like county codes
        return None
    for ids in (restore_zeros(clean_ids(areas.index)), find_ids(areas, None, "The areas")):
        if ids is None or not (ids.str.isdigit() & ids.str.len().isin(LEVELS)).all():
            continue
        if (ids.str.len() < 5).any() or not ids.str[:2].isin(POSTAL_CODES).all():
            continue
        # Under another name the ids must show the mark of county codes, which are nearly all odd.
        if (
            str(ids.name).casefold() in ID_COLUMNS
            or (ids.str[4].astype(int) % 2).to_numpy().mean() > 0.9
        ):
            return ids.str[:2]
    return None
