"""Maximum likelihood on a cross-section: spreg's where it is right and quick, and else ours."""

import numpy as np

from ...adapters import spreg
from ...core import limits
from ...errors import InputError
from ...weights import spectrum
from ..design import Design
from ..estimate import Estimate
from ..numerics import search
from ..numerics.logdet import LogDeterminant
from . import likelihood

_GUARD_POINTS = 80
_SHORTFALL = 1e-6  # in log-likelihood, should a point of the grid be the very top


def estimate(design: Design, logdet: LogDeterminant) -> Estimate:
    engine = design.spec.engine
    is_small = logdet.n <= spectrum.DENSE_UP_TO and len(design.names) > 0
    if engine == "spreg" or (engine == "auto" and is_small):
        if theirs := _guarded_spreg(design, logdet):
            return theirs
        if engine == "spreg":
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
