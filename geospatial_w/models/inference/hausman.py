"""Hausman's test of fixed against random area effects.

Both covariances are taken at the random-effects estimates. Their difference is then positive, as it
is in theory. From separate estimates it often is not, and the test rejects far too often.
"""

from dataclasses import replace

import numpy as np

from ...errors import InputError, collect_notes
from ..design import Design
from ..estimate import UNDEFINED_TEST, Estimate, Test, chi2_test
from ..estimators import table as estimators
from ..estimators.likelihood import Likelihood
from ..numerics.logdet import LogDeterminant
from .information import one_regime_covariance

# A term that is alike in all areas gains nothing from comparing them. As a share of its variance,
# rounding and the traces' finite differences leave it a gain far below this.
_LEAST_GAIN = 1e-5


def _designs(design: Design) -> tuple[Design, Design]:
    """The model with fixed effects, and with random ones."""
    spec = design.spec
    plain = replace(design, spec=replace(spec, lee_yu=False))
    if spec.effects == "random":
        return (plain.nested("ols", keep_intercepts=False) if spec.grouped else plain).with_effects(
            "unit"
        ), plain
    if spec.time_effects:
        return plain, plain.with_time_dummies("random")
    return plain, plain.with_effects("random")


def _within_covariance(
    design: Design, fit: Estimate, at: dict[str, float], sigma2: float, logdet: LogDeterminant
) -> tuple[list[str], np.ndarray]:
    """The fixed-effects estimator's covariance, were these the true parameters."""
    if not design.spatial_names:
        return design.names, fit.covariance * sigma2 / fit.sigma2
    design = Likelihood(design, logdet).design  # with any period dummies that it needs
    names = [*design.names, *design.spatial_names]
    values = np.array([at.get(name, 0.0) for name in names])
    kept = 1 - 1 / len(design.periods)  # the effects use up one period
    return names, one_regime_covariance(design, logdet, values, kept * sigma2, 0.0) / kept


def hausman(design: Design, found: Estimate, logdet: LogDeterminant) -> dict[str, Test]:
    """On the slopes that both estimate, and any rho."""
    spec = design.spec
    applies = spec.effects in ("unit", "twoway", "random") and spec.has_likelihood
    both = spec.time and spec.has_rho and spec.has_lambda
    plain = spec.errors == "classical" and spec.case_weights is None and not spec.dynamic
    if not applies or not plain or both or design.regime is not None:
        return {}
    designs = _designs(design)
    names = [[*d.names, *d.spatial_names] for d in designs]
    if not (shared := [name for name in names[0] if name in names[1] and name != "lambda"]):
        return {}
    try:
        with collect_notes():  # those of the other model are not about this one
            fixed, random = (
                found if d.spec == spec else estimators.estimate(d, logdet) for d in designs
            )
            at = dict(zip(names[1], random.values, strict=True))
            order, within = _within_covariance(designs[0], fixed, at, random.sigma2, logdet)
    except InputError:
        return {"hausman": UNDEFINED_TEST}
    first, second, third = ([own.index(name) for name in shared] for own in (*names, order))
    within = within[np.ix_(third, third)]
    sizes = np.sqrt(within.diagonal())
    gain = (within - random.covariance[np.ix_(second, second)]) / np.outer(sizes, sizes)
    variances, directions = np.linalg.eigh(gain)
    usable = variances > _LEAST_GAIN
    contrasts = (directions.T @ ((fixed.values[first] - random.values[second]) / sizes))[usable]
    statistic = float(contrasts**2 @ (1 / variances[usable])) if usable.any() else np.nan
    return {"hausman": chi2_test(statistic, int(usable.sum()))}
