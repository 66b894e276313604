"""The empirical variogram, and models fitted to it by weighted least squares, as in gstat."""

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.spatial.distance import cdist

from ..core.choices import SEED
from ..core.limits import MAX_DENSE_AREAS
from ..errors import InputError, note
from .variograms import SHAPES, Parameters

LONGEST_RANGE = 10  # times the longest lag
_ROWS_AT_ONCE = 200
# On a lattice, distances fall exactly on the edges of lags and on the cut-off. This allowance, in
# lags, keeps them in the lower one however they were rounded.
_EDGE = 1e-7
# Losses that differ by less than this share of the estimates' size are a tie.
_TIE = 1e-9


def empirical(xy: np.ndarray, values: np.ndarray, cutoff: float, lags: int) -> pd.DataFrame:
    """For each lag that holds any of the N pairs, with differences d (Cressie 1993, 2.4):

    classical = mean(d^2) / 2, and robust = mean(|d|^(1/2))^4 / (0.457 + 0.494 / N) / 2.
    """
    if len(xy) > MAX_DENSE_AREAS:
        note(
            f"The variogram uses the pairs of a random {MAX_DENSE_AREAS:,} of the "
            f"{len(xy):,} places."
        )
        chosen = np.random.default_rng(SEED).choice(len(xy), MAX_DENSE_AREAS, replace=False)
        xy = xy[chosen]
        values = values[chosen]
    width = cutoff / lags
    sums = np.zeros((4, lags))
    for start in range(0, len(xy), _ROWS_AT_ONCE):
        distances = np.triu(cdist(xy[start : start + _ROWS_AT_ONCE], xy[start:]))
        first, second = np.nonzero((distances > 0) & (distances <= cutoff + _EDGE * width))
        apart = distances[first, second]
        gaps = np.abs(values[start + first] - values[start + second])
        lag = (np.ceil(apart / width - _EDGE).astype(int) - 1).clip(0, lags - 1)
        sums += [np.bincount(lag, terms, lags) for terms in (None, apart, gaps**2, np.sqrt(gaps))]
    pairs, distance, squares, roots = sums[:, sums[0] > 0]
    return pd.DataFrame(
        {
            "distance": distance / pairs,
            "pairs": pairs.astype(int),
            "classical": squares / pairs / 2,
            "robust": (roots / pairs) ** 4 / (0.457 + 0.494 / pairs) / 2,
        }
    )


def least_squares(table: pd.DataFrame, column: str, model: str, fixed: Parameters) -> Parameters:
    """Fit the free parameters to the estimates in `column`, weighted by the lags' pairs.

    At a given range the two sills are a linear problem, which leaves a search along one line.
    """
    wanted = [fixed.nugget, fixed.partial_sill, fixed.range].count(None)
    if len(table) < wanted:
        raise InputError(
            f"Only {len(table)} lags hold any pair, too few for {wanted} parameters. Lengthen "
            "--cutoff, or fix --nugget, --partial-sill and --range."
        )
    distance = table["distance"].to_numpy()
    weights = np.sqrt(table["pairs"].to_numpy())
    estimates = weights * table[column].to_numpy()
    size = float(np.linalg.norm(estimates)) or 1.0
    given = np.array([fixed.nugget, fixed.partial_sill], float)
    free = np.isnan(given)

    def sills_at(reach: float) -> tuple[np.ndarray, float]:
        """The nugget and partial sill, and their loss."""
        columns = np.column_stack([weights, weights * SHAPES[model](distance / reach)])
        sills = np.nan_to_num(given)
        if free.all() and np.ptp(columns[:, 1] / weights) < _TIE:
            # The model is level from the first lag on, so its sill is no other than a nugget.
            sills[0] = estimates @ weights / (weights @ weights)
        elif free.any():
            rest = (estimates - columns @ sills) / size
            sills[free] = size * optimize.nnls(columns[:, free], rest)[0]
        return sills, float(np.linalg.norm(estimates - columns @ sills)) / size

    def loss(log_lags: float) -> float:
        return sills_at(distance[-1] * np.exp(log_lags))[1]

    reach = fixed.range
    if reach is None:
        grid = np.linspace(np.log(distance[0] / distance[-1] / 4), np.log(LONGEST_RANGE), 200)
        losses = np.array([loss(point) for point in grid])
        best = int(np.argmax(losses <= losses.min() + _TIE))
        around = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
        polished = optimize.minimize_scalar(
            loss, bounds=around, method="bounded", options={"xatol": 1e-10}
        )
        log_lags = polished.x if polished.fun < losses[best] - _TIE else grid[best]
        reach = float(distance[-1] * np.exp(log_lags))
    nugget, partial_sill = sills_at(reach)[0]
    return Parameters(nugget=float(nugget), partial_sill=float(partial_sill), range=reach)
