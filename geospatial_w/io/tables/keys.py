"""Which column of an attribute table names its areas, and which of the layer's areas those are."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...census.fips import MERGERS, explain_mismatch, recode_counties
from ...core.alignment.id_parts import embedded_code
from ...core.alignment.ids import ROW_ID, clean_ids, find_ids, match_ids, restore_zeros
from ...errors import InputError, MismatchedIds, caution, counted, few, note
from ...spelling import either
from .crosswalk import read_crosswalk
from .reader import Dialect, Table, TableSource
from .spellings import respelled, without_footnotes, without_padding

# Names that publishers of tables give to a whole census id.
_CODE_COLUMN = re.compile(r"geo[ _]?fips|gisjoin|(county|area)[ _]?(fips|code)|fips[ _]?(county|5)")
_PREFIXED = r"^(?P<kind>[A-Z]{2,4})(?P<code>[0-9]{4,})$"
_MOST_KINDS = 6
_FEW_AREAS = 5
_OTHER_LAYOUT = "If those are not its columns, see --header, --sep and --encoding."


class Match(NamedTuple):
    places: np.ndarray  # each row's position in the layer, or -1
    unmatched: list[str]
    cause: str


def row_ids(table: Table, column: str | None, layer: pd.Index | None) -> pd.Index | None:
    """Each row's id, from the column that was named or else the one that fits the layer."""
    try:
        ids = find_ids(table.cells, column, table.source, layer)
    except InputError as error:
        if len(table.cells.columns) > 1 and not table.remarks:
            raise
        raise InputError(f"{error} {_OTHER_LAYOUT}") from None
    if layer is None:
        return _published_ids(table) if ids is None else ids
    if layer.name == ROW_ID and column is None:
        raise InputError(
            f"The layer's areas are numbered by row, so {table.source} cannot be joined to them. "
            "Name the layer's id column with --id."
        )
    if column is not None or (ids is not None and (match_ids(ids, layer) >= 0).any()):
        return ids
    for name in table.cells:
        if name.casefold() == str(layer.name).casefold():
            return clean_ids(table.cells[name]).rename(name)
    if (fitting := _fitting_ids(table, layer)) is not None:
        return fitting
    if ids is None and (ids := _published_ids(table)) is None:
        raise InputError(
            f"{table.source}: cannot tell which column holds the layer's ids ({few(layer, 2)}). "
            f"Name one of {few(table.cells.columns, 12)} with --data-id, or two as STATE,COUNTY. "
            + _OTHER_LAYOUT
        )
    return ids


def _published_ids(table: Table) -> pd.Index | None:
    for name in table.cells:
        if _CODE_COLUMN.fullmatch(name.casefold()):
            ids = clean_ids(table.cells[name]).map(embedded_code)
            if np.mean(ids.str.fullmatch(r"\d{4,}")) > 0.8:
                return restore_zeros(ids).rename(name)
    return None


def _fitting_ids(table: Table, layer: pd.Index) -> pd.Index | None:
    """The column whose cells are the layer's ids, unless two columns disagree about a row."""
    fitting = []
    for name in table.cells:
        ids = clean_ids(table.cells[name]).rename(name)
        codes, distinct = pd.factorize(ids)
        places = match_ids(_prefixed_alike(distinct, layer), layer)
        met = _areas_met(places)
        written = ids[ids != ""]
        if 2 * written.str.fullmatch(r".{4,}|.*\D.*").sum() > len(written):
            fits = met > min(len(layer), len(distinct)) / 2
        else:  # short numbers match by chance, unless the layer's are scattered and all are met
            fits = met >= max(_FEW_AREAS, 0.9 * len(layer), len(distinct) / 2) and _are_codes(layer)
        if fits:
            fitting.append((ids, places[codes]))
    if not fitting:
        return None
    best, places = max(fitting, key=lambda pair: _areas_met(pair[1]))
    for _, others in fitting:
        # One that names a single area throughout, as a column of the nation may, is no rival.
        if _areas_met(others) > 1 and ((others != places) & (others >= 0)).any():
            return None
    return best


def _are_codes(ids: pd.Index) -> bool:
    """Whether ids are numbers too far apart to count rows or to be small values."""
    numbers = pd.to_numeric(ids, errors="coerce").to_numpy(float)
    return bool(np.isfinite(numbers).any() and np.nanmax(numbers) > 3 * len(ids))


def _prefixed_alike(ids: pd.Index, layer: pd.Index) -> pd.Index:
    """Distinct ids, with letters for their kind (GM0014, LGA10050) only if the layer's have."""
    ours = layer.str.extract(_PREFIXED)
    choices = []
    if ours["kind"].notna().all() and ours["kind"].nunique() == 1 and _are_codes(ids):
        width = int(ours["code"].str.len().min())
        choices = [ids.where(~ids.str.isdigit(), ours["kind"].iloc[0] + ids.str.zfill(width))]
    elif layer.str.isdigit().all() and _are_codes(layer):
        theirs = ids.str.extract(_PREFIXED)
        kinds = theirs["kind"].value_counts().index[:_MOST_KINDS]
        choices = [ids.where(theirs["kind"].ne(kind), pd.Index(theirs["code"])) for kind in kinds]
    if not choices or (match_ids(ids, layer) >= 0).any():
        return ids
    enough = min(len(layer), len(ids)) / 2
    fitting = [choice for choice in choices if _areas_met(match_ids(choice, layer)) > enough]
    return fitting[0] if len(fitting) == 1 else ids


def _areas_met(places: np.ndarray) -> int:
    return len(np.unique(places[places >= 0]))


def match_rows(
    source: str, ids: pd.Index, layer: pd.Index, crosswalk: TableSource | None, dialect: Dialect
) -> Match:
    """Match a table's ids to the layer's, and say what matched."""
    codes, written = pd.factorize(ids)
    distinct = _prefixed_alike(written, layer)
    if (changed := np.flatnonzero(distinct != written)).size:
        note(f"{source}: ids such as {written[changed[0]]} were read as {distinct[changed[0]]}.")
    distinct = without_footnotes(distinct, layer, source)
    if crosswalk is not None:
        distinct = _crossed(source, distinct, layer, crosswalk, dialect)
    distinct = respelled(distinct, layer, source)
    distinct = without_padding(distinct, layer, source)
    if dialect.recode:
        distinct = recode_counties(distinct, layer, source, mergers=False)
    places = match_ids(distinct, layer)
    matched = layer[places[places >= 0]]
    lacking = layer.delete(places[places >= 0])
    extra = distinct[places < 0]
    cause = explain_mismatch([*extra, *matched], layer) if len(lacking) else ""
    if not len(matched):
        raise MismatchedIds(
            f"{source}: no id in column {ids.name} ({few(distinct, 3)}) matches the layer's "
            f"({few(layer, 3)}). {cause}".rstrip()
            + " Other columns can be named with --id and --data-id."
        )
    message = f"{source}: matched {len(layer) - len(lacking):,} of {counted(len(layer), 'area')}"
    message += f" by {ids.name}."
    if len(lacking):
        message += f" No row for {few(sorted(lacking))}."
    if len(extra):
        rows = counted(int((places[codes] < 0).sum()), "row")
        message += f" {rows} outside the layer left out: {few([n or '(no id)' for n in extra])}."
    note(f"{message} {cause}".strip())
    _note_mergers(source, extra, matched.unique())
    heads = np.flatnonzero(places[codes] >= 0)
    if len(heads) > 1 and np.isin(heads + 1, np.flatnonzero(ids == "")).all():
        caution(
            f"{source}: rows without an id follow each area's row, and were left out. If they "
            "belong to that area, repeat its id in them and choose with --data-where."
        )
    return Match(places=places[codes], unmatched=list(extra), cause=cause)


def _note_mergers(source: str, extra: pd.Index, matched: pd.Index) -> None:
    """A table cannot add up two counties' rows, since it may hold rates as well as counts."""
    old = pd.Index(list(MERGERS))
    new = pd.Index(list(MERGERS.values()))
    apart = (match_ids(old, extra.unique()) >= 0) & (match_ids(new, matched) >= 0)
    for gone, heir in zip(old[apart], new[apart], strict=True):
        note(
            f"{source}: {gone} has merged into {heir}, but has a row of its own here, so the "
            f"values of {heir} lack it. If they are counts, add the two rows."
        )


def _crossed(
    source: str, ids: pd.Index, layer: pd.Index, crosswalk: TableSource, dialect: Dialect
) -> pd.Index:
    """Distinct ids after a crosswalk's renames, if with those the table fits the layer better."""
    before = match_ids(ids, layer)
    unused = f"{source}: the crosswalk was not applied, since the ids fit the layer without it."
    if (before >= 0).all() or _areas_met(before) == len(layer):
        note(unused)
        return ids
    links = read_crosswalk(crosswalk, ids, layer, dialect.aside())
    simple = ~links["old"].duplicated(keep=False) & ~links["new"].duplicated(keep=False)
    if (divided := ~simple & (before[links["old"]] < 0)).any():
        note(
            f"{source}: attributes follow renames only, since totals and rates divide "
            f"differently. Not recoded: {few(ids[links['old'][divided].unique()])}."
        )
    renamed = ids.to_numpy(object, copy=True)
    renamed[links["old"][simple]] = links["new"][simple]
    after = match_ids(pd.Index(renamed, dtype=str), layer)
    if _areas_met(after) <= _areas_met(before):
        if not divided.any():
            note(unused)
        return ids
    changed = after != before
    moves = np.array([f"{old} to {new}" for old, new in zip(ids, renamed, strict=True)])
    note(f"{source}: the crosswalk recoded {counted(changed.sum(), 'id')}: {few(moves[changed])}.")
    if (displaced := changed & (before >= 0)).any():
        caution(
            f"{source}: the crosswalk also moved ids that the layer has: {few(moves[displaced])}. "
            "If it is meant for flows alone, "
            + either("label both, as in --crosswalk 2000=FILE.", "give it to read_flows only.")
        )
    return pd.Index(renamed, dtype=str)
