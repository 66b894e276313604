"""Fitting a flow table's ids to a layer's: levels, crosswalks, retired codes and the tally."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError, MismatchedIds, counted, few, note
from .attributes import ROW_ID
from .crosswalk import read_crosswalk
from .fips import LEVELS, explain_mismatch, recode_counties
from .flows import Flows
from .ids import code_width, loose_key, match_ids
from .tables import Dialect, TableSource

# With fewer areas matched than this, most links have no similarity and the weights would be the
# base graph under another name.
LEAST_MATCHED = 0.5
# Census codes nest: the levels that each length of code can be summed to.
_COARSER = {15: (12, 11, 5, 2), 12: (11, 5, 2), 11: (5, 2), 10: (5, 2), 5: (2,)}


def find_level(ids: Sequence[str], layer: pd.Index) -> tuple[int, int] | None:
    """The length of the table's codes and of the layer's, where the table's are finer."""
    ours, theirs = code_width(layer.tolist()), code_width(ids)
    if ours is None or theirs is None or layer.name == ROW_ID:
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
        return len(set(match_ids(_shorten(ids, level), layer)) - {-1})

    if theirs > ours + 1:
        return max(levels, key=matches)
    return max([None, *levels], key=matches)


def _shorten(ids: Sequence[str], level: tuple[int, int] | None) -> pd.Index:
    if level is not None:
        fine, coarse = level
        ids = [n.zfill(fine)[:coarse] if n.isdigit() and len(n) >= fine - 1 else n for n in ids]
    return pd.Index(ids, dtype=str)


def note_level(source: str, level: tuple[int, int]) -> None:
    note(f"{source}: {LEVELS[level[0]]} were summed to {LEVELS[level[1]]}, workplaces too.")


def fit_to_layer(
    counts: sparse.csr_array,
    ids: pd.Index,
    layer: pd.Index,
    source: str,
    crosswalk: TableSource | None = None,
    dialect: Dialect | None = None,
) -> Flows:
    """Flows for the layer's areas, from square `counts` between the places `ids`."""
    total = counts.sum()
    old, new, shares = np.arange(len(ids)), ids, np.ones(len(ids))
    if crosswalk is not None:
        old, new, shares = _cross(ids, layer, source, crosswalk, dialect or Dialect())
    if (level := find_level(new.tolist(), layer)) is not None:
        shortened = _shorten(new.tolist(), level)
        if (match_ids(shortened, layer) >= 0).any():
            note_level(source, level)
        new = shortened
    new = recode_counties(new, layer, source, mergers=True)

    places = match_ids(new, layer)
    outside = places < 0
    keys = np.array([loose_key(name) for name in new[outside]], dtype=object)
    codes, _ = pd.factorize(keys, sort=True)
    beyond = pd.Index(pd.Series(new[outside]).groupby(codes).min(), dtype=str)
    places[outside] = len(layer) + codes
    move = sparse.csr_array((shares, (old, places)), shape=(len(ids), len(layer) + len(beyond)))
    kept = sparse.csr_array(move[:, : len(layer)].T @ counts) @ move
    kept.eliminate_zeros()
    used = np.bincount(kept.indices, minlength=kept.shape[1]) > 0
    used[: len(layer)] = True
    kept = kept if used.all() else kept[:, np.flatnonzero(used)]
    kept.sort_indices()

    residents = counts.sum(axis=1)[old] > 0
    unmatched = new[outside & residents].unique()
    workplaces = layer.append(beyond[used[len(layer) :]])
    flows = Flows(
        kept, layer, workplaces, source, tuple(sorted(unmatched)), max(total - kept.sum(), 0)
    )
    _tally(flows, unmatched, total)
    return flows


def _cross(
    ids: pd.Index, layer: pd.Index, source: str, crosswalk: TableSource, dialect: Dialect
) -> tuple[np.ndarray, pd.Index, np.ndarray]:
    """Each place's new ids and shares. A finer table is first summed to the crosswalk's level."""
    for level in (None, find_level(ids.tolist(), layer)):
        codes, distinct = pd.factorize(_shorten(ids.tolist(), level))
        links = read_crosswalk(crosswalk, distinct, layer, dialect)
        if len(links):
            break
    else:
        note(f"{source}: the crosswalk names none of its ids, and was not applied.")
    moves = pd.DataFrame({"place": np.arange(len(ids)), "old": codes}).merge(links, how="left")
    new = moves["new"].where(moves["new"].notna(), ids[moves["place"]].to_numpy())
    if len(links):
        note(f"{source}: the crosswalk was applied to {counted(links['old'].nunique(), 'id')}.")
    return moves["place"].to_numpy(), pd.Index(new, dtype=str), moves["share"].fillna(1).to_numpy()


def _tally(flows: Flows, unmatched: pd.Index, total: float) -> None:
    """Say what matched, and refuse a match too poor to mean anything."""
    layer = flows.homes
    has_flows = np.diff(flows.counts.indptr) > 0
    matched, lacking = int(has_flows.sum()), sorted(layer[~has_flows])
    cause = explain_mismatch([*unmatched, *layer[has_flows]], layer) if lacking else ""
    if matched < LEAST_MATCHED * len(layer):
        if layer.name == ROW_ID:
            cause = "The layer's areas are numbered by row: name its id column with --id."
        elif not cause:
            cause = "Check --id and --home, or keep the areas it covers with --state or --where."
        head = (
            f"only {matched:,} of {counted(len(layer), 'area')} have flows, so the weights would "
            "be plain contiguity under another name"
            if matched
            else "the flows match no area"
        )
        theirs = f" Its homes include {few(unmatched, 3)}." if len(unmatched) else ""
        raise MismatchedIds(f"{flows.source}: {head}.{theirs} It lacks {few(lacking, 3)}. {cause}")
    message = (
        f"{flows.source}: matched {matched:,} of {counted(len(layer), 'area')} and "
        f"{flows.workers:,.0f} of {total:,.0f} workers ({flows.workers / total:.1%})."
    )
    if lacking:
        message += f" No flows from {few(lacking)}."
    if len(unmatched):
        message += f" Homes outside the layer left out: {few(sorted(unmatched))}."
    note(f"{message} {cause}".strip())


def flows_for(flows: Flows, ids: pd.Index) -> Flows:
    """The same flows with `ids` as their homes, in that order."""
    if not isinstance(flows, Flows):
        raise InputError(f"Expected Flows, not {type(flows).__name__}. Use read_flows on it first.")
    if flows.homes.equals(ids):
        return flows
    places = match_ids(ids, flows.homes)
    if (places >= 0).all() and np.mean(np.diff(flows.counts.indptr)[places] > 0) >= LEAST_MATCHED:
        order = np.concatenate([places, np.delete(np.arange(len(flows.workplaces)), places)])
        counts = flows.counts[places][:, order]
        counts.sort_indices()
        return Flows(counts, ids, flows.workplaces[order], flows.source)
    square = flows.counts.copy()
    square.resize((len(flows.workplaces),) * 2)
    fitted = fit_to_layer(square, flows.workplaces.astype(str), ids.astype(str), flows.source)
    return Flows(fitted.counts, ids, fitted.workplaces, flows.source)
