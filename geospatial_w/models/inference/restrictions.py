"""Tests of a model against those that it nests."""

import numpy as np
from scipy import stats

from ...errors import collect_notes
from ..design import Design
from ..estimate import Estimate, Test, chi2_test
from ..estimators import table as estimators
from ..numerics.logdet import LogDeterminant
from ..spec import MODELS, Model, Spec
from .wald import wald

NESTED: dict[str, list[Model]] = {
    "slx": ["ols"],
    "lag": ["ols"],
    "error": ["ols"],
    "durbin": ["lag", "error", "slx", "ols"],
    "sdem": ["error", "slx"],
    "sac": ["lag", "error", "ols"],
    "gns": ["durbin", "sdem", "sac"],
}
_NO_GAIN = 1e-7  # a likelihood ratio below this is the rounding of two equal maxima


def _common_factor(design: Design) -> tuple[Design, Design] | None:
    """The error model, and the Durbin model that nests it; None unless W lags every regressor."""
    own_lags = {lag.term for lag in design.lagged_by_w if not lag.written}
    if own_lags != set(design.slopes) or len(own_lags) != len(design.lagged):
        return None
    error = design.nested("error", keep_intercepts=False)
    row_sums = design.lag(np.ones(len(design.y)))
    if "Intercept" in design.names and not design.spans(row_sums):  # the error model lags it too
        return error, design.with_columns(row_sums, ["W_Intercept"])
    return error, design


def _pairs(design: Design) -> dict[str, tuple[Design, Design]]:
    """The smaller and the larger model of each test."""
    spec = design.spec
    pairs = {}
    for model in NESTED.get(spec.model, []):
        if design.regime is not None and model != "lag":
            continue
        if (spec.model, model) != ("durbin", "error"):
            pairs[f"lr_{model}"] = design.nested(model), design
        elif pair := _common_factor(design):
            pairs["lr_error"] = pair
    if spec.unit_effects or spec.effects == "random":
        smaller = design.with_effects("time" if spec.time_effects else "none")
        pairs["lr_unit_effects"] = smaller, design
    if spec.time_effects:
        smaller = design.with_effects("unit" if spec.unit_effects else "none")
        pairs["lr_time_effects"] = smaller, design
    if spec.grouped and spec.effects == "random" and spec.model != "ols":
        pairs["lr_pooled"] = design.nested("ols").with_effects("none"), design
    return pairs


def _boundary_test(statistic: float, df: int) -> Test:
    """Where the null puts a variance on its bound: half chi2(df - 1) and half chi2(df)."""
    if statistic == 0:
        return Test(statistic, 1.0, df)
    fewer = stats.chi2.sf(statistic, df - 1) if df > 1 else 0.0
    return Test(statistic, float(fewer + stats.chi2.sf(statistic, df)) / 2, df)


def _among_many_effects(statistic: float, df: int, larger: Design) -> Test:
    """Chi-squared rejects ever more often as areas are added, since each brings a parameter.

    For least squares on N rows LR = N log(1 + F df / residual df), which gives the p-value of F.
    """
    rows = len(larger.y)
    residual_df = max(rows - larger.parameter_count + 1, 1)  # sigma2 takes none
    f = np.expm1(statistic / rows) * residual_df / df
    return Test(statistic, float(stats.f.sf(f, df, residual_df)), df)


def _ratios_hold(spec: Spec) -> bool:
    """Under White's errors, least squares keeps its likelihood ratios beside the Wald test."""
    plain = spec.errors == "classical" or (spec.errors == "robust" and spec.is_least_squares)
    return spec.has_likelihood and plain and not spec.dynamic


def wald_tests(design: Design, estimate: Estimate) -> dict[str, Test]:
    """Where likelihood ratios would ignore the kind of errors: the nested models' zeros."""
    spec = design.spec
    if not spec.has_likelihood or (spec.errors == "classical" and not spec.dynamic):
        return {}
    names = [*design.names, *design.spatial_names]
    tests = {}
    for model in NESTED.get(spec.model, []):
        if (MODELS[model].error and not spec.has_lambda) or (spec.dynamic and model != "lag"):
            continue
        smaller = design.nested(model, keep_intercepts=True)
        zero = ~np.isin(names, [*smaller.names, *smaller.spatial_names])
        tests[f"simplifies_to_{model}"] = wald(estimate, np.eye(len(names))[zero])
    return tests


def ratio_tests(design: Design, estimate: Estimate, logdet: LogDeterminant) -> dict[str, Test]:
    """Likelihood ratios against the models that this one nests."""
    if not _ratios_hold(design.spec):
        return {}
    tests = {}
    with collect_notes():  # those of the models compared against are not about this one
        for name, (smaller, larger) in _pairs(design).items():
            top = estimate.loglik if larger is design else estimators.loglik(larger, logdet)
            statistic = 2 * (top - estimators.loglik(smaller, logdet))
            if statistic < _NO_GAIN:
                statistic = 0.0
            df = larger.parameter_count - smaller.parameter_count
            if design.spec.effects == "random" and smaller.spec.effects == "none":
                tests[name] = _boundary_test(statistic, df)
            elif larger.absorbed > smaller.absorbed or design.spec.lee_yu:
                tests[name] = _among_many_effects(statistic, df, larger)
            else:
                tests[name] = chi2_test(statistic, df)
    return tests


def equal_rho(design: Design, estimate: Estimate) -> dict[str, Test]:
    """Wald's test that two regimes have the same rho."""
    if design.regime is None:
        return {}
    contrast = np.append(np.zeros(len(design.names)), [1, -1])
    return {"equal_rho": wald(estimate, contrast[None])}
