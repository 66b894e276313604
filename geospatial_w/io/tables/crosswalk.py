"""Crosswalks: tables that say which of the layer's areas an old or foreign id belongs to."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...census.levels import at_level, find_level
from ...core.alignment.ids import clean_ids, match_ids
from ...errors import InputError, few, note
from .reader import Dialect, Table, TableSource, pick_table, read_tables

_SHARE = re.compile(r"share|weight|afact|fraction|ratio|proportion|percent|pct|^wt", re.IGNORECASE)
_OLD = re.compile(r"old|from|source", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class IfNeeded:
    """A crosswalk that was given for several tables, and is not for those that fit without it."""

    source: TableSource


def only_reshuffles(links: pd.DataFrame, ids: pd.Index, layer: pd.Index) -> bool:
    """Whether `links` move areas of the layer, though none is the way to a missing one."""
    before = match_ids(ids[links["old"]], layer)
    after = match_ids(pd.Index(links["new"]), layer)
    moved = before != after
    listed = np.isin(after, match_ids(ids, layer))
    return bool(moved.any() and ((before >= 0) & listed)[moved].all())


def read_crosswalk(
    source: TableSource, ids: pd.Index, layer: pd.Index, dialect: Dialect
) -> pd.DataFrame:
    """Rows of `old` (a position in `ids`), `new` (an id) and `share`; empty if none applies.

    The two id columns are found by their contents, so one file serves in both directions.
    """

    def links(table: Table) -> pd.Index:
        return pd.Index(_links(table, ids, layer)["old"])

    table = pick_table(read_tables(source, dialect), links)
    return _links(table, ids, layer)


def _links(table: Table, ids: pd.Index, layer: pd.Index) -> pd.DataFrame:
    shares = [name for name in table.cells if _SHARE.search(name)]
    if len(shares) > 1:
        raise InputError(f"{table.source}: {few(shares)} could each be the share. Keep one.")
    columns = {name: clean_ids(table.cells[name]) for name in table.cells if name not in shares}
    if len(columns) == 3 and not shares and _are_shares(table, last := table.cells.columns[-1]):
        shares = [last]
        del columns[last]
    in_layer = {name: len(set(match_ids(c, layer)) - {-1}) for name, c in columns.items()}
    if not any(in_layer.values()):  # it may lead to towns, which then add up to the counties
        summed = {n: at_level(list(c), find_level(list(c), layer)) for n, c in columns.items()}
        in_layer = {name: len(set(match_ids(c, layer)) - {-1}) for name, c in summed.items()}
    if len(columns) < 2 or not any(in_layer.values()):
        raise InputError(
            f"{table.source} is no crosswalk to this layer: it needs a column of the table's ids, "
            f"a column of the layer's (such as {few(layer, 2)}) and, for splits, a column 'share'."
        )
    # Where old and new codes overlap, the headers and then the order break the tie.
    new = max(reversed(columns), key=lambda name: (in_layer[name], not _OLD.search(name)))
    found = {name: match_ids(c, ids) for name, c in columns.items() if name != new}
    old = max(found, key=lambda name: len(set(found[name]) - {-1}))
    links = pd.DataFrame({"old": found[old], "new": columns[new]})
    links["share"] = table.numbers(shares[0]) if shares else 1.0
    links = links[(links["old"] >= 0) & (links["new"] != "")]
    links = links if shares else links.drop_duplicates()
    totals = links.groupby("old")["share"].transform("sum")
    whole = 100.0 if shares and len(links) and np.allclose(totals, 100, atol=1) else 1.0
    wrong = ~((totals / whole - 1).abs() <= 0.011) | ~(links["share"] >= 0)
    split = links.loc[wrong, "old"].unique()
    # A few ids may have no single successor, such as the water in a list of towns.
    if not shares and 0 < len(split) < links["old"].nunique() / 10:
        note(
            f"{table.source} sends {few(ids[split])} to several areas without shares, so they were "
            "not recoded."
        )
        return links[~wrong]
    if wrong.any():
        named = few(ids[split])
        raise InputError(
            f"{table.source}: the shares of {named} do not add up to 1. List every part of each."
            if shares
            else f"{table.source} sends {named} to several areas. Add a column 'share' that "
            "says how much goes to each."
        )
    return links.assign(share=links["share"] / totals)


def _are_shares(table: Table, column: str) -> bool:
    try:
        values = table.numbers(column)
    except InputError:
        return False
    return bool(((values >= 0) & (values <= 1)).all())
