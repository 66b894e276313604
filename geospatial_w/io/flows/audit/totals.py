"""Totals and subtotals that pass for places, found by their sums."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ....core.alignment.ids import loose_key
from ....errors import caution, counted, few, note
from ..counts import Counts
from .sums import ENOUGH_BITS, Ledger

_MOST_CELLS = 200_000  # a larger table is judged by a sample of its rows
_PATIENCE = 8  # totals are large, so the search ends after so many real places in a row


def without_totals(counts: Counts, is_area: np.ndarray, unwanted: Collection[str] = ()) -> Counts:
    """Leave out each place that is the sum of others. An area of the layer is never taken for one.

    Workplaces are judged first, and then homes in the same way. The `unwanted` workplaces are
    still there, since the totals include them.
    """
    for side in ("workplace", "home"):
        totals = np.zeros(len(counts.ids), bool)
        values, suppressed = counts.values, counts.suppressed
        if side == "home":
            values, suppressed = values.T.tocsr(), suppressed.T.tocsr()
        while values.nnz and (rest := _take_totals(values, suppressed, counts.ids, is_area)):
            values = rest[0]
            totals |= rest[1]
        if totals.any():
            audited = values if side == "workplace" else values.T.tocsr()
            _note_totals(counts, totals, side, counts.values.sum() - audited.sum())
            counts = replace(counts, values=audited)
    _doubt_largest(counts, is_area, unwanted)
    return counts


def _note_totals(counts: Counts, totals: np.ndarray, side: str, workers: float) -> None:
    names = [counts.named(place) for place in sorted(counts.ids[totals])]
    subject = (
        f"the {side} {names[0]} is the sum of others, and was"
        if len(names) == 1
        else f"{counted(len(names), side)} ({few(names)}) are sums of others, and were"
    )
    note(
        f"{counts.source}: {subject} left out as a total, lest {workers:,.0f} workers be counted "
        "again."
    )


def _take_totals(
    values: sparse.csr_array, suppressed: sparse.csr_array, ids: pd.Index, is_area: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray] | None:
    """The counts less some columns that are totals, and which those are; None if there is none."""
    suspects = ~is_area & (values.sum(axis=0) > 0)
    if not suspects.any():
        return None
    rows = np.flatnonzero(np.diff(values.indptr))[:: 1 + values.nnz // _MOST_CELLS]
    whole = Ledger.of(values[rows], np.diff(suppressed.indptr)[rows] > 0)
    cell_rows = rows[whole.values.indices]
    away = whole.only(cell_rows != whole.cell_columns)  # a total may omit those who stay
    totals = np.zeros(len(ids), bool)
    dropped = np.zeros(values.nnz, bool)
    if nested := _by_codes([whole, away], ids, suspects):
        totals[list(nested)] = True
        dropped = totals[values.indices] & ~_standing_alone(values, nested, whole)
    if not dropped.any():
        is_home = np.diff(values.indptr) > 0
        totals[:] = False
        for ledger in (whole, away, *_by_region(away, rows, ids, is_home)):
            for kind in (is_home, ~is_home):
                totals[list(_by_search(ledger, suspects & kind & ~totals))] = True
        dropped = totals[values.indices]
    if not dropped.any():
        return None
    values = values.copy()
    values.data[dropped] = 0
    values.eliminate_zeros()
    return values, totals


def _by_search(ledger: Ledger, suspects: np.ndarray) -> Iterator[int]:
    columns = np.flatnonzero(suspects & (ledger.sizes > 0))
    misses = 0
    for column in columns[np.argsort(-ledger.sizes[columns], kind="stable")].tolist():
        if ledger.is_sum_of_rest(column) or ledger.is_sum_of_some(column):
            misses = 0
            yield column
        elif (misses := misses + 1) == _PATIENCE:
            return


def _by_region(away: Ledger, rows: np.ndarray, ids: pd.Index, is_home: np.ndarray) -> list[Ledger]:
    """The flows within each home's own state, and beyond it, where codes start with a state's."""
    codes = ids.str.zfill(int(ids[is_home].str.len().max()))
    regions = pd.factorize(codes.str[:2])[0]
    if not 1 < len(np.unique(regions[is_home])) <= is_home.sum() / 2:
        return []
    columns = away.cell_columns
    same = regions[rows[away.values.indices]] == regions[columns]
    return [away.only(cells | ~is_home[columns]) for cells in (same, ~same)]


def _families(
    ids: pd.Index, used: np.ndarray, suspects: np.ndarray
) -> Iterator[dict[int, list[int]]]:
    """For each form of parent code, from the narrowest, the columns under each such parent.

    The parents of 09162 would be 0916 or 09160, then 091 or 09100, and so on.
    """
    names = ids.tolist()
    parents = {names[column]: column for column in np.flatnonzero(suspects).tolist()}
    children = [(column, names[column]) for column in np.flatnonzero(used).tolist()]
    lengths = {len(name) for _, name in children}
    parent_lengths = set(map(len, parents))
    zeros = {len(name) - len(name.rstrip("0")) for name in parents}
    for cut in range(1, min(max(lengths), 16)):
        pads = [""] if {length - cut for length in lengths} & parent_lengths else []
        pads += ["0" * cut] if cut <= max(zeros) else []
        for pad in pads:
            family = defaultdict(list)
            for column, name in children:
                if len(name) > cut and parents.get(name[:-cut] + pad, column) != column:
                    family[parents[name[:-cut] + pad]].append(column)
            yield family


def _by_codes(ledgers: list[Ledger], ids: pd.Index, suspects: np.ndarray) -> dict[int, list[int]]:
    """Columns that are the sums of those whose codes nest in theirs, each with its parts."""
    for family in _families(ids, ledgers[0].sizes > 0, suspects):
        for ledger in ledgers:
            sizes = ledger.sizes
            under = {parent: sizes[parts].sum() for parent, parts in family.items()}
            large = [parent for parent in family if under[parent] <= 1.1 * sizes[parent]]
            bits = {
                parent: ledger.evidence(
                    parent, np.array(family[parent]), foreseen=True, where_listed=True
                )
                for parent in large
                if len(family[parent]) > 1 and under[parent] > 10 * ledger.precision.unit
            }
            needed = ENOUGH_BITS + np.log2(max(len(family), 1))
            proven = [parent for parent in bits if bits[parent] >= needed]
            # Where nearly all codes of a form are subtotals, so are those too small to prove it.
            of_a_kind = len(large) >= 0.9 * len(family) and 2 * len(proven) >= len(bits)
            if proven:
                return {parent: family[parent] for parent in (large if of_a_kind else proven)}
    return {}


def _standing_alone(
    values: sparse.csr_array, nested: dict[int, list[int]], ledger: Ledger
) -> np.ndarray:
    """The cells of subtotals that many rows give without their parts: they count nobody twice."""
    alone = np.zeros(values.nnz, bool)
    cell_rows = np.repeat(np.arange(values.shape[0]), np.diff(values.indptr))
    order = np.argsort(values.indices, kind="stable")
    starts = np.searchsorted(values.indices[order], np.arange(values.shape[1] + 1))
    for parent, parts in nested.items():
        cells = order[starts[parent] : starts[parent + 1]]
        listing = np.concatenate([cell_rows[order[starts[p] : starts[p + 1]]] for p in parts])
        bare = cells[~np.isin(cell_rows[cells], listing) & (cell_rows[cells] != parent)]
        most_hidden = len(parts) * ledger.precision.unlisted + ledger.precision.unit
        if (values.data[bare] > most_hidden).sum() > len(cells) / 5:
            alone[bare] = True
    return alone


def _doubt_largest(counts: Counts, is_area: np.ndarray, unwanted: Collection[str]) -> None:
    """A total may be too far from its parts to prove itself, and still be larger than them all."""
    if not counts.values.nnz:
        return
    away = counts.values - sparse.diags_array(counts.values.diagonal())
    largest = int(away.sum(axis=0).argmax())
    place = counts.ids[largest]
    spellings = {loose_key(place), loose_key(counts.names.get(place, place))}
    if is_area[largest] or spellings & set(map(loose_key, unwanted)):
        return
    to_largest = away @ (np.arange(len(is_area)) == largest).astype(float)
    commuters = away.sum(axis=1)
    shares = to_largest[commuters > 0] / commuters[commuters > 0]
    if len(shares) >= 5 and np.mean(shares >= 0.48) >= 0.9:
        caution(
            f"{counts.source}: from nearly every home, about as many go to {counts.named(place)} "
            "as to all other workplaces together, or more. It was kept as a place. If it is a "
            f"total, pass --drop-workplace {place!r}."
        )
