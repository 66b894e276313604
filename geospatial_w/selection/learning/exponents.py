"""The exponents at the top of the likelihood, and what its profiles say of them."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy import optimize, special

from ...models.estimate import Test, chi2_test
from .optimizer import Climber, Top

Z = float(special.ndtri(0.975))
_HIGHER = 1e-5  # a point so far above the top shows that it was a local one
_SHARP = 0.15  # a standard error, in units, below which no second peak is looked for
_MOST_RESTARTS = 5


@dataclass(frozen=True, eq=False)
class Summit:
    """A maximum, with a climber that knows the curvature there. `seen` gathers the profiles."""

    climber: Climber
    top: Top
    seen: dict[tuple[int, float], Top] = field(default_factory=dict)

    @classmethod
    def above(cls, climber: Climber, start: np.ndarray) -> "Summit":
        top = climber.climb(start)
        return cls(replace(climber, information=climber.curvature(top.place)), top)

    @property
    def exponents(self) -> np.ndarray:
        return self.top.place[: self.climber.likelihood.traits]

    @cached_property
    def inverse(self) -> np.ndarray:
        """The inverse of the information. It is zero for a coordinate that sits on its limit."""
        climber = self.climber
        inside = np.abs(self.top.place) < climber.limits
        block = np.ix_(inside, inside)
        inverse = np.zeros_like(climber.information)
        if (np.linalg.eigvalsh(climber.information[block]) > 0).all():
            inverse[block] = np.linalg.inv(climber.information[block] * climber.likelihood.share)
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
        return Z**2 / (2 * self.climber.likelihood.share)

    def profile(self, trait: int, value: float) -> Top:
        """The best of all the other parameters, with one exponent at `value`."""
        if (trait, value) not in self.seen:
            known = [self.top, *(top for (own, _), top in self.seen.items() if own == trait)]
            start = min(known, key=lambda top: abs(top.place[trait] - value)).place.copy()
            shift = value - start[trait]
            if abs(shift) < 3 * self.errors[trait]:  # the others follow, as the curvature says
                drift = shift * self.inverse[trait] / self.inverse[trait, trait]
                start += np.where(np.abs(start + drift) < self.climber.limits, drift, 0)
            start[trait] = value
            self.seen[trait, value] = self.climber.climb(start, np.arange(len(start)) != trait)
        return self.seen[trait, value]

    def test(self, loglik: float, df: int) -> Test:
        """The likelihood ratio against a smaller model."""
        return chi2_test(2 * self.climber.likelihood.share * max(self.top.loglik - loglik, 0), df)

    def test_of(self, trait: int, value: float) -> Test:
        """That one exponent has this value, whatever the others are."""
        return self.test(self.profile(trait, value).loglik, 1)

    def test_of_zeros(self, traits: np.ndarray) -> Test:
        """That these exponents are all zero, whatever the others are."""
        held = np.isin(np.arange(len(self.top.place)), np.flatnonzero(traits))
        smaller = self.climber.climb(np.where(held, 0, self.top.place), ~held)
        return self.test(smaller.loglik, int(held.sum()))

    def interval_end(self, trait: int, side: int) -> float:
        """Where the profile leaves the 95% interval: infinite if not within the limit."""
        estimate = self.top.place[trait]
        room = self.climber.limits[trait] - side * estimate

        @cache
        def excess(distance: float) -> float:
            """The root of the likelihood ratio, nearly a straight line, less its 95% value."""
            if not distance:
                return -Z
            return float(np.sqrt(self.test_of(trait, estimate + side * distance).statistic)) - Z

        inner = 0.0
        outer = float(np.fmin(Z * self.errors[trait], min(room, self.climber.units[trait])))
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
        likelihood = self.climber.likelihood
        k = likelihood.traits
        ridge = 1 / likelihood.share
        information = self.climber.information + ridge * np.diag(likelihood.is_exponent)
        climber = replace(self.climber, information=information, ridge=ridge)
        mode = climber.climb(np.where(likelihood.is_exponent, 0, self.top.place))
        whole = likelihood.share * climber.curvature(mode.place)
        profiled = whole[:k, :k] - whole[:k, k:] @ np.linalg.solve(whole[k:, k:], whole[k:, :k])
        narrowing = np.log(np.linalg.eigvalsh(profiled).clip(1)).sum() / 2
        return float(likelihood.share * (mode.loglik - self.top.loglik) - narrowing)


def highest(climber: Climber, start: np.ndarray) -> Summit:
    """The highest maximum that is found from `start`, from far exponents, or along a profile."""
    summit = Summit.above(replace(climber, information=climber.curvature(start)), start)
    for _ in range(_MOST_RESTARTS):
        _ = summit.table
        for trait, error in enumerate(summit.errors):
            if not error < _SHARP * climber.units[trait]:
                for share in (-1.0, -0.5, 0.5, 1.0):
                    summit.profile(trait, share * climber.limits[trait])
        best = max(summit.seen.values(), key=lambda top: top.loglik)
        if best.loglik < summit.top.loglik + _HIGHER:
            break
        summit = Summit.above(summit.climber, best.place)
    return summit
