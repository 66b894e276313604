"""Elhorst and Freret's two regimes, by joint maximum likelihood."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.rank import qr_r
from ..design import Design
from ..estimate import Estimate
from ..inference.information import invert, lee_yu
from ..numerics import factor, search
from ..numerics.logdet import LogDeterminant
from .likelihood import Likelihood, gaussian, weights_term


class Regimes:
    """The matrices S_t = I - rho_1 D_t W - rho_0 (I - D_t) W, once for each distinct D_t."""

    def __init__(self, design: Design) -> None:
        assert design.regime is not None
        self.design = design
        self.w = design.w
        by_period = design.by_period(design.regime)
        self.patterns, self.pattern_of, self.counts = np.unique(
            by_period, axis=0, return_inverse=True, return_counts=True
        )

    @cached_property
    def parts(self) -> list[list[sparse.csr_array]]:
        """D_t W and (I - D_t) W."""
        return [
            [sparse.diags_array(d, dtype=float) @ self.w for d in (on, ~on)] for on in self.patterns
        ]

    def by_row(self, values: np.ndarray | list[np.ndarray]) -> np.ndarray:
        """From values by distinct D_t and by area."""
        return np.asarray(values)[self.pattern_of.ravel()[self.design.period], self.design.area]

    def systems(self, rhos: np.ndarray) -> list[sparse.csr_array]:
        return [factor.identity_minus(self.w, np.where(on, *rhos)) for on in self.patterns]

    def log_det(self, rhos: np.ndarray) -> tuple[float, np.ndarray]:
        """The sum over periods of log|S_t|, and its gradient."""
        found = np.array(
            [
                [factor.log_det(s, -part) for part in parts]
                for s, parts in zip(self.systems(rhos), self.parts, strict=True)
            ]
        )
        return float(self.counts @ found[:, 0, 0]), self.counts @ found[:, :, 1]

    def solver(self, rhos: np.ndarray) -> factor.Solver:
        """A function that gives S_t^-1 times each period's rows."""
        design = self.design
        solvers = [factor.solver(system)[0] for system in self.systems(rhos)]

        def solve(values: np.ndarray) -> np.ndarray:
            pairs = zip(self.pattern_of.ravel(), design.by_period(values), strict=True)
            solved = np.array([solvers[place](rows) for place, rows in pairs])
            return solved[design.period, design.area]

        return solve

    def solve(self, rhos: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.solver(rhos)(values)

    def diagonal(self, rhos: np.ndarray) -> np.ndarray:
        """Of W S_t^-1, by row."""
        diagonals = [factor.lag_diagonal(self.w, factor.solver(s)[0]) for s in self.systems(rhos)]
        return self.by_row(diagonals)

    def squares(self, rhos: np.ndarray) -> np.ndarray:
        """The sums over periods of tr(G_r' G_r), with the rows scaled to equal variance."""
        systems = self.systems(rhos)
        weights = self.design.by_period(self.design.precisions)
        kinds = np.column_stack([self.pattern_of, weights])
        total = np.zeros(2)
        for kind, count in zip(*np.unique(kinds, axis=0, return_counts=True), strict=True):
            place = int(kind[0])
            scale = sparse.diags_array(kind[1:])
            square = systems[place].T @ scale @ systems[place]
            total += [count * factor.trace(square, p.T @ scale @ p) for p in self.parts[place]]
        return total

    def spread(self, rhos: np.ndarray, values: np.ndarray) -> np.ndarray:
        """G_1 and G_0 times the values, where G_1 = D_t W S_t^-1."""
        on = self.by_row(self.patterns)
        return self.design.lag(self.solve(rhos, values))[:, None] * np.column_stack([on, ~on])


def _maximum(
    regimes: Regimes, logdet: LogDeterminant, *, check: bool
) -> tuple[np.ndarray, np.ndarray, float, float]:
    design = regimes.design
    radius = logdet.radius
    n, k = design.x.shape
    r = qr_r(design.whitened(np.column_stack([design.x, design.wy, design.y])))
    seen: dict[bytes, tuple[float, np.ndarray]] = {}

    def objective(place: np.ndarray) -> tuple[float, np.ndarray]:
        if place.tobytes() not in seen:
            errors = r[k:, k:] @ np.append(-place / radius, 1)
            value, gradient = regimes.log_det(place / radius)
            gradient = gradient + n * errors @ r[k:, k:-1] / (errors @ errors)
            seen[place.tobytes()] = (
                float(gaussian(errors @ errors, n) + value) / n,
                gradient / (n * radius),
            )
        return seen[place.tobytes()]

    # Within this square every S_t is sure to be invertible, whatever the regimes.
    limit = logdet.bounds[1] * radius
    bounds = np.array([[-limit, limit]] * 2)
    pooled = Likelihood(replace(design, regime=None), logdet).maxima()[0].rho * radius
    place = search.maximise(objective, np.full(2, np.clip(pooled, -0.9, 0.9)), bounds, polish=False)
    rhos = place / radius
    if check:
        search.check_convergence(design.spatial_names, objective(place)[1], place, bounds)
        search.check_bounds(design.spatial_names, rhos.tolist(), (-limit / radius, limit / radius))
    target = r[:, k:] @ np.append(-rhos, 1)
    return (
        np.linalg.solve(r[:k, :k], target[:k]),
        rhos,
        target[k:] @ target[k:] / n,
        n * objective(place)[0] + weights_term(design),
    )


def loglik(design: Design, logdet: LogDeterminant) -> float:
    return _maximum(Regimes(design), logdet, check=False)[-1]


def estimate(design: Design, logdet: LogDeterminant) -> Estimate:
    regimes = Regimes(design)
    beta, rhos, sigma2, value = _maximum(regimes, logdet, check=True)
    errors = design.within(design.y - design.x @ beta - design.wy @ rhos)
    expected = np.hstack([design.x, design.wy - regimes.spread(rhos, errors)])

    # tr(G_r G_s) is the log-determinant's curvature, and tr(G_r' G_s) is zero unless r = s.
    traces = np.zeros((3, 3))
    steps = np.full(2, 1e-5 * (logdet.high - np.abs(rhos).max()) + 1e-8 * logdet.high)
    traces[:2, :2] = -search.curvature(regimes.log_det, rhos, steps)
    traces[[0, 1], [0, 1]] += regimes.squares(rhos)
    traces[2, :2] = traces[:2, 2] = -regimes.log_det(rhos)[1] / sigma2
    traces[2, 2] = len(errors) / (2 * sigma2**2)
    covariance = invert(design.whitened(expected) / np.sqrt(sigma2), traces, len(beta))
    found = Estimate(
        values=np.append(beta, rhos), covariance=covariance, sigma2=sigma2, loglik=value
    )
    if design.spec.lee_yu:
        found = lee_yu(found, design, regimes.spread(rhos, np.ones(len(errors))))
    return replace(found, covariance=found.covariance[:-1, :-1])
