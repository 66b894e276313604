"""Least squares by spreg. It has no clustered errors, and its Conley errors need a dense kernel."""

from ...adapters import spreg
from ..covariance.dependence import dependence_of, linear_sandwich
from ..design import Design
from ..estimate import Estimate
from ..numerics.logdet import LogDeterminant
from .likelihood import gaussian, weights_term


def estimate(design: Design, _logdet: LogDeterminant) -> Estimate:
    n, k = design.x.shape
    x = design.whitened(design.x)
    y = design.whitened(design.y)
    df: float = n - k - design.absorbed
    values, covariance, sigma2, _ = spreg.least_squares(y, x, df)
    loglik = float(gaussian(sigma2 * df, n)) + weights_term(design)
    if (dependence := dependence_of(design)) and k:
        covariance = linear_sandwich(dependence, x, y - x @ values)
        df = dependence.df
    return Estimate(
        values=values,
        covariance=covariance,
        sigma2=sigma2,
        loglik=loglik,
        engine="spreg",
        residual_df=df,
    )
