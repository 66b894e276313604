"""Seeded permutation tests that count ties in both tails, which esda's do not.

A pair of tails is an array whose first row counts the draws at least as low as the observed value,
and whose second counts those at least as high.
"""

import numpy as np
from scipy import sparse

from ..core.limits import check_permutations, check_seed
from .variable import Variable

_CELLS = 500_000  # simulated values that are drawn at once; another number gives other draws
_CACHED_CELLS = 64_000  # those that are worked on at once
_AREAS_AT_ONCE = 256


def p_values(tails: np.ndarray, draws: np.ndarray | int, folded: bool = False) -> np.ndarray:
    """The smaller tail, with the observed value as one more draw; doubled unless `folded`."""
    smaller = (tails.min(axis=0) + 1) / (draws + 1)
    return np.asarray(smaller if folded else np.minimum(2 * smaller, 1))


def _tails(differences: np.ndarray, tolerance: np.ndarray | float) -> np.ndarray:
    return np.array([_count(differences <= tolerance), _count(differences >= -tolerance)])


def _count(truths: np.ndarray) -> np.ndarray:
    """Along each row, eight at a time."""
    return np.asarray(np.bitwise_count(np.packbits(truths, axis=-1)).sum(axis=-1, dtype=np.int32))


def global_p_values(used: Variable, draws: int, seed: int) -> np.ndarray:
    """For Moran's I and Geary's C, from the part of each that a permutation changes."""
    draws = check_permutations(draws)
    seed = check_seed(seed)
    if not draws:
        return np.full(2, np.nan)
    z = used.z
    w = used.matrix.values
    margins = w.sum(axis=0) + w.sum(axis=1)

    def numerators(columns: np.ndarray) -> np.ndarray:
        """z'Wz and sum w_ij (z_i - z_j)^2, for each column."""
        cross = np.einsum("ij,ij->j", columns, w @ columns)
        return np.array([cross, margins @ columns**2 - 2 * cross])

    rng = np.random.default_rng(seed)
    observed = numerators(z[:, None])
    tails = np.zeros((2, 2))
    step = max(8, _CACHED_CELLS // len(z))
    for start in range(0, draws, step):
        shuffled = rng.permuted(np.tile(z, (min(step, draws - start), 1)), axis=1)
        simulated = numerators(np.ascontiguousarray(shuffled.T))
        tails += _tails(simulated - observed, used.resolution * margins.sum())
    return p_values(tails, draws)


def local_tails(
    used: Variable, areas: np.ndarray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """How often each area's lag is as low, and as high, when the other values are shuffled.

    Areas with about as many neighbours go in one block and share its draws, so that a single
    matrix product gives all their lags.
    """
    z = used.z
    w = used.matrix.values
    lags = w @ z
    tails = np.zeros((2, len(areas)), np.int64)
    order = np.argsort(used.matrix.neighbour_counts[areas], kind="stable")
    for part in np.array_split(order, -(-len(order) // _AREAS_AT_ONCE)):
        block = areas[part]
        weights = _padded(w[block])
        tolerance = used.resolution * weights.sum(axis=1, keepdims=True)
        row_in_block = np.full(len(z), -1)
        row_in_block[block] = np.arange(len(block))
        step = max(1, _CELLS // max(weights.shape))
        for start in range(0, draws, step):
            drawn = _samples(rng, len(z) - 1, weights.shape[1], min(step, draws - start))
            for picked in np.array_split(drawn, 1 + len(drawn) * len(block) // _CACHED_CELLS):
                simulated = _lags(z, weights, picked, row_in_block)
                simulated -= lags[block, None]
                tails[:, part] += _tails(simulated, tolerance)
    return tails


def _lags(
    z: np.ndarray, weights: np.ndarray, picked: np.ndarray, row_in_block: np.ndarray
) -> np.ndarray:
    """A block's lags, area by draw, were the `picked` areas its neighbours."""
    lags = weights @ z[picked].T
    # The last area is never drawn: it stands in wherever an area would draw itself.
    draw, slot = np.divmod(np.flatnonzero(row_in_block[picked] >= 0), picked.shape[1])
    own = picked[draw, slot]
    row = row_in_block[own]
    lags[row, draw] += weights[row, slot] * (z[-1] - z[own])
    return np.asarray(lags)


def _padded(rows: sparse.csr_array) -> np.ndarray:
    """Each row's weights pushed to the left, and zeros after them."""
    counts = np.diff(rows.indptr)
    padded = np.zeros((len(counts), counts.max()))
    padded[np.arange(counts.max()) < counts[:, None]] = rows.data
    return padded


def _samples(rng: np.random.Generator, n: int, size: int, draws: int) -> np.ndarray:
    """Rows of `size` distinct numbers below `n`."""
    if size * size > n:  # repeats would be the rule, so shuffles are dealt out into rows
        hands = n // size
        shuffles = rng.permuted(np.tile(np.arange(n), (-(-draws // hands), 1)), axis=1)
        return shuffles[:, : hands * size].reshape(-1, size)[:draws]
    picked = np.empty((draws, size), np.intp)
    again = np.arange(draws)
    while again.size:
        picked[again] = rng.integers(n, size=(len(again), size))
        has_repeat = (np.diff(np.sort(picked[again], axis=1), axis=1) == 0).any(axis=1)
        again = again[has_repeat]
    return picked
