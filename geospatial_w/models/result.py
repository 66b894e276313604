"""The one result type of every model."""

from dataclasses import dataclass
from typing import Any

from . import summary
from .fitted import FittedModel
from .fitted import Prediction as Prediction


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(FittedModel):
    """A fitted model. Impacts, tests and predictions are worked out when first asked for.

    Attributes
    ----------
    formula, model
        As they were given to `fit`.
    method
        The estimator and any special standard errors, in words.
    engine
        Whose estimates these are: ``"spreg"``, or ``"sparse"`` for our own likelihood.
    n
        The number of rows used.
    loglik, aic
        The log-likelihood and Akaike's criterion, which counts sigma2 and any fixed effects among
        the parameters. Both are NaN for an estimator without a likelihood.
    sigma2
        The variance of the errors e, in the squared units of y.
    sigma2_group
        The variance of the areas' random effect, or None.
    coefficients
        The estimates by term. The lag of x is ``W_x``, and rho and lambda come last.
    covariance
        The covariance of the coefficients, under the kind of errors that was asked for.
    first_stage
        With instruments, a row for each endogenous term that says how strong they are. Else None.
    local_maxima
        rho, lambda and loglik at each local maximum, the highest first, where we searched for all
        of them. Else None.
    """

    @property
    def heading(self) -> str:
        """The model, its method and its sample, on one line."""
        return summary.heading(self)

    def _data(self) -> dict[str, Any]:
        return summary.as_data(self)

    def _text(self) -> str:
        return summary.as_text(self)
