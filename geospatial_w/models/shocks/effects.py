"""Each area's effect of a change, and its interval, from sparse solutions alone.

With M = (I - rho W)^-1, a change dX in the regressors has the effect M dX beta. To change the
outcome by a in the areas S has the effect M[:, S] M[S, S]^-1 a, which solves the same system once
the rows of S have lost their rho.

An effect is linear in beta. So it is solved for at a few values of rho, and each draw of the
estimates takes the straight line between its two nearest.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import product

import numpy as np
from scipy import stats

from ..covariance.dependence import summing
from ..estimate import Estimate
from ..estimators.regimes import Regimes
from ..inference.horizons import ShortRun
from ..inference.impacts import draws_of

_NODES = {1: 25, 2: 7}  # for each rho, by their number
_FAR_TAIL = 0.002  # draws beyond this quantile stand at it, as they decide no interval
_BLOCK_AREAS = 2000
_ENDS = [0.025, 0.975]


def effects_of(
    estimate: Estimate, horizon: ShortRun, shifts: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """Effect, lower and upper: for each area, then the totals inside, outside and of all areas.

    `shifts` is the change in X, or else has one dimension and is the change in the outcome.
    """
    of_outcome = shifts.ndim == 1
    used = [] if of_outcome else np.flatnonzero(shifts.any(axis=0)).tolist()
    columns = shifts[:, None] if of_outcome else shifts[:, used]
    solve = partial(_loadings, horizon, columns, chosen, of_outcome)
    point = estimate.values[None, horizon.curved]
    if not horizon.is_stable(point).item():
        return np.full((len(chosen) + 3, 3), np.nan)
    loadings = solve(horizon.rhos(point)[0])
    effects = loadings @ ([1.0] if of_outcome else estimate.values[used] * horizon.scales(point))
    if horizon.curved:
        return np.column_stack([effects, _simulated(estimate, horizon, solve, used, of_outcome)])
    errors = _deviations(loadings, estimate.covariance[np.ix_(used, used)])
    law = stats.t(estimate.residual_df) if np.isfinite(estimate.residual_df) else stats.norm
    return effects[:, None] + np.outer(errors, [0, *law.ppf(_ENDS)])


def _loadings(
    horizon: ShortRun, columns: np.ndarray, chosen: np.ndarray, is_held: bool, rhos: np.ndarray
) -> np.ndarray:
    """M times each column, as the mean of an area's rows, with the three totals below."""
    design = horizon.design
    free = ~chosen if is_held else np.ones(len(chosen), bool)
    if design.regime is None:
        means = summing(design.area) @ columns / design.sizes[:, None]
        solved = horizon.logdet.solver(rhos.sum() * free)(means)
    else:
        regimes = Regimes(design)
        solvers = [horizon.logdet.solver(np.where(on, *rhos) * free) for on in regimes.patterns]
        pairs = zip(regimes.pattern_of.ravel(), design.by_period(columns), strict=True)
        solved = np.mean([solvers[place](rows) for place, rows in pairs], axis=0)
    return np.vstack([solved, np.array([chosen, ~chosen, np.ones(len(chosen))]) @ solved])


def _deviations(loadings: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(np.sum(loadings @ covariance * loadings, axis=-1).clip(0))


def _simulated(
    estimate: Estimate,
    horizon: ShortRun,
    solve: Callable[[np.ndarray], np.ndarray],
    used: list[int],
    of_outcome: bool,
) -> np.ndarray:
    draws = draws_of(estimate, horizon)
    rhos = horizon.rhos(draws.curved).T
    levels = stats.norm.cdf(np.linspace(-1, 1, _NODES[len(rhos)]) * stats.norm.ppf(1 - _FAR_TAIL))
    nodes = np.quantile(rhos, levels, axis=1).T
    hats = [
        np.array([np.interp(own, grid, unit) for unit in np.eye(len(grid))])
        for own, grid in zip(rhos, nodes, strict=True)
    ]
    shares = reduce(lambda a, b: (a[:, None] * b).reshape(-1, rhos.shape[1]), hats)  # node by draw
    at_nodes = np.stack([solve(np.array(node)) for node in product(*nodes)], axis=1)
    loadings = at_nodes.reshape(len(at_nodes), -1)
    by_draw = shares
    if not of_outcome:  # given rho an effect is normal, and each draw has noise to stand for that
        shares = shares * horizon.scales(draws.curved)
        by_mean = (shares[:, None] * draws.beta[:, used].T).reshape(-1, shares.shape[1])
        by_draw = np.vstack([by_mean, shares * draws.noise])
        errors = _deviations(at_nodes, draws.covariance[np.ix_(used, used)])
        loadings = np.hstack([loadings, errors])
    blocks = np.split(loadings, range(_BLOCK_AREAS, len(loadings), _BLOCK_AREAS))
    return np.vstack([np.quantile(block @ by_draw, _ENDS, axis=1).T for block in blocks])
