"""Whether a model's spillovers are in the data, or only in its form.

Without WX, every indirect impact is one multiple of the direct impact, so correlated errors alone
give a significant one. The wider model that adds WX has no such restriction (Elhorst's slides). It
is the Durbin model for a lag model, and the general nesting model for sac. Two tests are made in
it, under the errors in use:

    the narrow model is adequate     theta = 0
    there is no spillover            theta + rho beta = 0, the common factor of an error model

The spillovers stand if the second is rejected and the first is not. A model that finds none is
doubted only if the first is rejected.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.results import format_number, p_phrase
from ...errors import InputError, SpilloverCaution, collect_notes, note
from ..design import Design
from ..estimate import UNDEFINED_TEST, Estimate, Test, chi2_test
from ..estimators import table as estimators
from ..lagged_terms import with_all_lags
from ..numerics.logdet import LogDeterminant
from .derivatives import Variables
from .horizons import ShortRun
from .impacts import Impacts
from .wald import wald

_LEVEL = 0.05
# Where there is no spillover, instruments leave rho unidentified, and the test at 5% rejects in 1%.
_LEVEL_OF_2SLS = 0.1
_MOST_QUOTED = 3
_DOUBT = "The indirect and total impacts are in doubt."


class _Wider(NamedTuple):
    design: Design
    estimate: Estimate
    adequate: Test
    no_spillover: Test


def check_spillover(design: Design, estimate: Estimate, logdet: LogDeterminant) -> dict[str, Test]:
    """Give a caution unless the wider model bears the spillovers out. Returns its two tests."""
    spec = design.spec
    if spec.has_wx or not spec.has_rho:
        return {}
    wide = with_all_lags(design)
    if len(wide.lagged) == len(design.lagged):
        return {}
    try:
        with collect_notes():  # those of the wider model are not about this one
            wider = _fitted(design, estimate, wide, logdet)
    except (InputError, np.linalg.LinAlgError):
        wider = _Wider(wide, estimate, UNDEFINED_TEST, UNDEFINED_TEST)
    level = _LEVEL if spec.has_likelihood or spec.has_lambda else _LEVEL_OF_2SLS
    if not (wider.no_spillover.p_value < level and wider.adequate.p_value >= _LEVEL):
        ours = _indirect(design, estimate, logdet)
        if wider.adequate.p_value < _LEVEL or (ours["p_value"] < _LEVEL).any():
            note(SpilloverCaution(_caution(design, ours, wider, logdet)))
    return {"wider_adequate": wider.adequate, "wider_no_spillover": wider.no_spillover}


def _fitted(narrow: Design, simpler: Estimate, design: Design, logdet: LogDeterminant) -> _Wider:
    """Of a long set of dummies the lags are fitted, but few clusters could not test them all."""
    rows = len(design.y)
    if rows <= design.parameter_count:
        raise InputError("Too few rows.")
    found = estimators.estimate(design, logdet)
    spec = design.spec
    is_plain_ml = spec.has_likelihood and spec.errors == "classical"
    scale = 1.0
    if is_plain_ml:  # its sigma2 divides by all the rows
        scale = rows / (rows - design.absorbed - len(found.values))
    elif not spec.has_likelihood:  # weak instruments for the wider model leave too small residuals
        scale = max(1.0, simpler.sigma2 / found.sigma2)
    allowed_for = 1 - design.absorbed / rows if spec.lee_yu else 1.0
    tested = replace(found, covariance=found.covariance * scale * allowed_for)
    lags = design.lagged
    if np.isfinite(found.residual_df):
        lags = tuple(lag for lag in lags if lag.column in design.of_interest) or lags
    unit = np.eye(len(found.values))
    added = [lag.column for lag in lags if design.names[lag.column] not in narrow.names]

    beta, rhos, _ = found.split(design)
    shares = (
        np.ones(1) if design.regime is None else np.array([design.regime, ~design.regime]).mean(1)
    )
    rho = shares @ rhos
    by_rho = shares @ unit[ShortRun(design, logdet).curved]
    gradients = unit[[lag.column for lag in lags]]
    products = np.zeros(len(lags))
    for row, lag in enumerate(lags):
        if lag.term in design.names:
            own = design.names.index(lag.term)
            gradients[row] += rho * unit[own] + beta[own] * by_rho
            products[row] = rho * beta[own]  # the gradient counts this product twice
    adequate = wald(tested, unit[added])
    if is_plain_ml and not spec.dynamic:  # the likelihood ratio holds its level better
        gain = max(found.loglik - simpler.loglik, 0.0)
        adequate = chi2_test(2 * gain / scale, len(design.names) - len(narrow.names))
    return _Wider(design, found, adequate, wald(tested, gradients, products))


def _caution(design: Design, ours: pd.DataFrame, wider: _Wider, logdet: LogDeterminant) -> str:
    spec = design.spec
    name = "The Durbin model"
    remedy = "Use --model durbin."
    if spec.model == "sac":
        name += " with a lagged error (gns)"
        remedy = "Use --model gns or durbin."
    elif spec.model == "gs2sls":
        name += " with a lagged error"
        remedy = "To fit it, add W(x) to the formula for each regressor x."
    if np.isnan([wider.adequate.p_value, wider.no_spillover.p_value]).any():
        return (
            f"{_DOUBT} Correlated errors alone can produce them. {name} could tell, but there are "
            "too few rows, clusters or instruments to fit and test it."
        )
    finding = f"rejects this one ({p_phrase(wider.adequate.p_value)})"
    if wider.adequate.p_value >= _LEVEL:
        finding = (
            "does not rule out correlated errors with no spillover at all "
            f"({p_phrase(wider.no_spillover.p_value)})"
        )
    quoted = _quoted(ours, _indirect(wider.design, wider.estimate, logdet), spec.dynamic)
    return f"{_DOUBT} {name} adds WX, and {finding}.{quoted} {remedy}"


def _indirect(design: Design, estimate: Estimate, logdet: LogDeterminant) -> pd.DataFrame:
    impacts = Impacts(estimate, ShortRun(design, logdet))
    table = impacts.by_variable if Variables(design).terms_mislead else impacts.by_term
    return table[table.index.isin(["indirect"], "impact")].droplevel("impact")


def _quoted(here: pd.DataFrame, there: pd.DataFrame, is_dynamic: bool) -> str:
    """The first few indirect impacts of the wider model, beside ours."""
    there = there.dropna(subset="estimate")
    order = [name for name in there.index if "[" not in name] or there.index  # rather no dummies
    parts = []
    for name in order[:_MOST_QUOTED]:
        value, lower, upper = map(format_number, there.loc[name, ["estimate", "lower", "upper"]])
        ours = format_number(here["estimate"].get(name)) or "none"
        parts.append(f"{value} for {name} ({lower} to {upper}; here {ours})")
    kind = "short-run " * is_dynamic + "indirect impact"
    return f" Its {kind}, with a 95% interval, is {', and '.join(parts)}." if parts else ""
