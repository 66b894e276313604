"""Fitting a flow table's ids to a layer's: levels, crosswalks, retired codes and the tally."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ...census.fips import explain_mismatch, recode_counties
from ...census.levels import at_level, find_level, note_level
from ...core.alignment.graphs import homes_of
from ...core.alignment.ids import ROW_ID, area_index, is_counter, loose_key, match_ids
from ...core.flows import Flows
from ...core.matrix import Matrix
from ...errors import InputError, MismatchedIds, caution, counted, few, note
from ...spelling import either
from ..tables.crosswalk import IfNeeded, only_reshuffles, read_crosswalk
from ..tables.reader import Dialect, TableSource
from ..tables.spellings import respelled
from .audit.outside import FEW_AREAS, check_outflow, doubt_spellings
from .counts import Counts

# With fewer areas matched than this, most links have no similarity and the weights would be the
# base graph under another name.
LEAST_MATCHED = 0.5
_MANY = 20  # so many areas cannot all lack workers who stay


def fit_to_layer(
    table: Counts,
    layer: pd.Index,
    crosswalk: TableSource | IfNeeded | None = None,
    dialect: Dialect | None = None,
) -> Flows:
    """Flows for the layer's areas."""
    listed = np.flatnonzero(table.values.sum(axis=0) + table.values.sum(axis=1))
    counts = table.values if len(listed) == len(table.ids) else table.values[listed][:, listed]
    ids, source, total = table.ids[listed], table.source, counts.sum()
    old, new, shares = np.arange(len(ids)), ids, np.ones(len(ids))
    if crosswalk is not None:
        old, new, shares = _cross(ids, layer, source, crosswalk, dialect or Dialect())
    for workers in (counts.sum(axis=1), counts.sum(axis=0)):  # each end has its own wording
        new = _bare_names(new, workers[old] > 0, layer, source)
    if (level := find_level(new.tolist(), layer)) is not None:
        shortened = at_level(new.tolist(), level)
        if (match_ids(shortened, layer) >= 0).any():
            note_level(source, level)
        new = shortened
    if dialect is None or dialect.recode:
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
    if table.variances is not None:
        whole_move = sparse.eye_array(len(table.ids), format="csr")[:, listed] @ move
        flows = replace(flows, margins=table.margins(whole_move[:, used], len(layer)))
    _tally(flows, unmatched, total)
    _check_workplaces(flows, np.unique(places[(counts.sum(axis=0)[old] > 0) & ~outside]))
    doubt_spellings(flows)
    inside = move[:, : len(layer)].sum(axis=1)
    check_outflow(flows, (1 - inside) @ (counts @ inside), table)
    return flows


def _bare_names(ids: pd.Index, at_end: np.ndarray, layer: pd.Index, source: str) -> pd.Index:
    labels = ids[at_end].unique()
    bare = respelled(labels, layer, source)
    if bare.equals(labels):
        return ids
    return ids.where(~at_end, bare[labels.get_indexer(ids)])


def _check_workplaces(flows: Flows, employers: np.ndarray) -> None:
    """Workplaces under other ids than the homes' would all pass for places outside the layer."""
    n = len(flows.homes)
    if len(employers) >= LEAST_MATCHED * np.count_nonzero(np.diff(flows.counts.indptr)):
        if n >= _MANY and not flows.counts.diagonal().any():
            note(f"{flows.source} counts commuters only: nobody in it works in their own area.")
        return
    problem = (
        f"{flows.source}: {len(employers):,} of {counted(n, 'area')} occur as workplaces. Its "
        f"workplaces include {few(flows.workplaces[n:], 3)}. Give both sides the same kind of id, "
        "or check --work; for a matrix, --header."
    )
    if n > FEW_AREAS and not len(employers):
        raise MismatchedIds(problem)
    caution(problem)


def _cross(
    ids: pd.Index, layer: pd.Index, source: str, crosswalk: TableSource | IfNeeded, dialect: Dialect
) -> tuple[np.ndarray, pd.Index, np.ndarray]:
    """Each place's new ids and shares. A finer table is first summed to the crosswalk's level."""
    file = crosswalk.source if isinstance(crosswalk, IfNeeded) else crosswalk
    for level in (None, find_level(ids.tolist(), layer)):
        codes, distinct = pd.factorize(at_level(ids.tolist(), level))
        links = read_crosswalk(file, distinct, layer, dialect)
        if len(links):
            break
    applied = f"{source}: the crosswalk was applied to {counted(links['old'].nunique(), 'id')}"
    if not len(links):
        note(f"{source}: the crosswalk names none of its ids, and was not applied.")
    elif not only_reshuffles(links, distinct, layer):
        note(f"{applied}.")
    elif isinstance(crosswalk, IfNeeded):
        links = links.iloc[:0]
        note(
            f"{source}: its ids fit the layer as they are, so the crosswalk was not applied to it. "
            "To insist, "
            + either(
                "label both, as in --flows old=TABLE --crosswalk old=FILE.",
                "read it by read_flows with that crosswalk.",
            )
        )
    else:
        caution(
            f"{applied}, and moves workers between areas, though the table's ids fit the layer "
            "without it. If the table is of the layer's vintage, leave out --crosswalk."
        )
    moves = pd.DataFrame({"place": np.arange(len(ids)), "old": codes}).merge(links, how="left")
    new = moves["new"].where(moves["new"].notna(), ids[moves["place"]].to_numpy())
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
    # An area without flows keeps its base weights, and one of another vintage has the wrong flows.
    tell = caution if lacking and (cause or len(lacking) > 0.05 * len(layer)) else note
    tell(f"{message} {cause}".strip())


def flows_for(flows: Flows, areas: pd.DataFrame | Matrix) -> Flows:
    """The same flows with the rows of a frame, or the areas of a graph, as their homes."""
    if not isinstance(flows, Flows):
        raise InputError(f"Expected Flows, not {type(flows).__name__}. Use read_flows on it first.")
    for text in flows.cautions:
        note(text)
    fitted = _with_homes(flows, homes_of(flows, areas))
    ids = areas.ids if isinstance(areas, Matrix) else area_index(areas)
    workplaces = ids.append(fitted.workplaces[len(ids) :])
    return Flows(fitted.counts, ids, workplaces, flows.source, notes=flows.notes)


def _with_homes(flows: Flows, ids: pd.Index) -> Flows:
    if flows.homes.equals(ids):
        return flows
    places = match_ids(ids, flows.homes)
    if (places >= 0).all() and np.mean(np.diff(flows.counts.indptr)[places] > 0) >= LEAST_MATCHED:
        order = np.concatenate([places, np.delete(np.arange(len(flows.workplaces)), places)])
        counts = flows.counts[places][:, order]
        counts.sort_indices()
        return Flows(counts, ids, flows.workplaces[order], flows.source)
    if is_counter(ids):
        ids = ids.rename(ROW_ID)
    square = flows.counts.copy()
    square.resize((len(flows.workplaces),) * 2)
    counts = Counts(
        values=square,
        suppressed=sparse.csr_array(square.shape),
        ids=flows.workplaces.astype(str),
        source=flows.source,
    )
    return fit_to_layer(counts, ids.astype(str))
