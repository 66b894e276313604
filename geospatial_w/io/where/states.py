"""Choosing the rows of some US states."""

from collections.abc import Sequence

import pandas as pd

from ...census.fips import POSTAL_CODES, state_codes
from ...core.alignment.ids import ROW_ID, clean_ids, restore_zeros
from ...errors import InputError, few

States = str | int | Sequence[str | int]


def in_states(areas: pd.DataFrame, state: States | None, source: str) -> pd.DataFrame:
    """The rows in the given states, by a state column or else the ids' first two digits."""
    if state is None:
        return areas
    codes = state_codes(state)
    columns = [n for n in areas if str(n).casefold().startswith(("statefp", "state_fips"))]
    found = restore_zeros(clean_ids(areas[columns[0]] if columns else areas.index))
    if not columns and (areas.index.name == ROW_ID or not found.str.isdigit().any()):
        raise InputError(f"{source} has no state codes to go by. Use --id or --where.")
    found = found.str[:2]
    if absent := [POSTAL_CODES[code] for code in codes if code not in found]:
        raise InputError(f"{source} has no area in {few(absent)}. Check --state.")
    return areas[found.isin(codes)]
