"""Weights from commuting flows: Rincke's (2010) refinements, and the flows themselves."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from typing import Literal, TypeVar, get_args

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.alignment.ids import area_index
from ..core.choices import Fallback
from ..core.flows import Flows
from ..core.matrix import Graph, Matrix, Weights, keeps_cautions, weights_origin
from ..errors import InputError, choose, collect_notes, counted, few, note
from ..io.flows.match import flows_for

Kept = TypeVar("Kept")
Kind = Literal["w1", "w2", "w3", "w4"]
KINDS = get_args(Kind)
FALLBACKS = get_args(Fallback)
_CHUNK_ENTRIES = 500_000  # flows compared at once: small enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Overlap:
    """For each link (i, j): 1 - s_ij, NaN if undefined, and j's commuters to third places."""

    base: Matrix
    shared: np.ndarray
    commuters: np.ndarray
    source: str


class Commuters:
    """Each area's workers who work elsewhere, compared pair by pair."""

    def __init__(self, flows: Flows) -> None:
        self.away = flows.counts.astype(float)
        homes = np.repeat(np.arange(len(flows.homes), dtype=np.int32), np.diff(self.away.indptr))
        self.away.data[self.away.indices == homes] = 0
        self.away.eliminate_zeros()
        self.totals = self.away.sum(axis=1)
        self.sizes = np.diff(self.away.indptr)

    def to_third_places(self, home: np.ndarray, other: np.ndarray) -> np.ndarray:
        direct = self.away[home, other] if len(home) else np.zeros(0)
        # Counting the workplaces tells an exact zero, which a difference of floats might not.
        return np.where(self.sizes[home] > (direct > 0), self.totals[home] - direct, 0.0)

    def _shares(self, homes: np.ndarray, commuters: np.ndarray) -> sparse.csr_array:
        shares = self.away[homes]
        shares.data /= np.repeat(np.where(commuters > 0, commuters, np.inf), self.sizes[homes])
        return shares

    def common_shares(
        self, ends: np.ndarray, commuters: np.ndarray, keep: Callable[[sparse.csr_array], Kept]
    ) -> list[Kept]:
        """What to `keep` of each chunk of min(p_ik, p_jk), with a row for each pair in `ends`."""

        def compare(pairs: slice) -> Kept:
            first, second = map(self._shares, ends[:, pairs], commuters[:, pairs])
            # Neither row has its own area, so the minimum is zero at both i and j.
            return keep(first.minimum(second))

        entries = np.cumsum(self.sizes[ends].sum(axis=0))
        total = entries.max(initial=0)
        count = 2 * (1 + total // (2 * _CHUNK_ENTRIES))
        cuts = [0, *np.searchsorted(entries, total * np.arange(1, count) / count), len(entries)]
        with ThreadPoolExecutor(2) as pool:  # scipy works without Python's lock
            return list(pool.map(compare, starmap(slice, pairwise(cuts))))


def overlap(base: Matrix, flows: Flows) -> Overlap:
    """1 - s_ij is the sum over third places k of min(p_ik, p_jk)."""
    base = base.without_diagonal()
    with collect_notes(relay=True) as notes:
        flows = flows_for(flows, base)
    base = replace(base, origin=base.origin.with_cautions(notes))
    rows, columns, _ = base.links()
    codes = np.minimum(rows, columns).astype(np.int64) * len(base) + np.maximum(rows, columns)
    pairs, link_pair = np.unique(codes, return_inverse=True)
    ends = np.array(np.divmod(pairs, len(base)))
    commuters = Commuters(flows)
    totals = np.array([commuters.to_third_places(*ends), commuters.to_third_places(*ends[::-1])])
    shared = np.concatenate(commuters.common_shares(ends, totals, lambda least: least.sum(axis=1)))
    shared = np.where((totals > 0).all(axis=0), np.minimum(shared, 1), np.nan)
    return Overlap(
        base, shared[link_pair], totals[(rows < columns).astype(int), link_pair], flows.source
    )


def refine(found: Overlap, kind: str, fallback: str) -> Matrix:
    """Equations 3 to 6 on the links of the base graph."""
    choose("The kind of commuting weights", kind, KINDS)
    choose("--fallback", fallback, FALLBACKS)
    base = found.base
    source = found.source
    rows, columns, base_values = base.links()
    undefined = np.isnan(found.shared)
    shared = np.where(undefined, 0.0, found.shared)
    values = base_values * shared
    if kind in ("w2", "w4"):
        values *= np.exp(shared - 1)
    if kind in ("w3", "w4"):
        values *= found.commuters
    empty = (np.bincount(rows, values > 0, len(base)) == 0) & (base.neighbour_counts > 0)
    if undefined.any():
        silent = base.ids[np.unique(columns[undefined & (found.commuters == 0)])]
        silent = silent if len(silent) else base.ids[np.unique(rows[undefined])]
        problem = (
            f"{source}: similarity is undefined on {counted(int(undefined.sum()), 'link')}, where "
            f"one end sends nobody to a third place ({few(sorted(silent, key=str))})"
        )
        if fallback == "error":
            raise InputError(f"{problem}. Leave those areas out, or use --fallback base or zero.")
        note(f"{problem}. They get weight zero in w1 to w4.")
    if empty.any():
        problem = (
            f"{source}: no workplace is shared with any neighbour in "
            f"{counted(int(empty.sum()), 'area')} ({few(sorted(base.ids[empty], key=str))})"
        )
        if fallback == "error":
            raise InputError(f"{problem}. Leave those areas out, or use --fallback base or zero.")
        if fallback == "base" and not values.any():
            raise InputError(
                f"{problem}, which is all of them, so {kind} would be the base graph under another "
                "name. Check that the table lists workplaces beyond each area's own."
            )
        outcome = "keep their base weights" if fallback == "base" else "become islands"
        note(f"{problem}. They {outcome}; see --fallback.")
        if fallback == "base":
            values = np.where(empty[rows], base_values, values)
    return base.with_values(values)


def commuting_weights(
    base: Weights, flows: Flows, kind: Kind = "w1", *, fallback: Fallback = "base"
) -> Graph:
    """Weight neighbours by how alike their commuting patterns are.

    Two neighbours count as alike if their commuters travel to the same third places. Let b be the
    weight of a link from i to j in `base`, s the index that `similarity` gives for it, and c_j the
    number of commuters from j to places other than i and j. The four kinds of weights are equations
    3 to 6 of Rincke (2010)::

        w1 = b (1 - s)        w2 = b (1 - s) exp(-s)        w3 = w1 c_j        w4 = w2 c_j

    If i or j sends nobody to a third place, s is undefined and the link gets weight zero.

    Parameters
    ----------
    base
        The weights b_ij, usually queen contiguity.
    flows
        From `read_flows`.
    kind
        One of the four above.
    fallback
        For an area left without any link: keep its row of `base`, leave it an island, or raise an
        error.

    Returns
    -------
    libpysal.graph.Graph
        Raw weights, not standardised, on the areas of `base`. With a binary base, w1 and w2 lie
        between 0 and 1, and w3 and w4 are in commuters. Links of weight zero are dropped. A row
        that `fallback` keeps has the weights of `base`.

    See Also
    --------
    similarity : The index s itself, link by link.
    flow_weights : Weights that are the numbers of commuters between two areas.
    build_weights : Build the base and these weights in one call, and standardise them.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, flows = gw.load_sample()
    >>> w1 = commuting_weights(gw.contiguity(counties), flows)
    >>> bool(w1.adjacency.between(0, 1).all())
    True
    """
    return refine(overlap(Matrix.of(base), flows), kind, fallback).to_graph()


def similarity(base: Weights, flows: Flows) -> pd.DataFrame:
    """Measure how alike the commuting patterns are at the two ends of each link.

    Parameters
    ----------
    base
        The links to compare along.
    flows
        From `read_flows`.

    Returns
    -------
    pandas.DataFrame
        One row for each link of `base`, so that a mutual pair has two. The rows are numbered from
        0, and the columns are:

        - ``focal`` and ``neighbor``: the ids of the areas i and j.
        - ``s``: Rincke's index, from 0 for identical patterns to 1 where no workplace is shared. It
          is NaN if i or j sends nobody to a third place.
        - ``similarity``: 1 - s.
        - ``commuters``: the number of workers who live in j and work in neither i nor j.

    Notes
    -----
    Of the workers who live in i and work in neither i nor j, let p_ik be the share who work in k,
    and define p_jk likewise. Equation 1 of Rincke (2010) is then::

        s_ij = 1/2 sum_k |p_ik - p_jk|

    The workplaces k include those outside the layer.
    """
    return similarity_table(overlap(Matrix.of(base), flows))


def similarity_table(found: Overlap) -> pd.DataFrame:
    rows, columns, _ = found.base.links()
    return pd.DataFrame(
        {
            "focal": found.base.ids[rows],
            "neighbor": found.base.ids[columns],
            "s": 1 - found.shared,
            "similarity": found.shared,
            "commuters": found.commuters,
        }
    )


@keeps_cautions
def flow_matrix(areas: pd.DataFrame, flows: Flows) -> Matrix:
    counts = flows_for(flows, areas).counts[:, : len(areas)]
    return Matrix(counts, area_index(areas), weights_origin(areas)).without_diagonal()


def flow_weights(areas: pd.DataFrame, flows: Flows) -> Graph:
    """Weight each pair of areas by the number of workers who commute from one to the other.

    Parameters
    ----------
    areas
        A row for each area.
    flows
        From `read_flows`.

    Returns
    -------
    libpysal.graph.Graph
        Raw weights in workers, not standardised, under the index of `areas`. They are usually
        asymmetric. An area whose residents work in no other of the `areas` is an island.

    See Also
    --------
    commuting_weights : Weights by the likeness of two areas' commuting to third places.

    Notes
    -----
    ``w_ij`` is the number of workers who live in i and work in j, and ``w_ii`` is zero. This is the
    matrix of commuters of Montes-Rojas (2012). Workplaces outside `areas` play no part.
    """
    return flow_matrix(areas, flows).to_graph()
