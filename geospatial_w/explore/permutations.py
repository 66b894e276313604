"""Seeded permutation tests that count ties in both tails, which esda's do not."""

import numpy as np
from scipy import sparse

from ..errors import InputError

_TIE = 1e-10
_CELLS = 500_000  # simulated values held at once
_AREAS_AT_ONCE = 256


def check_count(permutations: int) -> int:
    if permutations < 0 or permutations != int(permutations):
        raise InputError(f"--permutations cannot be {permutations}. Use a number such as 999.")
    return int(permutations)


def p_values(tails: np.ndarray, draws: np.ndarray | int, folded: bool = False) -> np.ndarray:
    """From the numbers of draws at least as low, and at least as high, as the observed value."""
    smaller = (tails.min(axis=0) + 1) / (draws + 1)
    return np.asarray(smaller if folded else np.minimum(2 * smaller, 1))


def _tails(differences: np.ndarray, tolerance: np.ndarray | float) -> np.ndarray:
    low, high = differences <= tolerance, differences >= -tolerance
    return np.array([np.count_nonzero(low, axis=-1), np.count_nonzero(high, axis=-1)])


def global_p_values(z: np.ndarray, w: sparse.csr_array, draws: int, seed: int) -> np.ndarray:
    """For Moran's I and Geary's C, from the parts of each that a permutation changes."""
    if not check_count(draws):
        return np.full(2, np.nan)
    sums = w.sum(axis=0) + w.sum(axis=1)

    def parts(columns: np.ndarray) -> np.ndarray:
        cross = np.einsum("ij,ij->j", columns, w @ columns)
        return np.array([cross, sums @ columns**2 - 2 * cross])

    rng, observed, tails = np.random.default_rng(seed), parts(z[:, None]), np.zeros((2, 2))
    step = max(1, _CELLS // len(z))
    for start in range(0, draws, step):
        shuffled = rng.permuted(np.tile(z, (min(step, draws - start), 1)), axis=1)
        tails += _tails(parts(np.ascontiguousarray(shuffled.T)) - observed, _TIE * sums.sum())
    return p_values(tails, draws)


def local_tails(
    z: np.ndarray, w: sparse.csr_array, areas: np.ndarray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """How often each area's lag is as low, and as high, when the other values are shuffled."""
    n, counts, lags = len(z), np.diff(w.indptr), w @ z
    tails = np.zeros((2, len(areas)), np.int64)
    order = np.argsort(counts[areas], kind="stable")
    for part in np.array_split(order, -(-len(order) // _AREAS_AT_ONCE)):
        block = areas[part]
        most = counts[block].max()
        padded = np.zeros((len(block), most))
        padded[np.arange(most) < counts[block, None]] = w[block].data
        row_of = np.full(n, -1)
        row_of[block] = np.arange(len(block))
        step = max(1, _CELLS // max(len(block), most))
        for start in range(0, draws, step):
            picked = _samples(rng, n - 1, most, min(step, draws - start))
            simulated = padded @ z[picked].T
            # The last area is never drawn: it stands in wherever an area would draw itself.
            draw, slot = np.nonzero(row_of[picked] >= 0)
            own = picked[draw, slot]
            simulated[row_of[own], draw] += padded[row_of[own], slot] * (z[-1] - z[own])
            simulated -= lags[block, None]
            tails[:, part] += _tails(simulated, _TIE * padded.sum(axis=1, keepdims=True))
    return tails


def _samples(rng: np.random.Generator, n: int, size: int, draws: int) -> np.ndarray:
    """Rows of `size` distinct numbers below `n`."""
    if size * size > n:  # repeats would be the rule, so shuffles are dealt out into rows
        hands = n // size
        shuffles = rng.permuted(np.tile(np.arange(n), (-(-draws // hands), 1)), axis=1)
        return shuffles[:, : hands * size].reshape(-1, size)[:draws]
    picked, again = np.empty((draws, size), np.intp), np.arange(draws)
    while again.size:
        picked[again] = rng.integers(n, size=(len(again), size))
        again = again[(np.diff(np.sort(picked[again], axis=1), axis=1) == 0).any(axis=1)]
    return picked
