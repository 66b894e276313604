"""Ids to which a table adds the same thing throughout, so that they miss the layer's."""

import re

import numpy as np
import pandas as pd

from ...core.ids import ROW_ID, match_ids
from ...errors import note

_SEPARATOR = r"(?:, |: | [-\u2013] )"
_QUALIFIED = (
    re.compile(rf"(?P<name>.+)(?:{_SEPARATOR}| \()(?P<kind>.+?)[\d ]*"),  # Ash, place of work 2
    re.compile(rf"(?P<kind>.+?){_SEPARATOR}(?P<name>.+)"),  # District - Ash
)
_ENOUGH = 0.8  # of the layer's areas; neighbouring states share up to half their counties' names
_FEWEST_AREAS = 3
_AREAS_TO_A_KIND = 4
_MOST_ZEROS = 8


def without_qualifiers(ids: pd.Index, layer: pd.Index, source: str) -> pd.Index:
    """Distinct labels less the words that recur beside the names, if they then are the layer's."""
    sample = ids[:: 1 + len(ids) // 50]
    if not any(form.fullmatch(label) for form in _QUALIFIED for label in sample):
        return ids
    if _meet_mostly(ids, layer):
        return ids
    for form in _QUALIFIED:
        parts = ids.str.extract(f"^{form.pattern}$")
        names = pd.Index(parts["name"].fillna(""))
        kinds = parts["kind"][match_ids(names, layer) >= 0]
        if kinds.nunique() > max(1, len(kinds) / _AREAS_TO_A_KIND):
            continue
        bare = ids.where(~parts["kind"].isin(kinds), names)
        if _are_the_areas(bare, layer):
            return _noted(ids, bare, layer, source)
    return ids


def without_padding(ids: pd.Index, layer: pd.Index, source: str) -> pd.Index:
    """Distinct codes less the zeros that fill them out on the right, as in 0200000 for 02."""
    if layer.name == ROW_ID or not ids.str.endswith("00").any() or _meet_mostly(ids, layer):
        return ids
    for zeros in range(2, _MOST_ZEROS + 1):
        is_padded = ids.str.fullmatch(rf"[0-9]+0{{{zeros}}}")
        bare = ids.where(~is_padded, ids.str[:-zeros])
        if _are_the_areas(bare, layer):
            return _noted(ids, bare, layer, source)
    return ids


def _meet_mostly(ids: pd.Index, layer: pd.Index) -> bool:
    return 2 * np.count_nonzero(match_ids(ids, layer) >= 0) >= min(len(ids), len(layer))


def _are_the_areas(ids: pd.Index, layer: pd.Index) -> bool:
    """Whether nearly every area is named, and none twice."""
    places = match_ids(ids, layer)
    met = pd.Index(places[places >= 0])
    return met.is_unique and len(met) >= max(_FEWEST_AREAS, _ENOUGH * len(layer))


def _noted(ids: pd.Index, bare: pd.Index, layer: pd.Index, source: str) -> pd.Index:
    first = int(((bare != ids) & (match_ids(bare, layer) >= 0)).argmax())
    note(f"{source}: ids such as {ids[first]!r} were read as {bare[first]!r}.")
    return bare
