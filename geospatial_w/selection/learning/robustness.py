"""What is left of the exponents if the errors' variances are unequal.

Small counties have noisy rates, and also commute in their own way, so the likelihood can take the
one for the other. In a panel, errors that last over time count as more evidence than they are.
Flipping the sign of each area's errors at random keeps both of these. The gradients g of such data
give a bias and a sandwich, with H for the information:

    estimate - H^-1 mean(g),    H^-1 Cov(g) H^-1
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.choices import SEED
from ...models.estimate import Test, chi2_test
from .exponents import Optimum

_FLIPS = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Robust:
    """The exponents less their bias, and the covariance of these."""

    optimum: Optimum
    estimates: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(cls, optimum: Optimum) -> "Robust":
        likelihood = optimum.optimizer.likelihood
        rng = np.random.default_rng(SEED)
        signs = (rng.choice([-1.0, 1.0], len(likelihood.y)) for _ in range(_FLIPS))
        gradients = likelihood.share * likelihood.gradient_changes(optimum.maximum.place, signs)
        shifts = gradients @ optimum.inverse[:, : likelihood.traits]
        return cls(
            optimum=optimum,
            estimates=optimum.exponents - shifts.mean(axis=0),
            covariance=np.atleast_2d(np.cov(shifts.T)),
        )

    @property
    def errors(self) -> np.ndarray:
        return np.where(np.isnan(self.optimum.errors), np.nan, np.sqrt(self.covariance.diagonal()))

    def corrected(self, ratio: Test, traits: np.ndarray, null: float = 0.0) -> Test:
        """A likelihood ratio of these traits against `null`, times robust Wald over plain Wald.

        Wald's test alone has little power in a small sample, whose profile is lopsided.
        """
        if np.isnan(self.optimum.errors[traits]).any():
            return chi2_test(np.nan, ratio.df)

        def wald(estimates: np.ndarray, covariance: np.ndarray) -> float:
            own = estimates[traits] - null
            return float(own @ np.linalg.solve(covariance[np.ix_(traits, traits)], own))

        plain = wald(self.optimum.exponents, self.optimum.covariance)
        shape = ratio.statistic / plain if plain > 0.01 else 1.0
        return chi2_test(shape * wald(self.estimates, self.covariance), ratio.df)

    def table(self) -> pd.DataFrame:
        """A row for each trait."""
        optimum = self.optimum
        table = pd.DataFrame({"estimate": self.estimates, "std_error": self.errors})
        for column, null in (("p_value", 0.0), ("p_value_one", 1.0)):
            table[column] = [
                self.corrected(optimum.test_of(trait, null), table.index == trait, null).p_value
                for trait in table.index
            ]
        table.loc[np.isnan(self.errors), "estimate"] = np.nan
        return table.add_prefix("robust_")
