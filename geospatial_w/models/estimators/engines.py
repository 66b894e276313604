"""Which estimator fits which model."""

import numpy as np

from ...adapters import spreg
from ...core import limits
from ...errors import InputError, caution
from ...weights import spectrum
from ..covariance.dependence import Clusters, dependence_of
from ..covariance.sandwich import with_sandwich
from ..design import Design
from ..estimate import Estimate
from ..numerics import search
from ..numerics.logdet import LogDeterminant
from ..panels import dynamic
from . import instrumental, least_squares, likelihood, random_error, regimes

_GUARD_POINTS = 80
_SHORTFALL = 1e-6  # in log-likelihood, should a point of the grid be the very top


def logdet_of(design: Design) -> LogDeterminant:
    spec = design.spec
    return LogDeterminant(design.w, sparse_only=spec.engine == "sparse" or not spec.has_likelihood)


def estimate(design: Design, logdet: LogDeterminant) -> Estimate:
    spec = design.spec
    if spec.is_least_squares:
        return least_squares.estimate(design)
    if not spec.has_likelihood:
        return instrumental.estimate(design, logdet)
    found = _maximum_likelihood(design, logdet)
    if isinstance(clusters := dependence_of(design), Clusters):
        return with_sandwich(design, found, logdet, clusters)
    return found


def _maximum_likelihood(design: Design, logdet: LogDeterminant) -> Estimate:
    spec = design.spec
    if spec.dynamic:
        return dynamic.estimate(design, logdet)
    if design.regime is not None:
        return regimes.estimate(design, logdet)
    if design.spec.has_unfiltered_effect:
        return random_error.estimate(design, logdet)
    small = logdet.n <= spectrum.DENSE_UP_TO and len(design.names) > 0
    if spec.suits_spreg and (spec.engine == "spreg" or (spec.engine == "auto" and small)):
        if theirs := _guarded_spreg(design, logdet):
            return theirs
        if spec.engine == "spreg":
            raise InputError(
                f"spreg cannot be trusted here: the likelihood has several peaks, or its best "
                f"{design.spatial_names[0]} lies near or past -1 or 1. Use --engine sparse."
            )
    return likelihood.estimate(design, logdet)


def _guarded_spreg(design: Design, logdet: LogDeterminant) -> Estimate | None:
    """spreg's fit, or None where it would not reach the top.

    spreg climbs one slope between -1 and 1. A coarse grid of the concentrated likelihood shows
    whether there is one peak only, within those ends, and afterwards whether spreg got that high.
    """
    curve = likelihood.Likelihood(design, logdet)

    def heights(points: np.ndarray) -> np.ndarray:
        zero = np.zeros(1)
        rhos, lams = (points, zero) if design.spec.has_rho else (zero, points)
        return curve.surface(rhos, lams, 0.0).ravel()

    grid = curve.grid(_GUARD_POINTS)
    coarse = heights(grid)
    top, *others = search.peaks(coarse)
    around = grid[max(top - 1, 0) : top + 2]
    if others or np.abs(around).max() * logdet.radius >= spreg.REACH:
        return None
    limits.check_dense(logdet.n, "--engine spreg", "Use --engine sparse.")
    has_rho = design.spec.has_rho
    theirs = spreg.maximum_likelihood(design.y, design.x, design.w, logdet.radius, has_rho=has_rho)
    if theirs is None or heights(theirs.values[-1:]).item() < coarse[top] - _SHORTFALL:
        return None
    return Estimate(**theirs._asdict(), engine="spreg")


def loglik(design: Design, logdet: LogDeterminant) -> float:
    """The highest log-likelihood, without the cost of standard errors."""
    if design.regime is not None:
        return regimes.loglik(design, logdet)
    if design.spec.has_unfiltered_effect:
        return random_error.estimate(design, logdet).loglik
    return likelihood.Likelihood(design, logdet).maxima()[0].loglik


def is_stable(design: Design, estimate: Estimate, logdet: LogDeterminant) -> bool:
    """Whether rho lies in its range, as estimates by instruments need not."""
    rhos = estimate.split(design).rhos
    if rhos.min(initial=0) <= logdet.low:
        logdet.widen()
    if ((rhos > logdet.low) & (rhos < logdet.high)).all():
        return True
    caution(
        f"rho ({', '.join(f'{rho:.3f}' for rho in rhos)}) lies beyond the bounds of its range, "
        f"{logdet.low:.3f} to {logdet.high:.3f}. The model is explosive, and has no impacts."
    )
    return False
