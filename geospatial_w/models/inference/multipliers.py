"""What multiplies a coefficient in an impact, as a function of rho.

With S = I - rho W, it is the mean diagonal or the mean row sum of S^-1 E diag(d). E is I or the
matrix that lags the term, and d is the change in the term, by row.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from ..design import Design
from ..estimators.regimes import Regimes
from ..numerics import factor
from ..numerics.logdet import LogDeterminant

_SOLVES_PER_FACTOR = 150  # about so many solutions cost as much as one more factorisation
# Standard deviations of the draws of rho, as shares of its distance from the end of its range.
_STRAIGHT = 0.025  # below this the tangent stands for the curve
_GENTLE = 0.07  # below this a parabola does
_FAR_TAIL = 0.002  # draws beyond this quantile stand at it, as they decide no interval


class _System(NamedTuple):
    """One S: S^-1 times columns, tr(S^-1 E), and the periods in which it holds."""

    solve: factor.Solver
    trace: Callable[[sparse.csr_array], float]
    periods: np.ndarray


def _matrices(design: Design) -> list[sparse.csr_array]:
    return [sparse.eye_array(len(design.matrix), format="csr"), *(lag.own for lag in design.lags)]


def _systems(design: Design, rhos: np.ndarray, logdet: LogDeterminant) -> Iterator[_System]:
    every_period = np.ones(len(design.periods), bool)
    if not len(rhos):
        yield _System(lambda b: b, lambda e: float(e.trace()), every_period)
    elif design.regime is None:
        rho = float(rhos[0])
        yield _System(logdet.solver(rho), partial(logdet.trace, rho), every_period)
    else:
        regimes = Regimes(design)
        for place, system in enumerate(regimes.systems(rhos)):
            solve, _ = factor.solver(system)
            yield _System(solve, partial(factor.trace, system), regimes.pattern_of == place)


def _traces(
    system: _System, matrix: sparse.csr_array, changes: np.ndarray, *, by_diagonal: bool
) -> np.ndarray:
    """tr(S^-1 E diag(d)) for each column d."""
    if by_diagonal:
        diagonal = factor.diagonal(lambda e: system.solve(matrix @ e), len(changes))
        return np.asarray(diagonal @ changes)
    sizes = np.abs(changes).max(axis=0).clip(np.finfo(float).tiny)
    return sizes * np.array(
        [system.trace(matrix @ sparse.diags_array(d)) for d in (changes / sizes).T]
    )


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Arrays are by (diagonal, row sum), matrix E and column d, as means over areas and periods.

    Without `changes`, the one column d is a change of 1 in every row.
    """

    design: Design
    logdet: LogDeterminant
    rhos: np.ndarray
    changes: np.ndarray | None = None

    @property
    def _from_determinant(self) -> bool:
        """With one rho and W alone, log|S| gives all the traces."""
        return self.changes is None and len(self.rhos) == 1 and len(self.design.lags) <= 1

    @cached_property
    def _tangent(self) -> tuple[np.ndarray, np.ndarray]:
        if self._from_determinant:
            return self._tangent_from_determinant()
        values = self._at(self.rhos)
        step = 1e-6 * (self.logdet.high - self.rhos.max(initial=0))
        shifts = step * np.eye(len(self.rhos))
        slopes = [(self._at(self.rhos + shift) - values) / step for shift in shifts]
        return values, np.reshape(slopes, (len(self.rhos), *values.shape))

    @property
    def values(self) -> np.ndarray:
        return self._tangent[0]

    @property
    def slopes(self) -> np.ndarray:
        """The derivative of `values` by each rho."""
        return self._tangent[1]

    def _tangent_from_determinant(self) -> tuple[np.ndarray, np.ndarray]:
        """With G = S^-1 W: S^-1 = I + rho G, and the derivative of G by rho is G G."""
        logdet = self.logdet
        rho = float(self.rhos[0])
        logdet.pin(rho)
        trace_g = -float(logdet(rho).slope)
        trace_gg = logdet.product(rho, rho)
        solve = logdet.solver(rho)
        totals = solve(self._row_sums)
        values = self._stacked([logdet.n + rho * trace_g, trace_g], totals)
        slopes = self._stacked([trace_g + rho * trace_gg, trace_gg], solve(logdet.w @ totals))
        return values, slopes[None]

    @cached_property
    def _row_sums(self) -> np.ndarray:
        return np.column_stack([matrix.sum(axis=1) for matrix in _matrices(self.design)])

    def _stacked(self, traces: list[float], totals: np.ndarray) -> np.ndarray:
        diagonals = np.array(traces[: totals.shape[1]]) / len(totals)
        return np.array([diagonals, totals.mean(axis=0)])[..., None]

    def _at(self, rhos: np.ndarray) -> np.ndarray:
        design = self.design
        logdet = self.logdet
        if self._from_determinant:
            rho = float(rhos[0])
            if logdet.eigenvalues is None and not logdet.long_range:
                trace_g = logdet.trace(rho, logdet.w)
            else:
                trace_g = -float(logdet(rho).slope)
            totals = logdet.solver(rho, 1e-6)(self._row_sums)
            return self._stacked([logdet.n + rho * trace_g, trace_g], totals)
        changes = np.ones((len(design.y), 1)) if self.changes is None else self.changes
        by_period = (
            design.means(changes)[None] if design.spec.grouped else design.by_period(changes)
        )
        few_areas = logdet.n <= _SOLVES_PER_FACTOR * changes.shape[1]
        by_diagonal = bool(len(rhos)) and few_areas and not logdet.long_range
        sums = np.zeros((2, 1 + len(design.lags), changes.shape[1]))
        for system in _systems(design, rhos, logdet):
            summed = by_period[system.periods].sum(axis=0)
            for place, matrix in enumerate(_matrices(design)):
                sums[0, place] += _traces(system, matrix, summed, by_diagonal=by_diagonal)
                sums[1, place] += system.solve(matrix @ summed).sum(axis=0)
        if not len(rhos):  # the changes of neighbours outside the sample count too
            for place, lag in enumerate(design.lags, 1):
                sums[1, place] *= lag.pooled[: logdet.n].sum() / lag.own.sum()
        return sums / (logdet.n if design.spec.grouped else len(changes))

    def along(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Weights by draw, and a few arrays like `values`, whose weighted sum is a draw's own.

        Each row of `draws` holds the rhos. Times the distance of rho from its upper end, where they
        have a pole, the multipliers are smooth: a polynomial through a few exact ones will do.
        """
        low = self.logdet.low
        high = self.logdet.high
        width = (draws.std(axis=0) / np.minimum(high - self.rhos, self.rhos - low)).max()
        if width < _STRAIGHT:
            weights = np.column_stack([np.ones(len(draws)), draws - self.rhos])
            return weights, np.concatenate([self.values[None], self.slopes])
        count = 3 if width < _GENTLE else 7
        unit_nodes = chebyshev.chebpts1(count)
        to_weights = np.linalg.inv(chebyshev.chebvander(unit_nodes, count - 1))
        draws = draws.clip(*np.quantile(draws, [_FAR_TAIL, 1 - _FAR_TAIL], axis=0))
        weights = np.ones((len(draws), 1))
        nodes = []
        for stretched in np.log((draws - low) / (high - draws)).T:
            middle = (stretched.max() + stretched.min()) / 2
            half = np.ptp(stretched) / 2
            own = chebyshev.chebvander((stretched - middle) / half, count - 1) @ to_weights
            weights = (weights[:, :, None] * own[:, None, :]).reshape(len(draws), -1)
            nodes.append(high - (high - low) / (1 + np.exp(middle + half * unit_nodes)))
        grid = np.array(list(product(*nodes)))
        weights *= (high - grid.mean(axis=1)) / (high - draws.mean(axis=1, keepdims=True))
        return weights, np.array([self._at(rhos) for rhos in grid])
