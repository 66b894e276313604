"""Summing finer census codes up to a layer's level."""

from collections.abc import Sequence

import pandas as pd

from ..core.alignment.ids import ROW_ID, are_row_numbers, code_width, match_ids
from ..errors import note
from .fips import LEVELS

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
