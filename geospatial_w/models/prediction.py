"""Recovered effects, residuals, the trend and the reduced form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .design import Design
from .estimate import Estimate, Parameters
from .estimators.random_error import between_solver
from .estimators.regimes import Regimes
from .numerics import factor
from .numerics.logdet import LogDeterminant


@dataclass(frozen=True, eq=False)
class Predictor:
    """All arrays follow the design's rows or areas."""

    design: Design
    estimate: Estimate
    logdet: LogDeterminant

    @cached_property
    def _parameters(self) -> Parameters:
        return self.estimate.split(self.design)

    @cached_property
    def _unexplained(self) -> np.ndarray:
        design = self.design
        beta, rhos, _ = self._parameters
        return np.asarray(design.y - design.x @ beta - design.wy @ rhos)

    @cached_property
    def effects(self) -> dict[str, np.ndarray]:
        """The fixed effects of each factor. Beside those of the areas, the periods' sum to zero."""
        design = self.design
        lam = self._parameters.lam
        found = design.absorber(lam).effects(design.filtered(self._unexplained, lam))
        effects = dict(zip(design.factors, found, strict=True))
        if "unit" in effects:
            effects["unit"] = self.logdet.solver(lam)(effects["unit"])
        return effects

    def random_effects(self) -> np.ndarray:
        """The best linear predictor of each area's random effect."""
        design = self.design
        lam = self._parameters.lam
        phi = self.estimate.phi
        sums = design.means(design.filtered(self._unexplained, lam)) * design.sizes
        if design.spec.has_unfiltered_effect:
            solve, _ = between_solver(design, lam, phi)
            return np.asarray(phi * factor.identity_minus(design.w, lam).T @ solve(sums))
        return np.asarray(phi * sums / (1 + design.sizes * phi))

    @cached_property
    def trend(self) -> np.ndarray:
        design = self.design
        effects = sum(self.effects[name][codes] for name, codes in design.factors.items())
        return np.asarray(design.x @ self._parameters.beta + effects)

    @property
    def residuals(self) -> np.ndarray:
        return np.asarray(self.design.y - self.design.wy @ self._parameters.rhos - self.trend)

    def reduced(self) -> np.ndarray:
        """(I - rho W)^-1 times the trend, which is the trend plus rho W (I - rho W)^-1 times it."""
        design = self.design
        rhos = self._parameters.rhos
        if design.regime is not None:
            return Regimes(design).solve(rhos, self.trend)
        rho = float(rhos.sum())
        solve = self.logdet.solver(rho)
        return self.trend + design.across_areas(lambda t: rho * (design.w @ solve(t)), self.trend)
