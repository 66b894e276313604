"""How far maximum likelihood is expected to put rho or lambda from the truth.

Regressors that are smooth on the map, such as the intercept, dummies for states or period effects,
take some of the dependence with them. With G = W (I - rho W)^-1, N rows, and P the projection on
the k regressors and period effects, the concentrated score at the true rho has a mean of about

    -tr(PG) + (k / N) tr(G)

and likewise for lambda. The bias is about the covariance times that, less 3 tr(G^3) var^2 for the
skew of the likelihood, which is the next term of its expansion for a symmetric W. That
covariance is the likelihood's own, whatever kind of errors is reported.
"""

import numpy as np

from ...errors import interval_caution
from ..design import Design
from ..estimate import Estimate
from ..numerics.logdet import LogDeterminant

# In standard errors. At these shifts alone, a 95% interval covers 94% and 89%.
_NOTICEABLE = 0.25
_SERIOUS = 0.7


def expected_bias(design: Design, estimate: Estimate, logdet: LogDeterminant) -> np.ndarray:
    """For each spatial parameter; zero where it is surely slight, or the model is not covered."""
    spec = design.spec
    count = len(design.spatial_names)
    if not (count and spec.has_likelihood) or spec.effects == "random" or design.regime is not None:
        return np.zeros(count)
    points = estimate.values[-count:]
    covariance = estimate.inverse_information[-count:, -count:]
    periods = len(design.periods)
    constants = periods if spec.period_effects_bias else 0
    k = len(design.names) + constants
    most = (k + 1) * np.sqrt(covariance.diagonal()) / (logdet.high - points)
    if not most.sum() > _NOTICEABLE:  # which spares a large sample the factorisations
        return np.zeros(count)

    filtered = design.filtered(design.x, estimate.split(design).lam)
    basis = np.linalg.qr(design.within(filtered))[0]
    scores = []
    cubes = []
    for point in points:
        solve = logdet.solver(point)
        taken = np.sum(basis * design.lag(design.across_areas(solve, basis)))
        taken += constants * np.mean(design.w @ solve(np.ones((logdet.n, 1))))
        trace = -float(logdet(point).slope)
        scores.append(k * trace / logdet.n - taken)
        cubes.append(periods * _trace_of_cube(logdet, point))
    return np.asarray(covariance @ scores - 3 * covariance.diagonal() ** 2 * cubes)


def without_bias(design: Design, estimate: Estimate, logdet: LogDeterminant) -> np.ndarray:
    """All the estimates, less that bias and the part of it that each coefficient shares."""
    biases = expected_bias(design, estimate, logdet)
    if not biases.any():
        return estimate.values
    with_spatial = estimate.inverse_information[:, -len(biases) :]
    return estimate.values - with_spatial @ np.linalg.lstsq(with_spatial[-len(biases) :], biases)[0]


def _trace_of_cube(logdet: LogDeterminant, point: float) -> float:
    """tr(G^3), which is half the second derivative of tr(G)."""
    step = 0.1 * min(logdet.high - point, point - logdet.low)
    places = point + step * np.array([-1.0, 0.0, 1.0])
    for place in () if logdet.long_range else places:
        logdet.pin(place)
    traces = -logdet(places).slope
    return float(np.diff(traces, 2).item() / step**2 / 2)


def report(design: Design, estimate: Estimate, logdet: LogDeterminant) -> None:
    """A caution if the bias is much of a standard error."""
    if text := _sentence(design, estimate, logdet, _SERIOUS, np.inf):
        if design.spec.period_effects_bias:
            text += " Use --lee-yu."
        elif len(design.names) > 1:
            text += " Dummies for regions, and other regressors that follow the map, add to that."
        interval_caution(text)


def remark(design: Design, estimate: Estimate, logdet: LogDeterminant) -> str:
    """A sentence on a bias that is too slight for a caution; '' if there is none to speak of."""
    return _sentence(design, estimate, logdet, _NOTICEABLE, _SERIOUS)


def _sentence(
    design: Design, estimate: Estimate, logdet: LogDeterminant, least: float, most: float
) -> str:
    biases = expected_bias(design, estimate, logdet)
    errors = np.sqrt(estimate.covariance.diagonal()[len(design.names) :])
    parts = [
        f"{name} about {abs(bias):.1g} too {'low' if bias < 0 else 'high'}"
        for name, bias, error in zip(design.spatial_names, biases, errors, strict=True)
        if least * error < abs(bias) <= most * error
        and error < logdet.high  # a vaguer estimate has a caution of its own
    ]
    if not parts:
        return ""
    return (
        "With this sample and these regressors, maximum likelihood tends to put "
        f"{' and '.join(parts)}, so that its interval holds the truth less often than 95%."
    )
