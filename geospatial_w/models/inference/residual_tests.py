"""Tests of the fitted model's own residuals: between neighbours, and within an area."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from ...errors import caution, interval_caution
from ..covariance.dependence import is_nested, summing
from ..covariance.innovations import Innovations, Operator
from ..covariance.quadratic import quadratic_forms
from ..design import Design
from ..estimate import UNDEFINED_TEST, Estimate, Test, chi2_test
from ..numerics.logdet import LogDeterminant

_COLOURS = 8
_SURE = 0.01
_WEAK = 0.05  # a correlation below this changes standard errors by about as little
_WEAK_IF_DYNAMIC = 0.1  # what is left of the bias in y_lag shows as a small correlation


def residual_dependence(
    design: Design, estimate: Estimate, logdet: LogDeterminant
) -> dict[str, Test]:
    """Whether neighbours' innovations are correlated: e'We, less what estimation does to it.

    Estimating a spatial parameter takes up some of e'We. So the statistic is Neyman's C(alpha),
    e'We - a'm, where m are the estimating equations and a leaves no slope in the parameters. Its
    variance allows each area its own variance and any correlation over time. For the lag model it
    is in the limit Anselin's LM test, and for instruments that of Anselin and Kelejian (1997).
    """
    if design.spec.grouped and design.absorbed:
        return {}
    try:
        score, variance = _score(Innovations.of(design, estimate, logdet))
    except np.linalg.LinAlgError:
        return {"residual_dependence": UNDEFINED_TEST}
    test = chi2_test(score**2 / variance, 1) if variance > 0 else UNDEFINED_TEST
    return {"residual_dependence": test}


def check_between_areas(design: Design, estimate: Estimate, logdet: LogDeterminant) -> None:
    """Robust errors look safe, but ignore the spatial dependence that least squares leaves."""
    if design.spec.errors != "robust":
        return
    tests = residual_dependence(design, estimate, logdet)
    if any(test.p_value < _SURE for test in tests.values()):
        interval_caution(
            "Neighbours' residuals are correlated, so robust standard errors may still "
            "be far too small. Use a model with rho or lambda, --cluster or --conley."
        )


def _score(innovations: Innovations) -> tuple[float, float]:
    design = innovations.design
    errors = innovations.errors[:, None]
    k = len(design.names)
    exogenous = [place for place in design.informative(design.x) if place not in design.endogenous]
    basis = np.linalg.qr(innovations.whitened(design.x[:, exogenous])).Q

    def net(columns: np.ndarray) -> np.ndarray:
        columns = innovations.without_effects(columns)
        return np.asarray(columns - basis @ (basis.T @ columns))

    # The other parameters: their slopes D, and the linear and quadratic parts of their equations.
    others = [*design.endogenous, *range(k, k + len(design.spatial_names))]
    slopes = innovations.means.copy()
    slopes[:, k:] += innovations.spread_errors
    slopes = net(slopes[:, others])
    linear = innovations.means
    quadratic = dict(enumerate(innovations.operators, k))
    if (fitted := innovations.estimate.fitted) is not None:
        linear = np.pad(fitted, [(0, 0), (0, linear.shape[1] - fitted.shape[1])])
        quadratic = {p: operate for p, operate in quadratic.items() if p >= fitted.shape[1]}
    linear = net(linear[:, others])

    def centred(place: int, columns: np.ndarray) -> np.ndarray:
        if place not in quadratic:
            return np.zeros_like(columns)
        return quadratic[place](columns) - innovations.mean_diagonals[place - k] * columns

    def slope(operate: Operator) -> np.ndarray:
        """Of e'Ae in the other parameters."""
        return np.ravel(operate(errors).T @ slopes + errors.T @ operate(slopes))

    shares = np.zeros(0)
    if others:
        equations = linear.T @ slopes + [slope(partial(centred, place)) for place in others]
        shares = np.linalg.solve(equations.T, slope(design.lag))

    def combined(columns: np.ndarray) -> np.ndarray:
        parts = (a * centred(place, columns) for a, place in zip(shares, others, strict=True))
        return np.asarray(design.lag(columns) - sum(parts))

    by_area = summing(design.area) @ (linear @ shares * errors[:, 0])
    errors = net(errors)
    # Regressors and period effects that are smooth on the map leave e'We a negative mean.
    removed = np.hstack([basis, innovations.period_basis()])
    sigma2 = np.vdot(errors, errors) / (len(errors) - len(exogenous) - design.absorbed)
    mean = -sigma2 * np.vdot(removed, combined(removed))
    forms = quadratic_forms([lambda v: net(combined(net(v)))], errors[:, 0], design.area, _COLOURS)
    score = np.vdot(errors, combined(errors)) - mean - by_area.sum()
    return float(score), float(forms.between.item() + by_area @ by_area)


def _within_areas(design: Design, estimate: Estimate, logdet: LogDeterminant) -> tuple[float, Test]:
    """The correlation of an area's successive residuals, or of its households', and its test.

    Each area gives a sum of products that has mean zero under the null, whatever its variance (as
    in Born and Breitung 2016). Removing an area's mean leaves a negative correlation, allowed for.
    """
    if design.spec.effects == "random":
        design = replace(design, spec=replace(design.spec, effects="unit"))
        estimate = replace(estimate, sigma2_group=None)
    errors = Innovations.of(design, estimate, logdet).errors
    if design.spec.grouped:
        squares = np.bincount(design.area, errors**2)
        products = np.bincount(design.area, errors) ** 2 - squares
        scale = squares @ (design.sizes - 1)
    else:
        periods = len(design.periods)
        errors = design.by_period(errors)
        squares = (errors**2).sum(axis=0)
        products = (errors[1:] * errors[:-1]).sum(axis=0)
        if design.spec.unit_effects:
            roots = design.by_period(np.sqrt(design.precisions))
            overlap = (roots[1:] * roots[:-1]).sum(axis=0) / (roots**2).sum(axis=0)
            products += overlap * squares / (periods - 1)
        scale = squares.sum() * (periods - 1) / periods
    ratio = products.mean() / products.std(ddof=1) * np.sqrt(len(products))
    p_value = 2 * special.stdtr(len(products) - 1, -abs(ratio))
    return float(products.sum() / scale), Test(float(ratio), float(p_value), len(products) - 1)


def _can_test_within(design: Design) -> bool:
    spec = design.spec
    if spec.grouped:
        return spec.effects == "none"
    demeaned = spec.unit_effects or spec.effects == "random"
    return len(design.periods) > (2 if demeaned else 1)


def within_areas(design: Design, estimate: Estimate, logdet: LogDeterminant) -> dict[str, Test]:
    """Not for a dynamic model, whose y_lag takes up most of such a correlation."""
    if not _can_test_within(design) or design.spec.dynamic:
        return {}
    return {"within_areas": _within_areas(design, estimate, logdet)[1]}


def check_within_areas(
    design: Design, estimate: Estimate, logdet: LogDeterminant, *, takes_clusters: bool = True
) -> None:
    """Caution if an area's residuals are correlated, and the standard errors assume otherwise."""
    spec = design.spec
    clustered = design.clusters is not None and is_nested(design.area, design.clusters)
    if not _can_test_within(design) or ((clustered or spec.conley) and not spec.dynamic):
        return
    correlation, test = _within_areas(design, estimate, logdet)
    if not test.p_value < _SURE or abs(correlation) < (_WEAK_IF_DYNAMIC if spec.dynamic else _WEAK):
        return
    found = f"The residuals are correlated within areas ({correlation:.2f})"
    if spec.dynamic:
        caution(f"{found}, which biases y_lag: one lag in time does not capture the dynamics.")
    elif takes_clusters:
        interval_caution(
            f"{found}, so the standard errors may be far too small. Use --cluster with the areas' "
            "ids, or with the larger units in which a regressor is set, such as states."
        )
    else:
        other = "random" if spec.grouped else "unit with --cluster"
        interval_caution(
            f"{found}, so the standard errors may be far too small. Use --effects {other}."
        )
