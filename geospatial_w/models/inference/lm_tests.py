"""Tests for spatial dependence in least-squares residuals, and how to read them.

spreg has these tests, but only for its own unweighted OLS of a cross-section with an intercept.
Fixed effects, case weights and districts' means need the formulas themselves, which are short.
`tests/test_adapters.py` holds them to spreg's where both apply.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse, special

from ...core.rank import independent, orthonormal
from ...spelling import spelled
from ..design import Design
from ..estimate import UNDEFINED_TEST, Test, chi2_test
from ..lagged_intercept import row_sums, takes_up, wanted_terms
from ..spec import Spec
from .heteroskedasticity import inflation

_LEVEL = 0.05
_PLAIN = ("lm_lag", "lm_error")


def _least_squares(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal regressors and the residuals, both weighted and net of any fixed effects."""
    x, _ = orthonormal(design.whitened(design.x))
    y = design.whitened(design.y)
    return x, y - x @ (x.T @ y) / len(y)


def _moran(w: sparse.csr_array, x: np.ndarray, errors: np.ndarray) -> Test:
    """With Cliff and Ord's moments for regression residuals, as in Case's appendix.

    With U = (W + W') / 2, M the residual maker of k regressors, and r = e'Ue / e'e = I S0 / n,

        E r = tr MU / (n - k)        Var r = 2 (tr MUMU - (n - k) (E r)^2) / ((n - k) (n - k + 2))
    """
    basis = np.linalg.qr(x[:, independent(x)]).Q
    n, k = basis.shape
    if n <= k + 1:
        return UNDEFINED_TEST
    symmetric = (w + w.T) / 2
    lags = symmetric @ basis
    projected = basis.T @ lags
    trace_of_square = symmetric.power(2).sum() - 2 * np.sum(lags**2) + np.sum(projected**2)
    mean = -projected.trace() / (n - k)
    variance = 2 * (trace_of_square - (n - k) * mean**2) / ((n - k) * (n - k + 2))
    ratio = errors @ (w @ errors) / (errors @ errors)
    z = (ratio - mean) / np.sqrt(variance) if variance > 0 else np.nan
    return Test(float(ratio * n / w.sum()), float(2 * special.ndtr(-abs(z))), np.nan)


def _lagrange(design: Design) -> dict[str, Test]:
    """The LM tests of Anselin and others (1996), in Elhorst's form for panels.

    The scores of lambda and rho are a = e'We / sigma2 and b = e'Wy / sigma2. Their variances are
    T = tr(WW + W'W) over all periods, and T + D, where D = |M W X beta|^2 / sigma2.

        error  a^2 / T            robust error  (a - b T / (T + D))^2 / (T D / (T + D))
        lag    b^2 / (T + D)      robust lag    (b - a)^2 / D
    """
    x, errors = _least_squares(design)
    sigma2 = np.mean(errors**2)
    periods = len(design.periods)
    if design.spec.lee_yu and design.spec.unit_effects:  # the effects use up one period
        sigma2 *= periods / (periods - 1)
        periods -= 1
    precisions = design.by_period(design.precisions)
    squares = (precisions @ design.w.power(2) / precisions).sum(axis=1).mean()  # tr(W'W), weighted
    trace = periods * (squares + design.w.T.multiply(design.w).sum())

    fitted = design.y - errors / np.sqrt(design.precisions)
    lag_of_fitted = design.whitened(design.lag(fitted))
    unexplained = lag_of_fitted - x @ (x.T @ lag_of_fitted) / len(x)
    spread = unexplained @ unexplained / sigma2
    lag_score = errors @ design.whitened(design.lag(design.y)) / sigma2
    error_score = errors @ design.whitened(design.lag(design.y - fitted)) / sigma2
    statistics = {"lm_lag": lag_score**2 / (trace + spread), "lm_error": error_score**2 / trace}
    # Where W X beta lies among the regressors, a lag and a spatial error look just alike.
    if not design.spans(design.lag(fitted)):
        share = trace / (trace + spread)
        statistics["robust_lm_lag"] = (lag_score - error_score) ** 2 / spread
        statistics["robust_lm_error"] = (error_score - share * lag_score) ** 2 / (share * spread)
    return {name: chi2_test(statistic, 1) for name, statistic in statistics.items()}


def after_least_squares(design: Design) -> dict[str, Test]:
    """From least squares on the same regressors and fixed effects, which a lag in time biases."""
    if design.spec.dynamic:
        return {}
    x, errors = _least_squares(design)
    w = design.w
    if design.spec.grouped:
        if design.absorbed or design.case_weights is not None:
            return {}
        x = design.means(design.x)
        errors = design.means(errors)
        joins = (w + w.T > 0).astype(float)
        return {"moran": _moran(w, x, errors), "moran_joins": _moran(joins, x, errors)}
    tests = {"moran": _moran(w, x, errors)} if design.spec.is_cross_section else {}
    own = _lagrange(design)
    wider = _ready_for_wy(design)
    if len(wider.names) == len(design.names):
        return tests | own
    return tests | _lagrange(wider) | {"lm_error": own["lm_error"]}


def _ready_for_wy(design: Design) -> Design:
    """With the lagged intercept that a model with Wy would get, as a test of Wy needs it too."""
    if design.spec.has_rho:
        return design
    with_wy = replace(design.spec, model="durbin" if design.spec.has_wx else "lag")
    terms = wanted_terms(replace(design, spec=with_wy))
    return design.with_intercept_terms({**terms, **design.intercept_terms})


def reading(design: Design, tests: dict[str, Test]) -> str:
    """These tests in words."""
    if not design.spec.has_likelihood:  # OLS is biased where instruments are needed
        left = _what_is_left(design.spec, tests)
        return " ".join(filter(None, [_whose_residuals(design.spec, tests), left]))
    meaning = _unequal_variances(design, tests) or interpret_lm_tests(design.spec, tests)
    sentences = [_whose_residuals(design.spec, tests), meaning]
    if "lm_lag" in tests and design.spec.errors != "classical":
        sentences.append(f"The LM tests do not use the {design.spec.errors} errors.")
    if (
        "lm_lag" in tests
        and design.has_constant
        and not takes_up(_ready_for_wy(design), *row_sums(design))
    ):
        sentences.append("Without --lag-intercept, all but LM error depend on the origin of y.")
    return spelled(" ".join(filter(None, [*sentences, _what_is_left(design.spec, tests)])))


def _what_is_left(spec: Spec, tests: dict[str, Test]) -> str:
    p_value = tests.get("residual_dependence", UNDEFINED_TEST).p_value
    if spec.is_least_squares or np.isnan(p_value):
        return ""
    if p_value < _LEVEL:
        return "This model's own residuals still show spatial dependence at 5%."
    return "In this model's own residuals, the test finds none left at 5%."


def _unequal_variances(design: Design, tests: dict[str, Test]) -> str:
    """The reading where the LM tests reject by no more than unequal variances would explain."""
    largest = max((tests[name].statistic for name in _PLAIN if name in tests), default=0.0)
    if chi2_test(largest, 1).p_value >= _LEVEL:
        return ""
    corrected = largest / inflation(design, _least_squares(design)[1])
    if corrected == largest or chi2_test(corrected, 1).p_value < _LEVEL / len(_PLAIN):
        return ""
    return (
        "The sign of spatial dependence is weak: an LM test rejects at 5%, but the errors are "
        "larger in some parts of the map than in others, which alone could do that."
    )


def _whose_residuals(spec: Spec, tests: dict[str, Test]) -> str:
    """For a model other than least squares, a warning that these tests are not of its fit."""
    names = {"moran": "Moran's I", "lm_lag": "the LM tests"}
    subject = " and ".join(title for name, title in names.items() if name in tests)
    if not subject or spec.is_least_squares:
        return ""
    return (
        f"The residuals behind {subject} are those of OLS on the same regressors, not this model's."
    )


def interpret_lm_tests(spec: Spec, tests: dict[str, Test]) -> str:
    """What the LM tests say at 5%. Only the robust ones can tell a lag from a spatial error."""
    if "lm_lag" not in tests:
        return ""
    significant = {name for name, test in tests.items() if test.p_value < _LEVEL}
    robust = [kind for kind in ("lag", "error") if f"robust_lm_{kind}" in significant]
    if not significant.intersection(_PLAIN):
        if robust:
            return "The plain LM tests find no spatial dependence at 5%, but a robust one does."
        return "The LM tests find no spatial dependence at 5%."
    if "robust_lm_error" in tests:  # of two tests, one rejects by chance more often than 5%
        joint = chi2_test(tests["lm_lag"].statistic + tests["robust_lm_error"].statistic, 2)
        if joint.p_value >= _LEVEL:
            return (
                "The sign of spatial dependence is weak: an LM test rejects at 5%, but not the "
                f"joint one of lag and error (p = {joint.p_value:.3f})."
            )
    if not robust:
        return "The LM tests find spatial dependence, but cannot tell a lag from a spatial error."
    if len(robust) == 2:
        wider = "gns" if spec.has_wx else "durbin or sac"
        stronger = max(robust, key=lambda kind: tests[f"robust_lm_{kind}"].statistic)
        return (
            f"Both robust LM tests reject, that for the {stronger} more strongly. Strong "
            f"dependence of one kind can do that too: consider {wider}, whose tests show "
            "whether one term will do."
        )
    model = {"lag": "durbin", "error": "sdem"}[robust[0]] if spec.has_wx else robust[0]
    return f"The LM tests point to the {model} model."
