"""Ids that miss the layer's because of what a table adds to them, or leaves off."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ...core.alignment.id_parts import embedded_code
from ...core.alignment.ids import ROW_ID, loose_key, match_ids
from ...errors import few, note

_SEPARATOR = r"(?:, |: | [-\u2013] )"
_QUALIFIED = (
    re.compile(rf"(?P<name>.+)(?:{_SEPARATOR}| \()(?P<kind>.+?)[\d ]*"),  # Ash, place of work 2
    re.compile(rf"(?P<kind>.+?){_SEPARATOR}(?P<name>.+)"),  # District - Ash
)
_FOOTNOTE = re.compile(
    r"( ?[*\u2020\u2021\u00b9\u00b2\u00b3\u2070-\u2079\u207d\u207e]+"
    r"| ?[(\[]([a-z]|\d\d?)[)\]]| \d[/)])+$"
)
_CHECKED_CODE = r"[0-9]{5,}"
_ENOUGH = 0.8  # of the layer's areas; neighbouring states share up to half their counties' names
_FEWEST_AREAS = 3
_AREAS_TO_A_KIND = 4
_MOST_ZEROS = 8
_FEWEST_DIGITS = 5


def respelled(ids: pd.Index, layer: pd.Index, source: str) -> pd.Index:
    """Distinct ids as the layer spells them, where they surely are its areas."""
    for step in (without_footnotes, _without_qualifiers, _by_any_language, _by_check_digits):
        ids = step(ids, layer, source)
    return ids


def unmarked(label: str) -> str:
    """A label less the marks at its end.

    >>> unmarked("Ash (a)"), unmarked("Elm*")
    ('Ash', 'Elm')
    """
    return _FOOTNOTE.sub("", label) or label


def without_footnotes(ids: pd.Index, layer: pd.Index, source: str) -> pd.Index:
    """Distinct ids less marks such as * or (a), where an area would otherwise have no row."""
    bare = pd.Index([unmarked(name) for name in ids.tolist()], dtype=str)
    if bare.equals(ids):
        return ids
    gains = _gains(ids, bare, layer)
    if gains.any():
        note(f"{source}: ids were read without their footnote marks: {few(ids[gains])}.")
    return ids.where(~gains, bare)


def _gains(ids: pd.Index, spelled: pd.Index, layer: pd.Index) -> np.ndarray:
    """The ids that meet an area only in their new spelling, and have no rival for it."""
    before = match_ids(ids, layer)
    after = match_ids(spelled, layer)
    is_alone = ~pd.Index(after).duplicated(keep=False)
    return np.asarray((before < 0) & (after >= 0) & ~np.isin(after, before) & is_alone)


def _by_any_language(ids: pd.Index, layer: pd.Index, source: str) -> pd.Index:
    """Names such as 'Biel / Bienne' as that of the one area which goes by any part of them."""
    if not any("/" in name for name in (*ids.tolist(), *layer.tolist())):
        return ids
    owners = defaultdict(set)
    for area in layer.tolist():
        for name in _in_each_language(area):
            owners[name].add(area)

    def only_owner(label: str) -> str:
        found = {area for name in _in_each_language(label) for area in owners[name]}
        return found.pop() if len(found) == 1 else label

    spelled = pd.Index([only_owner(label) for label in ids.tolist()], dtype=str)
    gains = _gains(ids, spelled, layer)
    if gains.any():
        moves = [f"{old} as {new}" for old, new in zip(ids[gains], spelled[gains], strict=True)]
        note(f"{source}: names parted by a slash were taken for translations: {few(moves)}.")
    return ids.where(~gains, spelled)


def _in_each_language(label: str) -> list[str]:
    """No names for a code such as 12/3, whose parts mean nothing alone."""
    if any(map(str.isdigit, label)):
        return []
    return [loose_key(name) for name in label.split("/") if name.strip()]


def _by_check_digits(ids: pd.Index, layer: pd.Index, source: str) -> pd.Index:
    """Distinct codes as the layer's, where those of one side end in a check digit."""
    if not layer.str.fullmatch(_CHECKED_CODE).all() or _meet_mostly(ids, layer):
        return ids
    codes = pd.Index([embedded_code(label) for label in ids.tolist()], dtype=str)
    is_code = codes.str.fullmatch(_CHECKED_CODE)
    readings = []
    if _end_in_check_digits(layer):
        places = layer.str[:-1].get_indexer(codes)
        readings.append(ids.where(places < 0, layer[places]))
    if _end_in_check_digits(codes[is_code]):
        readings.append(ids.where(~is_code, codes.str[:-1]))
    for spelled in readings:
        if _are_the_areas(spelled, layer):
            return _noted(ids, spelled, layer, source, ", the last digit being a check digit")
    return ids


def _end_in_check_digits(codes: pd.Index) -> bool:
    """Such a digit tells no codes apart, and takes all values alike, as a part's number doesn't."""
    shares = codes.str[-1].value_counts(normalize=True)
    return bool(len(shares) >= _FEWEST_DIGITS and shares.max() < 0.5 and codes.str[:-1].is_unique)


def _without_qualifiers(ids: pd.Index, layer: pd.Index, source: str) -> pd.Index:
    """Distinct labels less the words that recur beside the names, if they then are the layer's."""
    sample = ids[:: 1 + len(ids) // 50]
    if not any(form.fullmatch(label) for form in _QUALIFIED for label in sample):
        return ids
    if _meet_mostly(ids, layer):
        return ids
    for form in _QUALIFIED:
        parts = ids.map(unmarked).str.extract(f"^{form.pattern}$")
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
    return bool(2 * np.count_nonzero(match_ids(ids, layer) >= 0) >= min(len(ids), len(layer)))


def _are_the_areas(ids: pd.Index, layer: pd.Index) -> bool:
    """Whether nearly every area is named, and none twice."""
    places = match_ids(ids, layer)
    met = pd.Index(places[places >= 0])
    return met.is_unique and len(met) >= max(_FEWEST_AREAS, _ENOUGH * len(layer))


def _noted(ids: pd.Index, bare: pd.Index, layer: pd.Index, source: str, why: str = "") -> pd.Index:
    first = int(((bare != ids) & (match_ids(bare, layer) >= 0)).argmax())
    note(f"{source}: ids such as {ids[first]!r} were read as {bare[first]!r}{why}.")
    return bare
