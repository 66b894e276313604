"""The one result type of every model."""

from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from . import summary
from .fitted import FittedModel
from .fitted import Prediction as Prediction
from .shocks.changes import Amounts, Areas
from .shocks.result import Shock, shock_of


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
        With instruments, a row for each endogenous term, where rho stands for Wy. It has the
        first-stage f, Sanderson and Windmeijer's conditional_f, and Shea's partial R2, shea_r2.
        Otherwise it is None.
    local_maxima
        rho, lambda and loglik at each local maximum, the highest first, where we searched for all
        of them. Else None.
    """

    @property
    def heading(self) -> str:
        """The model, its method and its sample, on one line."""
        return summary.heading(self)

    def shock(self, change: Amounts, at: Areas) -> Shock:
        """Change a regressor or the outcome in some areas, and follow the effect to every area.

        Parameters
        ----------
        change
            Columns and what to add to each, as in ``{"tax": 2}`` or ``"income=-10%"``. The terms
            are built again from the changed columns, so ``x`` is changed within ``log(x)`` too. The
            outcome may be named by its column, or as the formula writes it.
        at
            The ids of the areas. In a panel they are changed in every period, and the effects are
            means over the periods.

        Returns
        -------
        Shock
            Each area's effect with its 95% interval, and the totals inside and outside `at`.

        Notes
        -----
        With M = (I - rho W)^-1, the effect is the change in the reduced form M (X beta + WX theta).
        To change the outcome by a in the areas S has the effect ``M[:, S] M[S, S]^-1 a``. The
        intervals come from the draws of the estimates that the impacts use.

        Examples
        --------
        >>> import geospatial_w as gw
        >>> counties, _ = gw.load_sample()
        >>> fit = gw.fit("PctPov ~ PctBach", counties, gw.contiguity(counties), "durbin")
        >>> list(fit.shock({"PctBach": 5}, at="13121").totals.index)
        ['inside', 'outside', 'total']
        """
        if not self._stable:
            raise InputError("rho lies outside its range, so a change has no finite effect.")
        estimate = replace(self._estimate, covariance=self.covariance.to_numpy())
        horizons = [impacts.horizon for impacts in self._horizons]
        return shock_of(estimate, horizons, change, at, self.heading)._with_notes(self.notes)

    def _data(self) -> dict[str, Any]:
        return summary.as_data(self)

    def _text(self) -> str:
        return summary.as_text(self)
