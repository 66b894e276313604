"""The marginal likelihood of a model, with rho and lambda integrated out under flat priors.

Fixed effects leave the data first, as in Lee and Yu's transformation: area effects take one
period's Jacobian with them, and period effects the part of each that belongs to a constant.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ..models.design import Design
from ..models.estimators.regimes import Regimes
from ..models.numerics import factor
from ..models.result import Fit
from .marginal import Marginal

_NEGLIGIBLE = 7.0  # this far below its top, in logarithms, an integrand has ended
_LARGEST_PSI = 25.0
_COARSE_POINTS = 200
_FINE_POINTS = np.linspace(-7, 7, 85)  # in standard errors around each maximum


def log_evidence(fit: Fit) -> float:
    """Up to a constant that all weights share with the model without spatial terms."""
    design = fit._design
    marginal = Marginal(design)
    if design.regime is not None:
        return _over_regimes(fit, marginal)
    if design.spatial_names:
        fit._logdet.widen()
    if design.spec.has_unfiltered_effect:
        return _over_random_effect(fit, partial(_over_unfiltered_lambda, fit, marginal))
    rhos, rho_weights = _grid(fit, "rho")
    lams, lam_weights = _grid(fit, "lambda")
    points = rhos[:, None] if design.spec.has_rho else np.zeros((1, 0))

    def over_grid(phi: float) -> float:
        heights = marginal.on_grid(points, lams, phi) + rho_weights + lam_weights[:, None]
        return float(special.logsumexp(heights))

    if design.spec.effects == "random":
        return _over_random_effect(fit, over_grid)
    return over_grid(0.0)


def share_of_periods(design: Design) -> float:
    """The share of a panel's information that area effects leave."""
    return 1 - 1 / len(design.periods) if design.spec.unit_effects else 1.0


def _grid(fit: Fit, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Values of rho or lambda, and the logarithm of each one's prior mass times its Jacobian."""
    design, logdet = fit._design, fit._logdet
    if name not in design.spatial_names:
        return np.zeros(1), np.zeros(1)
    low, high = logdet.bounds
    error = np.sqrt(fit.covariance.loc[name, name])
    tops = np.atleast_1d((fit.coefficients if fit.local_maxima is None else fit.local_maxima)[name])
    if not logdet.long_range:
        for point in np.add.outer(tops, [-2.5 * error, 2.5 * error]).flat:
            logdet.pin(float(np.clip(point, 0.999 * low, 0.999 * high)), error)
    angles = np.linspace(0, np.pi, _COARSE_POINTS + 2)[1:-1]
    coarse = low + (high - low) * (1 - np.cos(angles)) / 2
    fine = np.add.outer(tops, error * _FINE_POINTS).ravel()
    points = np.unique(np.append(coarse, fine[(fine > low) & (fine < high)]))
    masses = np.diff([low, *(points[1:] + points[:-1]) / 2, high]) / (high - low)

    log_dets = logdet(points)[0]
    if design.spec.time_effects:
        sums = design.w.sum(axis=1)
        log_dets = log_dets - [_log_length(1 - point * sums) for point in points]
    with np.errstate(divide="ignore"):  # two points may all but coincide
        return points, np.log(masses) + len(design.periods) * share_of_periods(design) * log_dets


def _log_length(filtered_ones: np.ndarray) -> float:
    """How far the filter stretches a constant: log(1 - rho) under a row-standardised W."""
    return float(np.log(np.mean(filtered_ones**2)) / 2)


def _over_random_effect(fit: Fit, at_phi: Callable[[float], float]) -> float:
    """Under a flat prior on psi = log(1 + phi T), where T is the mean number of an area's rows."""
    sizes = fit._design.sizes
    start = np.log1p((fit.sigma2_group or 0.0) / fit.sigma2 * sizes.mean())
    error = np.sqrt(2 / len(sizes) + 2 / (sizes - 1).sum())
    return _log_integral(
        lambda psi: at_phi(np.expm1(psi) / sizes.mean()), start, error, 0, _LARGEST_PSI
    )


def _over_unfiltered_lambda(fit: Fit, marginal: Marginal, phi: float) -> float:
    periods = len(fit._design.periods)

    def height(lam: float) -> float:
        return marginal.with_unfiltered_effect(lam, phi) + periods * float(fit._logdet(lam)[0])

    return _log_mean(height, fit, "lambda", *fit._logdet.bounds)


def _over_regimes(fit: Fit, marginal: Marginal) -> float:
    design = fit._design
    regimes = Regimes(design)
    high = fit._logdet.bounds[1]

    def height(rho_1: float, rho_0: float) -> float:
        rhos = np.array([rho_1, rho_0])
        systems = regimes.systems(rhos)
        log_dets = np.array([factor.solver(system)[1] for system in systems])
        if design.spec.time_effects:
            log_dets -= [_log_length(system.sum(axis=1)) for system in systems]
        logdet = share_of_periods(design) * regimes.counts @ log_dets
        return float(marginal.on_grid(rhos[None], np.zeros(1)).item() + logdet)

    def over_rho_0(rho_1: float) -> float:
        return _log_mean(partial(height, rho_1), fit, "rho_0", -high, high)

    return _log_mean(over_rho_0, fit, "rho_1", -high, high)


def _log_mean(
    height: Callable[[float], float], fit: Fit, name: str, low: float, high: float
) -> float:
    """The integral under a flat prior on one parameter, where each value costs a factorisation."""
    step = min(1.3 * np.sqrt(fit.covariance.loc[name, name]), (high - low) / 12)
    return _log_integral(height, fit.coefficients[name], step, low, high) - np.log(high - low)


def _log_integral(
    height: Callable[[float], float], start: float, step: float, low: float, high: float
) -> float:
    """The log of the integral of exp(height), by cells from `start` out to where it has ended.

    For a peak that is nearly normal, cells as wide as its deviation give eight digits.
    """
    count = int(np.ceil((high - low) / step))
    width = (high - low) / count
    first = min(int((start - low) / width), count - 1)
    heights: list[float] = []
    for cells in (range(first, count), range(first - 1, -1, -1)):
        for cell in cells:
            heights.append(height(low + (cell + 0.5) * width))
            if heights[-1] < max(heights) - _NEGLIGIBLE:
                break
    return float(special.logsumexp(heights) + np.log(width))
