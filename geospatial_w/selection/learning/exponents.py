"""The exponents that maximise the likelihood, and what its profiles say of them."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy import optimize, special

from ...models.estimate import Test, chi2_test
from .optimizer import BFGS, Maximum

Z = float(special.ndtri(0.975))
_HIGHER = 1e-5  # a point so far above the top shows that it was a local one
_SHARP = 0.15  # a standard error, in units, below which no second peak is looked for
_MOST_RESTARTS = 5


@dataclass(frozen=True, eq=False)
class Optimum:
    """A maximum, with an optimizer that knows the curvature there. `seen` gathers the profiles."""

    optimizer: BFGS
    maximum: Maximum
    seen: dict[tuple[int, float], Maximum] = field(default_factory=dict)

    @classmethod
    def above(cls, optimizer: BFGS, start: np.ndarray) -> "Optimum":
        maximum = optimizer.maximise(start)
        return cls(replace(optimizer, information=optimizer.curvature(maximum.place)), maximum)

    @property
    def exponents(self) -> np.ndarray:
        return self.maximum.place[: self.optimizer.likelihood.traits]

    @cached_property
    def inverse(self) -> np.ndarray:
        """The inverse of the information. It is zero for a coordinate that sits on its limit."""
        optimizer = self.optimizer
        inside = np.abs(self.maximum.place) < optimizer.limits
        block = np.ix_(inside, inside)
        inverse = np.zeros_like(optimizer.information)
        if (np.linalg.eigvalsh(optimizer.information[block]) > 0).all():
            inverse[block] = np.linalg.inv(
                optimizer.information[block] * optimizer.likelihood.share
            )
        return inverse

    @property
    def covariance(self) -> np.ndarray:
        """Of the exponents."""
        k = len(self.exponents)
        return self.inverse[:k, :k]

    @property
    def errors(self) -> np.ndarray:
        variances = self.covariance.diagonal()
        return np.sqrt(np.where(variances > 0, variances, np.nan))

    @property
    def interval_drop(self) -> float:
        """The fall in log-likelihood at the ends of a 95% interval."""
        return Z**2 / (2 * self.optimizer.likelihood.share)

    def profile(self, trait: int, value: float) -> Maximum:
        """The best of all the other parameters, with one exponent at `value`."""
        if (trait, value) not in self.seen:
            known = [
                self.maximum,
                *(maximum for (own, _), maximum in self.seen.items() if own == trait),
            ]
            start = min(known, key=lambda maximum: abs(maximum.place[trait] - value)).place.copy()
            shift = value - start[trait]
            if abs(shift) < 3 * self.errors[trait]:  # the others follow, as the curvature says
                drift = shift * self.inverse[trait] / self.inverse[trait, trait]
                start += np.where(np.abs(start + drift) < self.optimizer.limits, drift, 0)
            start[trait] = value
            self.seen[trait, value] = self.optimizer.maximise(start, np.arange(len(start)) != trait)
        return self.seen[trait, value]

    def test(self, loglik: float, df: int) -> Test:
        """The likelihood ratio against a smaller model."""
        return chi2_test(
            2 * self.optimizer.likelihood.share * max(self.maximum.loglik - loglik, 0), df
        )

    def test_of(self, trait: int, value: float) -> Test:
        """That one exponent has this value, whatever the others are."""
        return self.test(self.profile(trait, value).loglik, 1)

    def test_of_zeros(self, traits: np.ndarray) -> Test:
        """That these exponents are all zero, whatever the others are."""
        held = np.isin(np.arange(len(self.maximum.place)), np.flatnonzero(traits))
        smaller = self.optimizer.maximise(np.where(held, 0, self.maximum.place), ~held)
        return self.test(smaller.loglik, int(held.sum()))

    def interval_end(self, trait: int, side: int) -> float:
        """Where the profile leaves the 95% interval: infinite if not within the limit."""
        estimate = self.maximum.place[trait]
        room = self.optimizer.limits[trait] - side * estimate

        @cache
        def excess(distance: float) -> float:
            """The root of the likelihood ratio, nearly a straight line, less its 95% value."""
            if not distance:
                return -Z
            return float(np.sqrt(self.test_of(trait, estimate + side * distance).statistic)) - Z

        inner = 0.0
        outer = float(np.fmin(Z * self.errors[trait], min(room, self.optimizer.units[trait])))
        while excess(outer) < 0:
            if outer >= room:
                return side * np.inf
            inner = outer
            outer = min(room, outer * min(2.0, 1.02 * Z / max(excess(outer) + Z, 0.1)))
        return float(estimate + side * optimize.brentq(excess, inner, outer, rtol=1e-3))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each trait. The tests are likelihood ratios, against 0 and against 1."""
        rows = [
            {
                "estimate": estimate,
                "std_error": self.errors[trait],
                "lower": self.interval_end(trait, -1),
                "upper": self.interval_end(trait, 1),
                "p_value": self.test_of(trait, 0.0).p_value,
                "p_value_one": self.test_of(trait, 1.0).p_value,
            }
            for trait, estimate in enumerate(self.exponents)
        ]
        return pd.DataFrame(rows)

    def log_occam_factor(self) -> float:
        """The likelihood averaged over standard normal exponents, less that at the top, in logs.

        This is Laplace's approximation at the posterior's mode, which exists even where the
        likelihood is flat.
        """
        likelihood = self.optimizer.likelihood
        k = likelihood.traits
        ridge = 1 / likelihood.share
        information = self.optimizer.information + ridge * np.diag(likelihood.is_exponent)
        optimizer = replace(self.optimizer, information=information, ridge=ridge)
        mode = optimizer.maximise(np.where(likelihood.is_exponent, 0, self.maximum.place))
        whole = likelihood.share * optimizer.curvature(mode.place)
        profiled = whole[:k, :k] - whole[:k, k:] @ np.linalg.solve(whole[k:, k:], whole[k:, :k])
        narrowing = np.log(np.linalg.eigvalsh(profiled).clip(1)).sum() / 2
        return float(likelihood.share * (mode.loglik - self.maximum.loglik) - narrowing)


def global_optimum(optimizer: BFGS, start: np.ndarray) -> Optimum:
    """The highest maximum that is found from `start`, from far exponents, or along a profile."""
    optimum = Optimum.above(replace(optimizer, information=optimizer.curvature(start)), start)
    for _ in range(_MOST_RESTARTS):
        _ = optimum.table
        for trait, error in enumerate(optimum.errors):
            if not error < _SHARP * optimizer.units[trait]:
                for share in (-1.0, -0.5, 0.5, 1.0):
                    optimum.profile(trait, share * optimizer.limits[trait])
        best = max(optimum.seen.values(), key=lambda maximum: maximum.loglik)
        if best.loglik < optimum.maximum.loglik + _HIGHER:
            break
        optimum = Optimum.above(optimum.optimizer, best.place)
    return optimum
