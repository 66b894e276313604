"""Case's alpha in W = alpha W1 + (1 - alpha) W2, by profile likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, sparse, stats

from ..core.matrix import Matrix
from ..core.parallel import in_parallel
from ..errors import InputError, note
from ..models.design import Design
from ..models.estimators import table as estimators
from ..models.lagged_terms import with_scaled_weights
from ..weights.algebra import transformed
from .evidence import share_of_periods

# The fall in log-likelihood at the ends of a 95% interval.
_DROP = float(stats.chi2.ppf(0.95, 1) / 2)
_GRID = np.linspace(0, 1, 11).tolist()
_ROUNDING = 1e-7  # log-likelihoods closer than this are equal
_Pair = Sequence[sparse.csr_array]
_SCALINGS = {
    "row": "row-standardised",
    "spectral": "divided by its largest eigenvalue",
    "minmax": "divided by the lesser of its largest row and column sums",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Mix:
    """The blend alpha W1 + (1 - alpha) W2 that fits best (Case 1991).

    Attributes
    ----------
    first, second : str
        The names of W1 and W2.
    alpha, lower, upper : float
        The share of `first`, from 0 to 1, and its 95% profile-likelihood interval.
    profile : Series
        The log-likelihood at each alpha that was tried.
    transform : str
        How each matrix was scaled before they were blended.
    drop : float
        How far the profile lies below its maximum at `lower` and `upper`, unless these are 0 or 1.
    """

    first: str
    second: str
    alpha: float
    lower: float
    upper: float
    profile: pd.Series
    transform: str
    drop: float

    def __str__(self) -> str:
        text = (
            f"The best mix gives {self.first} a share of {self.alpha:.2f} and {self.second} the "
            f"rest (95% interval {self.lower:.2f} to {self.upper:.2f}), each matrix being "
            f"{_SCALINGS[self.transform]} first."
        )
        if self.lower == 0 and self.upper == 1:
            text += " The data do not pin the share down."
        return text


def estimate_mix(names: Sequence[str], first: Design, second: Design, n_jobs: int | None) -> Mix:
    """Raw weights come in any units, so a share means something only once both are scaled alike."""
    pools = [len(design.pool.ids) if design.pool else 0 for design in (first, second)]
    if not np.array_equal(first.rows, second.rows) or pools[0] != pools[1]:
        raise InputError(
            f"{names[0]} and {names[1]} name the areas differently. Build both on the same areas."
        )
    transform = "spectral" if first.spec.transform == "none" else first.spec.transform
    w1, w2 = (transformed(design.matrix, transform).values for design in (first, second))
    if abs(w1 - w2).max() <= 1e-6 * w1.max():
        raise InputError(
            f"{names[0]} and {names[1]} are the same weights, so there is nothing to mix."
        )
    pooled = [_pooled(design, transform) for design in (first, second)]
    of_mix = partial(_loglik, first, (w1, w2), pooled)
    tried = dict(zip(_GRID, in_parallel(of_mix, _GRID, n_jobs), strict=True))

    def loglik(alpha: float) -> float:
        if alpha not in tried:
            tried[alpha] = of_mix(alpha)
        return tried[alpha]

    best = max(_GRID, key=loglik)
    around = max(best - 0.1, 0), min(best + 0.1, 1)
    optimize.minimize_scalar(
        lambda alpha: -loglik(alpha), bounds=around, method="bounded", options={"xatol": 1e-4}
    )
    maximum = max(tried.values())
    alpha = next(a for a in (0.0, 1.0, max(tried, key=loglik)) if tried[a] >= maximum - _ROUNDING)
    if alpha in (0, 1):
        note(f"alpha sits on its bound: the best mix is {names[0] if alpha else names[1]} alone.")

    # With area effects the log-likelihood counts one period too many.
    drop = _DROP / share_of_periods(first)
    inside = [point for point, value in tried.items() if value >= maximum - drop]
    below = [point for point in _GRID if point < min(inside)]
    above = [point for point in _GRID if point > max(inside)]
    return Mix(
        first=names[0],
        second=names[1],
        alpha=float(alpha),
        lower=_crossing(loglik, maximum - drop, below[-1], min(inside)) if below else 0.0,
        upper=_crossing(loglik, maximum - drop, max(inside), above[0]) if above else 1.0,
        profile=pd.Series(tried, name="loglik").sort_index().rename_axis("alpha"),
        transform=transform,
        drop=drop,
    )


def _pooled(design: Design, transform: str) -> sparse.csr_array:
    """The weights that lag X, scaled for the blend."""
    matrix = Matrix(design.lags[0].pooled, design.pool.ids) if design.pool else design.matrix
    return transformed(matrix, transform).values


def _loglik(design: Design, own: _Pair, pooled: _Pair, alpha: float) -> float:
    blends = [alpha * first + (1 - alpha) * second for first, second in (own, pooled)]
    mixed = with_scaled_weights(design, *blends)
    return estimators.loglik(mixed, estimators.logdet_of(mixed))


def _crossing(loglik: Callable[[float], float], level: float, low: float, high: float) -> float:
    return float(optimize.brentq(lambda alpha: loglik(alpha) - level, low, high, xtol=1e-4))
