"""A fit whose standard errors allow for W having been estimated.

For any quantity g, such as a coefficient or an impact, with a for the exponents,

    Var(g) = Var(g | a) + D Var(a) D'

where D is the derivative of g by a with the model fitted afresh. This is the block inverse of the
joint information. With Var(a) = L L', the last term is the sum of the squared changes in g along
the columns of L, which we take from fits on either side of the estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import special

from ...errors import collect_notes
from ...models.design import Design
from ...models.estimate import Test, chi2_test
from ...models.fitting import fit_design
from ...models.lagged_terms import with_scaled_weights
from ...models.result import Fit
from .exponents import Optimum

_NUDGE = 0.05  # in standard errors of the exponents


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LearnedFit(Fit):
    """A `Fit` under learned weights. `aic` counts the exponents."""

    _exponent_count: int
    _nudged: tuple[tuple[Fit, Fit], ...]

    def impacts(self, *, long_run: bool = False) -> pd.DataFrame:
        """The columns of `tidy`, by term and by direct, indirect and total impact."""
        return self._widened(partial(Fit.impacts, long_run=long_run))

    def marginal_impacts(self, *, long_run: bool = False) -> pd.DataFrame:
        """`impacts` by variable, through all the terms that each enters."""
        return self._widened(partial(Fit.marginal_impacts, long_run=long_run))

    def _widened(self, table_of: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        table = table_of(self)
        estimates = table["estimate"]
        changes = _changes(self._nudged, lambda fit: table_of(fit)["estimate"], len(table))
        errors = np.sqrt(table["std_error"] ** 2 + (changes**2).sum(axis=0))
        growth = (errors / table["std_error"].where(table["std_error"] > 0)).fillna(1)
        return table.assign(
            std_error=table["std_error"] * growth,
            statistic=table["statistic"] / growth,
            p_value=2 * special.ndtr(special.ndtri(table["p_value"] / 2) / growth),
            lower=estimates + growth * (table["lower"] - estimates),
            upper=estimates + growth * (table["upper"] - estimates),
        )

    @cached_property
    def _tests(self) -> dict[str, Test]:
        """OLS has no use for the exponents, so they count in the test against it."""
        tests = dict(super()._tests)
        if (against_ols := tests.get("lr_ols")) is not None:
            df = against_ols.df + self._exponent_count
            tests["lr_ols"] = chi2_test(against_ols.statistic, df)
        return tests


def _changes(
    nudged: tuple[tuple[Fit, Fit], ...], values_of: Callable[[Fit], pd.Series], size: int
) -> np.ndarray:
    """D L, with a row for each column of L."""
    rows = [(values_of(up) - values_of(down)).to_numpy() / (2 * _NUDGE) for up, down in nudged]
    return np.reshape(rows, (len(nudged), size))


def design_at(design: Design, optimum: Optimum, exponents: np.ndarray) -> Design:
    likelihood = optimum.optimizer.likelihood
    own, pooled = (
        links.matrix(links.weights(exponents)).copy()
        for links in (likelihood.links, likelihood.pool_links)
    )
    return with_scaled_weights(design, own, pooled)


def quick_fit(design: Design) -> Fit:
    """By our own engine, with plain errors and no notes: for a fit that only serves another."""
    spec = replace(design.spec, engine="sparse", robust=False, cluster=None, intervals="delta")
    with collect_notes():
        return fit_design(replace(design, spec=spec, clusters=None), checked=False)


def with_estimated_w_covariance(fit: Fit, design: Design, optimum: Optimum) -> LearnedFit:
    """`fit` is that of `design` at the optimum. An exponent without a variance counts as known."""
    variances, axes = np.linalg.eigh(optimum.covariance)
    nudged = []
    for variance, axis in zip(variances, axes.T, strict=True):
        if variance > 0:
            nudge = _NUDGE * np.sqrt(variance) * axis
            up = quick_fit(design_at(design, optimum, optimum.exponents + nudge))
            down = quick_fit(design_at(design, optimum, optimum.exponents - nudge))
            nudged.append((up, down))
    changes = _changes(tuple(nudged), lambda own: own.coefficients, len(fit.coefficients))
    parts = {part.name: getattr(fit, part.name) for part in fields(fit)}
    parts["covariance"] = fit.covariance + changes.T @ changes
    parts["aic"] = fit.aic + 2 * len(variances)
    return LearnedFit(**parts, _exponent_count=len(variances), _nudged=tuple(nudged))
