"""A fitted model's innovations e, and its estimating equations as functions of them.

With G = W (I - rho W)^-1 and H the same at lambda, e falls by D = L + A e as a parameter rises:

    beta      L is the filtered X            A = 0
    rho       L is the filtered mean of Wy   A = G
    lambda    L = 0                          A = H

ML sets L'e + e'(A - tr(A) / N) e to zero. Everything is net of the effects, and scaled by the root
of any case weights.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..design import Design
from ..estimate import Estimate
from ..estimators.regimes import Regimes
from ..numerics import factor, search
from ..numerics.logdet import LogDeterminant

Operator = Callable[[np.ndarray], np.ndarray]
_SOLVED_TO = 1e-9


@dataclass(frozen=True, eq=False)
class Innovations:
    """Arrays follow the design's rows. Spatial parameters are in the order of `Estimate.values`."""

    design: Design
    estimate: Estimate
    logdet: LogDeterminant

    @classmethod
    def of(cls, design: Design, estimate: Estimate, logdet: LogDeterminant) -> "Innovations":
        if design.spec.has_unfiltered_effect:  # only deviations from the areas' means are white
            design = replace(design, spec=replace(design.spec, effects="unit"))
            estimate = replace(estimate, sigma2_group=None)
        return cls(design, estimate, logdet)

    @cached_property
    def _lam(self) -> float:
        return self.estimate.split(self.design).lam

    @cached_property
    def _spatial(self) -> np.ndarray:
        return self.estimate.values[len(self.design.names) :]

    @cached_property
    def _scale(self) -> np.ndarray:
        """By how much whitening stretches the part of each row that W acts on."""
        design = self.design
        if design.spec.grouped and self.estimate.phi:
            return 1 / np.sqrt(1 + design.sizes * self.estimate.phi)[design.area, None]
        return design.weighted(np.ones((len(design.y), 1)))

    def whitened(self, columns: np.ndarray) -> np.ndarray:
        design = self.design
        return design.whitened(design.filtered(columns, self._lam), self.estimate.phi, self._lam)

    def without_effects(self, columns: np.ndarray) -> np.ndarray:
        """For columns that are whitened already."""
        return self._scale * self.design.within(columns / self._scale, self._lam)

    def period_basis(self) -> np.ndarray:
        """Orthonormal columns for what any period effects add to the areas'."""
        design = self.design
        if not design.spec.time_effects:
            return np.empty((len(design.y), 0))
        dummies = design.filtered(np.eye(len(design.periods))[design.period], self._lam)
        if design.spec.unit_effects:
            dummies = (dummies - design.means(dummies)[design.area])[:, 1:]
        return np.linalg.qr(design.weighted(dummies)).Q

    @cached_property
    def errors(self) -> np.ndarray:
        design = self.design
        beta, rhos, _ = self.estimate.split(design)
        return self.whitened(design.y - design.x @ beta - design.wy @ rhos)

    @cached_property
    def operators(self) -> list[Operator]:
        """A times some columns, for each spatial parameter."""
        design = self.design
        if design.regime is not None:
            solve = Regimes(design).solver(self._spatial)
            return [partial(self._in_regime, solve, on) for on in (design.regime, ~design.regime)]
        solvers = [self.logdet.solver(value, _SOLVED_TO) for value in self._spatial]
        return [partial(self._spread, solve) for solve in solvers]

    def _spread(self, solve: factor.Solver, columns: np.ndarray) -> np.ndarray:
        design = self.design
        return self._scale * design.across_areas(
            lambda v: design.w @ solve(v), columns / self._scale
        )

    def _in_regime(self, solve: factor.Solver, on: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return on[:, None] * self._scale * self.design.lag(solve(columns / self._scale))

    @cached_property
    def spread_errors(self) -> np.ndarray:
        """A e, for each spatial parameter."""
        columns = [operate(self.errors[:, None]) for operate in self.operators]
        return self.without_effects(np.hstack([np.empty((len(self.errors), 0)), *columns]))

    @cached_property
    def means(self) -> np.ndarray:
        """L, for every parameter."""
        design = self.design
        k = len(design.names)
        rhos = design.wy.shape[1]
        columns = self.whitened(np.hstack([design.x, design.wy]))
        columns[:, k:] -= self.spread_errors[:, :rhos]
        return np.pad(columns, [(0, 0), (0, len(self._spatial) - rhos)])

    @cached_property
    def mean_diagonals(self) -> np.ndarray:
        """tr(A) / N."""
        design = self.design
        if design.regime is not None:
            return -Regimes(design).log_det(self._spatial)[1] / len(design.y)
        spatial = self._spatial.clip(*self.logdet.bounds)  # instruments may put rho beyond them
        for value in spatial:
            self.logdet.pin(value)
        return -self.logdet(spatial).slope * len(design.periods) / len(design.y)

    def diagonals(self) -> np.ndarray:
        """The diagonal of each A, at the cost of a solution for every area."""
        design = self.design
        if design.regime is not None:
            diagonal = Regimes(design).diagonal(self._spatial)
            return diagonal[:, None] * np.column_stack([design.regime, ~design.regime])
        columns = [factor.lag_diagonal(design.w, self.logdet.solver(v)) for v in self._spatial]
        return np.column_stack(columns)[design.area]

    def _products(self) -> np.ndarray:
        """tr(A B), for each pair of spatial parameters."""
        design = self.design
        spatial = self._spatial
        if design.regime is not None:
            steps = np.full(2, 1e-5 * (self.logdet.high - np.abs(spatial).max()) + 1e-8)
            return -search.curvature(Regimes(design).log_det, spatial, steps)
        products = [[self.logdet.product(a, b) for a in spatial] for b in spatial]
        return len(design.periods) * np.reshape(products, (len(spatial), len(spatial)))

    @cached_property
    def spatial_curvature(self) -> np.ndarray:
        """What the parts A e add to L'L in sigma2 times the concentrated likelihood's curvature."""
        errors = self.errors
        spread = self.spread_errors
        sse = errors @ errors
        along = self.mean_diagonals
        return np.asarray(
            spread.T @ spread + sse * (self._products() / len(errors) - 2 * np.outer(along, along))
        )
