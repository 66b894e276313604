"""What an estimator hands back, before it is labelled."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .design import Design


class Test(NamedTuple):
    statistic: float
    p_value: float
    df: float


UNDEFINED_TEST = Test(np.nan, np.nan, np.nan)


def chi2_test(statistic: float, df: float) -> Test:
    return Test(float(statistic), float(stats.chi2.sf(statistic, df)), df)


def with_inference(table: pd.DataFrame, df: float) -> pd.DataFrame:
    """Add to estimate and std_error their ratio, its p-value, and the 95% interval."""
    estimates = table["estimate"]
    errors = table["std_error"]
    law = stats.t(df) if np.isfinite(df) else stats.norm
    ratios = estimates / errors.where(errors > 0)
    width = law.ppf(0.975) * errors
    return table.assign(
        statistic=ratios,
        p_value=2 * law.sf(ratios.abs()),
        lower=estimates - width,
        upper=estimates + width,
    )


class FirstStage(NamedTuple):
    """`strength` has a row for each endogenous term, and `coefficients` for each instrument too.

    `instruments` names those that are not regressors themselves.
    """

    strength: pd.DataFrame
    coefficients: pd.DataFrame
    instruments: list[str]


class Parameters(NamedTuple):
    """`rhos` holds none, one, or one for each regime. `lam` is 0 in a model without it."""

    beta: np.ndarray
    rhos: np.ndarray
    lam: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """`values` are the coefficients of X, then rho or both rhos, then lambda.

    `fitted` is for instruments: the whitened X and Wy as the first stage predicts them.
    `classical` is the likelihood's own covariance, where a sandwich has taken its place.
    """

    values: np.ndarray
    covariance: np.ndarray
    sigma2: float
    loglik: float = np.nan
    sigma2_group: float | None = None
    engine: str = "sparse"
    residual_df: float = np.inf  # finite where the statistics are t
    maxima: pd.DataFrame | None = None
    tests: dict[str, Test] = field(default_factory=dict)
    first_stage: FirstStage | None = None
    fitted: np.ndarray | None = None
    classical: np.ndarray | None = None
    is_corrected: bool = False  # for the bias of a dynamic panel

    @property
    def inverse_information(self) -> np.ndarray:
        return self.covariance if self.classical is None else self.classical

    @property
    def phi(self) -> float:
        """The variance of any random effect, over sigma2."""
        return (self.sigma2_group or 0.0) / self.sigma2

    def split(self, design: Design) -> Parameters:
        beta, rhos, rest = np.split(self.values, np.cumsum([len(design.names), design.wy.shape[1]]))
        return Parameters(beta, rhos, float(rest.sum()))
